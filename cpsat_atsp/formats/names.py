"""Find a stop or a place by what a cell calls it."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from attrs import field, frozen

from cpsat_atsp.problem.inputs.labels import folded

_WHOLE_FLOAT = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+?0?\d")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,'\u00a0\u202f]\d{3})+")
_WHOLE_NUMBER = re.compile(r"(\d{1,15})(?:\.0+)?")


@frozen
class Known:
    """Whether a cell is the name of a stop or a place, or could be its number."""

    is_name: Callable[[str], bool]
    is_number: Callable[[str], bool]
    # The same for each of the table's own columns of ids, by its folded heading.
    is_id_under: Mapping[str, Callable[[str], bool]] = field(factory=dict)

    def fits(self, cell: str) -> bool:
        return self.is_name(cell) or self.is_number(cell)


class Names:
    """The position of each name, which is also found in another case or as 7.0 for 7."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names

    @cached_property
    def has_numbers(self) -> bool:
        return any(map(str.isdecimal, self._names))

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self._names)}

    @cached_property
    def _alike(self) -> dict[str, list[int]]:
        alike = defaultdict(list)
        for k, name in enumerate(self._names):
            alike[_unpadded(name)].append(k)
        return alike

    def find(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        alike = self._alike.get(_unpadded(name), [])
        return alike[0] if len(alike) == 1 else None

    def has(self, name: str) -> bool:
        return bool(name) and self.find(name) is not None


def stop_key(cell: str) -> str:
    """A text that is equal for two spellings of one stop, such as 7.0 and 7, or 5,003 and 5003."""
    if _WHOLE_FLOAT.fullmatch(cell) and float(cell).is_integer():
        return str(int(float(cell)))
    if _GROUPED.fullmatch(cell):
        return re.sub(r"\D", "", cell)
    return folded(cell)


def _unpadded(name: str) -> str:
    """Its key, without the zeros in front that a spreadsheet strips from 00346."""
    key = stop_key(name)
    return (key.lstrip("0") or "0") if key.isdecimal() else key


def number_in(cell: str) -> int | None:
    """A whole number, which a column with a blank has as a float."""
    found = _WHOLE_NUMBER.fullmatch(cell.strip())
    return int(found[1]) if found else None


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells only number their rows, from 0 or from 1."""
    return any(all(cell == str(k) for k, cell in enumerate(cells, first)) for first in (0, 1))
