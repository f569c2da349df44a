"""Whether a table holds points, and where they start."""

import re
from collections.abc import Sequence

from attrs import frozen

from cpsat_atsp.formats.fields import Field, columns_in
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS, WIDEST_LIST, names_stops
from cpsat_atsp.formats.tables.stop_rows import fitted
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number
from cpsat_atsp.formats.text.quantities import must_be_name
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.vocabulary.roles import AXES, Role

_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{4,}")


@frozen
class Head:
    """The headings of a table of points, and how many rows stand above the first point."""

    headings: list[str]
    skipped: int

    def columns(self, rows: Sequence[Row], units: Sequence[str] = ()) -> list[Field]:
        """The columns of these rows of points."""
        if self.headings:
            rows = [fitted(row, len(self.headings)) for row in rows]
        width = min(WIDEST_LIST, max(len(self.headings), *(row.width for row in rows)))
        return columns_in(rows, range(width), self.headings, units)

    def names_stops(self, below: Sequence[Row]) -> bool:
        """Whether it heads a matrix after all."""
        return names_stops(self.headings, [row.cells for row in below])


def find_points(first_rows: Sequence[Row], options: ReadOptions) -> Head | None:
    """The head of the table, if its headings or the options say that it holds points."""
    is_certain = options.layout == "points"
    heads = _heads(first_rows)
    if AXES.intersection(options.columns.values()) and (bare := _above_numbers(first_rows)):
        heads.append(bare)
    for head in heads:
        below = first_rows[head.skipped :]
        if not is_certain and head.names_stops(below):
            continue
        axes = settling.axes_in(head.columns(below), options.on_trial())
        names = sum(must_be_name(cell) for axis in axes for cell in axis.value)
        # Stops may be called X and Y, but hardly Lat and Lon.
        if axes and (is_certain or names < len(below) or axes[0].role == Role.LAT):
            return head
    if not is_certain:
        return None
    if (bare := _above_numbers(first_rows)) is None:
        raise InputError("--layout points: no row has two numbers")
    return bare


def question_if_points(first_rows: Sequence[Row], options: ReadOptions) -> InputError | None:
    """For a table that is no matrix and no list of arcs: which columns are its coordinates?"""
    head = _above_numbers(first_rows)
    if head is None or not head.headings or any(map(is_number, head.headings)):
        return None
    below = first_rows[head.skipped :]
    may_lack_a_row = len(below) <= len(head.headings) < MOST_TITLE_ROWS  # as a matrix
    has_degrees = sum(bool(_DEGREES.fullmatch(cell)) for cell in below[0].cells) >= 2
    if (may_lack_a_row and not has_degrees) or head.names_stops(below):
        return None
    return settling.question_about_axes(head.columns(below), options)


def _heads(first_rows: Sequence[Row]) -> list[Head]:
    """Each row near the top that could be the headings."""
    widths = [row.width if row.width <= WIDEST_LIST else 0 for row in first_rows]
    return [
        Head(fitted(row, min(widths[top + 1 :])).cells, top + 1)
        for top, row in enumerate(first_rows[: min(MOST_TITLE_ROWS, len(first_rows) - 1)])
        if widths[top] and widths[-1] and not any(map(is_number, row.cells))
    ]


def _above_numbers(first_rows: Sequence[Row]) -> Head | None:
    """The head that ends above the first row with two numbers."""
    for top, row in enumerate(first_rows):
        if row.width > WIDEST_LIST or sum(map(is_number, row.cells)) < 2:
            continue
        if top == 0:
            return Head([], top)
        above = fitted(first_rows[top - 1], row.width)
        is_a_title = above.width != row.width and (above.separator == " " or above.width < 2)
        return Head([] if is_a_title else above.cells, top)
    return None
