"""Text as rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Self

from attrs import evolve, frozen

from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.formats.text.quantities import could_be_cost
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.inputs.labels import folded

_OWN = "\x1f"  # joins cells that may hold the file's own separator
_SPACES, _GAPS = " ", "  "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES, _GAPS)
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 40, 600
_DECLARED = re.compile(r'"?sep=([^"\n])"?[ ,;]*\n', re.IGNORECASE)
_EMPHASIS = re.compile(r"(?<![^|\s])(\*{1,3}|__|`)([^|*`\n]{1,200}?)\1(?![^|\s])")  # Markdown's
_COMMENT = re.compile(r"#+( .*|[^\W\d][^,;\t|]*)?")


@frozen
class Row:
    """Held as one string, since a list of cells takes many times the memory and the time."""

    line: int
    text: str  # without the empty cells at its end
    separator: str
    room: int  # cells, the empty ones at the end included
    as_written: str = ""  # where white space of several widths separates cells with letters

    @classmethod
    def of(cls, line: int, text: str, separator: str) -> Self:
        return cls(line, text.rstrip(separator + " \u00a0"), separator, text.count(separator) + 1)

    @classmethod
    def of_cells(cls, line: int, cells: Iterable[str]) -> Self:
        return cls.of(line, _OWN.join(cells), _OWN)

    @property
    def width(self) -> int:
        return self.text.count(self.separator) + 1 if self.text else 0

    @property
    def cells(self) -> list[str]:
        return list(map(str.strip, self.text.split(self.separator))) if self.text else []

    def padded(self, width: int) -> list[str]:
        """At least so many cells."""
        cells = self.cells
        return cells + [""] * (width - len(cells))

    def cell(self, place: int) -> str:
        cells = self.text.split(self.separator, place + 1)
        return cells[place].strip() if place < len(cells) else ""

    def replacing(self, folded_cell: str, new: str) -> Self:
        cells = (new if folded(cell) == folded_cell else cell for cell in self.cells)
        return evolve(self, text=self.separator.join(cells))

    def without_first(self) -> Self:
        return evolve(self, text=self.text.partition(self.separator)[2], room=self.room - 1)


def split_rows(text: str) -> tuple[Iterator[Row], str]:
    """The rows that hold anything, and the separator."""
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    return _rows(_lines(text), separator), separator


def rows_of_any_table(text: str) -> tuple[list[Row], str]:
    """For tables that needn't hold costs: the separator is the one that most lines have."""
    if _DECLARED.match(text):
        rows, separator = split_rows(text)
        return list(rows), separator
    lines = (line for line in _lines(text) if line.strip() and not line.startswith("#"))
    sample = [re.sub('"[^"]*"', "", line) for line in islice(lines, _SAMPLE_LINES)]
    separator = max("\t;,|", key=lambda mark: sum(mark in line for line in sample))
    if 2 * sum(separator in line for line in sample) <= len(sample):
        separator = _SPACES
    return list(_rows(_lines(text), separator)), separator


def rows_of_one_column(text: str) -> list[Row]:
    """Each line as one cell, whatever separators it holds."""
    return [Row.of_cells(row.line, row.cells) for row in _rows(_lines(text), "\t")]


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _is_comment_or_rule(line: str) -> bool:
    """Whether it is a `#` comment, or as in Markdown a fence or a line across a table."""
    text = line.lstrip().removesuffix("\n")
    if text.startswith("```"):
        return True
    if text.startswith("#"):
        return _COMMENT.fullmatch(text) is not None
    return not text.strip("-=+|: ") and ("---" in text or "===" in text)


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not line[:1].isalnum() and _is_comment_or_rule(line):
            continue
        if separator == "|":
            line = _EMPHASIS.sub(r"\2", line)
        if separator == _GAPS:
            row = Row.of_cells(number, re.split(r"\s{2,}", line.strip()))
        elif '"' in line:
            if separator == _SPACES:
                line = line.replace("\t", " ").strip()
            rest = (following for _, following in numbered)
            reader = csv.reader(chain([line], rest), delimiter=separator, skipinitialspace=True)
            try:
                row = Row.of_cells(number, next(reader))
            except csv.Error:
                raise InputError(f"line {number}: a quotation mark is never closed") from None
        elif separator == _SPACES:
            line = line.strip()
            uneven = "  " in line or "\t" in line or not line.isascii()
            row = Row.of(number, " ".join(line.split()) if uneven else line, " ")
            if uneven and len(line) < _SAMPLE_CHARACTERS and line.lower() != line.upper():
                row = evolve(row, as_written=line)
        else:
            row = Row.of(number, line.rstrip("\n"), separator)
        if row.text.strip():
            yield row


def _separator(text: str) -> str:
    """The one under which the most lines look like rows of a matrix or like arcs."""
    lines = islice((line for line in _lines(text) if not line.isspace()), _SAMPLE_LINES)
    sample = [re.sub(r"(?<=\d)[-+.,eE]+$", "", line[:_SAMPLE_CHARACTERS]) for line in lines]

    def fit(separator: str) -> tuple[float, int, int]:
        rows: list[Row] = []
        with suppress(InputError):
            rows = [row for line in sample for row in _rows([line], separator) if row.room > 1]
        scores = [_likeness(row.cells, separator) for row in rows]
        rooms = {row.room for row, score in zip(rows, scores, strict=True) if score}
        tabs_only_align = separator == "\t" and len(rooms) > 1
        if separator == _SPACES and len(rooms) > 1:
            return sum(scores), -1, 0
        return sum(scores), -tabs_only_align, 0 if any(scores) else len(rows)

    return max(_SEPARATORS, key=fit)


def _likeness(cells: list[str], separator: str) -> float:
    if separator in (_SPACES, _GAPS):
        if any(re.search("[,;|]", cell) and not is_number(cell) for cell in cells):
            return 0
    elif separator == "," and any(";" in cell or "\t" in cell for cell in cells):
        return 0
    filled = [cell for cell in cells if cell]
    if not any(map(is_text, filled[1:])):
        return 1
    if 2 < len(filled) <= 4 and is_number(filled[-1]):
        return 0.9
    if separator == _SPACES or (separator == "," and any("|" in cell for cell in cells)):
        return 0
    return 0.8 * (len(filled) > 2 and any(map(could_be_cost, filled)))
