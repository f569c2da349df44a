"""The key of a map: its stops in the route's order, with their marks, times and names."""

import math
from itertools import count, product
from string import ascii_uppercase
from typing import Self

import numpy as np
from attrs import evolve, frozen
from matplotlib.figure import Figure

from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.reports.plots.captions import BLUE, GREEN, GREY, RED, short_times, shortened, write
from cpsat_atsp.reports.plots.labelling import text_width
from cpsat_atsp.runs.result import Result

MOST_ENTRIES = 130

_LARGEST_TYPE, _SMALLEST_TYPE, _LEADING = 9.0, 6.0, 1.25
_SPACE, _COLUMN_GAP = 0.6, 1.4  # as shares of the type's size


@frozen
class Entry:
    node: int
    mark: str  # its number in the route, or letters if it is skipped
    name: str
    time: str
    colour: str
    remark: str = ""

    @property
    def is_skipped(self) -> bool:
        return not self.mark.isdecimal()

    @property
    def ink(self) -> str:
        """The colour of its name."""
        return self.colour if self.remark else "black"


@frozen
class Key:
    """Entries in columns. Lengths are in points, and `_widths` in type of size 1."""

    _entries: list[Entry]
    _names: list[str]
    _widths: tuple[float, ...]  # of the marks, the times and the names
    _rows: int = 1
    _type_size: float = _LARGEST_TYPE

    @classmethod
    def of(cls, entries: list[Entry]) -> Self:
        longest = 44 if len(entries) <= MOST_ENTRIES // 2 else 24
        names = [
            shortened(each.name, longest) + f" ({each.remark})" * bool(each.remark)
            for each in entries
        ]
        columns = [each.mark for each in entries], [each.time for each in entries], names
        widths = [max(text_width(text, 10) / 10 if text else 0 for text in own) for own in columns]
        return cls(entries, names, tuple(width and width + _SPACE for width in widths))

    def within_height(self, height: float) -> Self:
        """In as few columns as can be read."""
        most_rows = int(height / _SMALLEST_TYPE / _LEADING)
        rows = math.ceil(len(self._entries) / math.ceil(len(self._entries) / most_rows))
        return evolve(self, rows=rows, type_size=min(_LARGEST_TYPE, height / rows / _LEADING))

    def within_width(self, width: float) -> Self:
        """In as few rows as fit."""
        type_size = _LARGEST_TYPE - 1
        columns = max(1, int(width / type_size / self._column_width))
        return evolve(self, rows=math.ceil(len(self._entries) / columns), type_size=type_size)

    @property
    def size(self) -> Floats:
        columns = math.ceil(len(self._entries) / self._rows)
        width = columns * self._column_width - _COLUMN_GAP
        return self._type_size * np.array([width, self._rows * _LEADING])

    @property
    def _column_width(self) -> float:
        return sum(self._widths) + _COLUMN_GAP

    def draw(self, figure: Figure, left: float, top: float) -> None:
        size = self._type_size
        for number, (each, name) in enumerate(zip(self._entries, self._names, strict=True)):
            column, row = divmod(number, self._rows)
            x = left + size * (column * self._column_width + self._widths[0])
            y = top - size * (1 + row * _LEADING)
            bold = {"ha": "right", "weight": "bold", "color": each.colour}
            write(figure, x - size * _SPACE, y, each.mark, size, **bold)
            if each.time:
                write(figure, x, y, each.time, size, color=each.ink)
            write(figure, x + size * self._widths[1], y, name, size, color=each.ink)


def stops_of(result: Result, itinerary: Itinerary, has_names: bool) -> list[Entry]:
    prefix = "" if has_names else "node "
    visits = itinerary.visits[: len(result.tour or ())]
    times = short_times(itinerary, "start") if result.schedule else [""] * len(visits)
    stops = []
    for step, visit in enumerate(visits):
        remark = itinerary.verdict(step)
        colour = RED if remark else BLUE
        if step == 0:
            colour, remark = GREEN, remark or "start"
        name = prefix + visit["stop"]
        stops.append(Entry(visit["node"] - 1, str(step), name, times[step], colour, remark))
    letters = ("".join(each) for size in count(1) for each in product(ascii_uppercase, repeat=size))
    for record, mark in zip(itinerary.skipped, letters, strict=False):
        stops.append(Entry(record["node"] - 1, mark, prefix + record["stop"], "", GREY, "skipped"))
    return stops


def with_return(stops: list[Entry], result: Result, itinerary: Itinerary) -> list[Entry]:
    """The stops, and the return to the start where that has a time."""
    served = len(result.tour or ())
    if not result.schedule or len(itinerary.visits) == served:
        return stops
    start, verdict = stops[0], itinerary.verdict(served)
    colour, remark = (RED, f"back, {verdict}") if verdict else (GREEN, "back")
    time = short_times(itinerary, "arrival")[-1]
    back = Entry(start.node, start.mark, start.name, time, colour, remark)
    return [*stops[:served], back, *stops[served:]]
