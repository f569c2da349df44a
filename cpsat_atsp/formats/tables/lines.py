"""The rows and the columns of a table whose matrix has its stops' names on both sides."""

from collections.abc import Iterable, Sequence

from attrs import define, field, frozen

from cpsat_atsp.formats.fields import unheaded


@frozen
class Line:
    """A row or a column. An `index` of None is one that the table lacks, and that is all blank."""

    name: str
    index: int | None

    @property
    def position(self) -> int:
        """The index of a line that the table has."""
        assert self.index is not None
        return self.index

    @property
    def heading(self) -> str:
        """What messages and options call a column."""
        return self.name or unheaded(self.position)


@define
class Side:
    """All rows or all columns, sorted by what they have turned out to be."""

    noun: str  # "row" or "column"
    stops: list[Line]
    odd: list[Line]  # named on this side only, and not explained yet
    fields: list[Line] = field(factory=list)

    def skip(self, lines: Iterable[Line]) -> None:
        gone = set(lines)
        self.odd = [each for each in self.odd if each not in gone]

    def take_as_fields(self, lines: Sequence[Line]) -> None:
        self.skip(lines)
        self.fields = _in_order([*self.fields, *lines])

    def take_all_as_stops(self) -> None:
        self.stops = _in_order(self.stops + self.odd)
        self.odd = []


def positions(lines: Iterable[Line]) -> list[int]:
    """Those of the lines that the table has."""
    return [each.index for each in lines if each.index is not None]


def _in_order(lines: Iterable[Line]) -> list[Line]:
    return sorted(lines, key=lambda each: each.position)
