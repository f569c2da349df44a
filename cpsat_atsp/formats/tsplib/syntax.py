"""The keywords and sections of a TSPLIB file, without their meaning."""

import re
from collections.abc import Iterator

import numpy as np

from cpsat_atsp.formats.text.numbers import parse_cost, parse_plain
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, blaming

_CHUNK = 1 << 16  # characters
_BLANK = re.compile(r"\s*")
_WHITE = re.compile(r"\s")
_SECTION = re.compile(r"(\w+_SECTION|EOF)\b[ \t]*:?", re.IGNORECASE)
_ENTRY = re.compile(r"([A-Za-z_]\w*)[ \t]*[:=]?([^\n]*)")
_END_OF_NUMBERS = re.compile(
    r"(?<!\w)(?:[A-Z_]+_SECTION\b|EOF\b|[A-Z][A-Z_]+[ \t]*:|DISPLAY_DATA_TYPE\b|COMMENT\b)",
    re.IGNORECASE,
)
_TELLTALE = re.compile(
    r"^[ \t]*(?:DIMENSION[ \t]*[:= \t][ \t]*\S+[ \t]*$|EDGE_WEIGHT_[A-Z]+\b|[A-Z_]+_SECTION\b"
    r"|TYPE[ \t]*:[ \t]*(?:A?TSP|SOP|HCP|CVRP|TOUR)\b)",
    re.IGNORECASE | re.MULTILINE,
)


def is_tsplib(text: str) -> bool:
    return _TELLTALE.search(text, 0, _CHUNK) is not None


class Scanner:
    def __init__(self, text: str) -> None:
        self._text = text
        self._place = 0

    def line(self, place: int | None = None) -> int:
        return self._text.count("\n", 0, self._place if place is None else place) + 1

    def entries(self) -> Iterator[tuple[str, str | None]]:
        """Each keyword with its value. A section has None: call `numbers` before going on."""
        text = self._text
        while (start := _BLANK.match(text, self._place).end()) < len(text):  # type: ignore[union-attr]
            self._place = start
            if section := _SECTION.match(text, start):
                self._place = section.end()
                if section[1].upper() == "EOF":
                    return
                yield section[1].upper(), None
            elif entry := _ENTRY.match(text, start):
                self._place = entry.end()
                yield entry[1].upper(), entry[2].strip(" \t:")
            elif text[start].isdigit():
                raise InputError(f"line {self.line()}: numbers stand outside any section")
            else:  # a remark, or the rest of a comment
                self._place = text.find("\n", start) + 1 or len(text)

    def numbers(self, most: int) -> tuple[Floats, int]:
        """The first `most` numbers of this section, and how many it has."""
        kept, found = np.empty(min(most, len(self._text))), 0
        for values in self._chunks():
            room = kept[found : found + len(values)]
            room[:] = values[: len(room)]
            found += len(values)
        return kept[:found], found

    def _chunks(self) -> Iterator[Floats]:
        text = self._text
        while self._place < len(text):
            start = self._place
            white = _WHITE.search(text, start + _CHUNK)
            self._place = white.start() if white else len(text)
            values = parse_plain(text[start : self._place].replace("\n", " "), None)
            if values is not None:
                yield values
                continue
            keyword = _END_OF_NUMBERS.search(text, start, self._place + 8)
            if keyword:
                self._place = keyword.start()
            yield self._one_by_one(start, self._place)
            if keyword:
                return

    def _one_by_one(self, start: int, end: int) -> Floats:
        if (values := parse_plain(self._text[start:end].replace("\n", " "), None)) is not None:
            return values
        costs = []
        for word in re.compile(r"\S+").finditer(self._text, start, end):
            try:
                if "," in word[0]:
                    raise InputError(f"{word[0][:40]!r} is not a number: TSPLIB has no commas")
                costs.append(parse_cost(word[0]))
            except InputError:
                with blaming(f"line {self.line(word.start())}"):
                    raise
        return np.array(costs)
