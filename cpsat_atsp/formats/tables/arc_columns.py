"""Where a list of arcs starts, and its columns."""

from collections import Counter
from collections.abc import Sequence

from attrs import frozen

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles.arcs.column import Column
from cpsat_atsp.formats.roles.arcs.costs import cost_columns
from cpsat_atsp.formats.roles.arcs.ends import end_columns
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.quantities import could_be_cost
from cpsat_atsp.problem.measures.headings import direction, is_id


@frozen
class Columns:
    """`skipped` rows stand above the first arc. With `carried`, a blank origin is the one above."""

    tail: Column
    head: Column
    cost: Column
    reverse: Column | None
    width: int
    skipped: int
    carried: bool
    others: list[Column]


def find_columns(rows: Sequence[Row], options: ReadOptions, certain: bool) -> Columns | None:
    """None if nothing but `certain` would say that these rows are a list of arcs."""
    table = [row.cells for row in rows]
    top, header, width = _likely_start(table)
    ends = end_columns([_column(k, header, table[top:]) for k in range(width)], options, certain)
    if ends is None:
        return None
    tail, head = ends
    top, header = _true_start(table, top, header, tail, head)
    columns = [_column(k, header, table[top:]) for k in range(width)]
    tail, head = columns[tail.place], columns[head.place]
    if not certain and len(table) - top < (3 if not tail.holds_costs else 1.5 * width):
        return None
    arcs = [cells for cells in table[top:] if len(cells) > head.place and cells[head.place]]
    rest = [_column(k, header, arcs) for k in range(width) if k not in (tail.place, head.place)]
    rest = [each for each in rest if not options.ignores(each.name)]
    stops = [_column(k.place, header, arcs) for k in (tail, head)]
    cost, reverse = cost_columns(rest, stops, options)
    others = [
        each
        for each in rest
        if each is not cost and each is not reverse and each.values
        if not (each.counts_rows and (is_id(each.heading) or not each.heading))
    ]
    carried = 5 * tail.cells.count("") > 2 * len(tail.cells) and all(head.cells[:-1])
    return Columns(tail, head, cost, reverse, width, top, carried, others)


def _likely_start(table: list[list[str]]) -> tuple[int, list[str], int]:
    """The first row that looks like an arc, the header above it, and the number of columns."""
    top = next(
        (
            k
            for k, cells in enumerate(table[:MOST_TITLE_ROWS])
            if _could_be_an_arc(cells, table[k + 1 :])
        ),
        0,
    )
    width = max(Counter(map(len, table[top:])).most_common(1)[0][0], len(table[top]), 3)
    header = max(reversed(table[:top]), key=_as_header, default=[])
    header = header if sum(map(bool, header)) > 1 else []
    width = max(width, len(header))
    if header and len(header) == width - 1 and _column(0, [], table[top:]).counts_rows:
        header = ["", *header]  # R writes no heading for its row names
    return top, header, width


def _true_start(
    table: list[list[str]], top: int, header: list[str], tail: Column, head: Column
) -> tuple[int, list[str]]:
    """The first arc's row and the header, now that the stops are known."""

    def stops_in(cells: list[str]) -> set[str]:
        return {cells[k] if k < len(cells) else "" for k in (tail.place, head.place)}

    later = {stop for cells in table[top + 1 :] for stop in stops_in(cells)}
    if not header and len(table) > top + 3 and not stops_in(table[top]) & later:
        header, top = table[top], top + 1  # pandas calls a column without a name 0
    stops = (later | stops_in(table[top])) - {""}

    def is_faulty_arc(cells: list[str]) -> bool:
        own = stops_in(cells)
        may_be_one = sum(map(bool, cells)) > 1 and (cells is not header or "" in own)
        return own <= stops or (may_be_one and bool(own & stops))

    # What stands above the first arc is a title or a header, unless it is an arc with a fault.
    while top and is_faulty_arc(table[top - 1]) and len(table) > top + 1:
        top -= 1
        header = [] if header is table[top] else header
    return top, header


def _could_be_an_arc(cells: list[str], below: list[list[str]]) -> bool:
    has_cost = any(map(could_be_cost, cells))
    if not has_cost or sum(map(bool, cells)) < 3:
        return False
    # A heading may be a number, such as a year, and stops may be called Start and End.
    ways = {cell for cell in cells if direction(cell)}
    return len(set(map(direction, ways))) < 2 or any(ways.intersection(row) for row in below)


def _as_header(cells: list[str]) -> tuple[int, int]:
    return len({-1, 1} & set(map(direction, cells))), sum(map(bool, cells))


def _column(place: int, header: list[str], table: list[list[str]]) -> Column:
    heading = header[place] if place < len(header) else ""
    return Column(place, heading, [cells[place] if place < len(cells) else "" for cells in table])
