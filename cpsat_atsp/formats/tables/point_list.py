"""A table with one point a row."""

from collections.abc import Iterable, Sequence
from itertools import islice

from attrs import evolve, frozen

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed, from_points
from cpsat_atsp.formats.tables.delimited import Row
from cpsat_atsp.formats.tables.headings import MOST_TITLE_ROWS
from cpsat_atsp.formats.tables.shapes import WIDEST_LIST, names_stops
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem import headings
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.headings import words
from cpsat_atsp.problem.labels import distinct
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count
from cpsat_atsp.problem.points import Points


@frozen
class Axes:
    """The columns of the coordinates, and how many rows stand above the first point."""

    places: list[int]
    geographic: bool
    header: list[str]
    skipped: int


def find_axes(first_rows: Sequence[Row], certain: bool) -> Axes | None:
    table = [row.cells if row.width <= WIDEST_LIST else [] for row in first_rows]
    for top, header in enumerate(table[: min(MOST_TITLE_ROWS, len(table) - 1)]):
        if any(map(is_number, header)):
            continue
        kinds = (headings.LATITUDE, headings.LONGITUDE, headings.X, headings.Y, headings.Z)
        north, east, x, y, z = (
            [k for k, cell in enumerate(header) if words(cell) & kind] for kind in kinds
        )
        geographic = len(north) == len(east) == 1 and north != east
        if not geographic and not (len(x) == len(y) == 1 and x != y):
            continue
        places = north + east if geographic else x + y + z[:1]
        below = table[top + 1 :]
        has_arcs = {-1, 1} <= {
            headings.direction(cell) for k, cell in enumerate(header) if k not in places
        }
        named = sum(is_text(cells[k]) for cells in below for k in places if k < len(cells))
        if certain or not (has_arcs or named >= len(below) or names_stops(header, below)):
            return Axes(places, geographic, header, top + 1)
    if not certain:
        return None
    top = next((k for k, cells in enumerate(table) if sum(map(is_number, cells)) > 1), -1)
    if top < 0:
        raise InputError("--layout points: no row has two numbers")
    places = [k for k, cell in enumerate(table[top]) if is_number(cell)]
    if len(places) > 3:
        raise InputError("--layout points: head two of its columns x and y, or lat and lon")
    return Axes(places[-2:], False, table[top - 1] if top else [], top)


def may_be_points(rows: Sequence[Row]) -> bool:
    """Without headings to say so: two numbers in each row, perhaps after a name of its own."""
    table = [row.cells for row in rows[1:]]
    if len(table) < 4 or {len(cells) for cells in table} not in ({2}, {3}):
        return False
    if not all(is_number(cell) for cells in table for cell in cells[-2:]):
        return False
    first, second = ({cells[k] for cells in table} for k in (0, 1))
    return len(table[0]) == 2 or (
        len(first) == len(table) and 2 * len(first & second) < len(second)
    )


def read_points(
    rows: Iterable[Row], axes: Axes, options: ReadOptions, dots_may_group: bool
) -> Parsed:
    listed = list(islice(rows, MAX_NODES + 1))
    if len(listed) > MAX_NODES:
        raise InputError(f"more points than the limit of {MAX_NODES:,} nodes")
    check_node_count(len(listed))
    cells = [row.cell(k).removesuffix("°") for row in listed for k in axes.places]
    if axes.geographic and not options.decimal:  # degrees have no thousands
        options = evolve(options, decimal="," if any("," in cell for cell in cells) else ".")

    def place(k: int) -> str:
        row, axis = divmod(k, len(axes.places))
        return f"line {listed[row].line}, column {axes.places[axis] + 1}"

    notes: list[str] = []
    if axes.geographic and (odd := [k for k, cell in enumerate(cells) if is_text(cell)]):
        raise InputError(f"{place(odd[0])}: {quoted(cells[odd[0]])} is not a number of degrees")
    values = read_values(cells, options, dots_may_group, place, notes)
    points = Points(values.reshape(len(listed), -1), axes.geographic)
    if fault := points.fault():
        raise InputError(f"line {listed[fault[0]].line}: {fault[1]}")
    header = axes.header + [""] * WIDEST_LIST
    used = " and ".join(quoted(header[k]) if header[k] else f"column {k + 1}" for k in axes.places)
    others = [k for k in range(min(WIDEST_LIST, listed[0].width)) if k not in axes.places]
    labels = point_names([(header[k], [row.cell(k) for row in listed]) for k in others])
    return from_points(
        points, labels, [f"read as {counted(len(listed), 'point')} at {used}", *notes]
    )


def point_names(columns: list[tuple[str, list[str]]]) -> list[str] | None:
    """From the column, given with its heading, that is most like names."""

    def likeness(column: tuple[str, list[str]]) -> tuple[bool, bool, bool]:
        heading, cells = column
        is_own = all(cells) and len(set(cells)) == len(cells)
        is_worded = any(map(is_text, cells))
        is_headed = bool(words(heading) & headings.NAME) and is_worded
        return is_headed, is_own and is_worded, is_own and (headings.is_id(heading) or not heading)

    best = max(columns, key=likeness, default=None)
    if (
        best is None
        or not any(likeness(best))
        or best[1] == [str(k + 1) for k in range(len(best[1]))]
    ):
        return None
    return distinct(best[1])
