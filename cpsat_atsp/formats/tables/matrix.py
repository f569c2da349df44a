"""A table that holds a matrix, whole or as one triangle."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions, ignore_flags
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.body import Body, find_body
from cpsat_atsp.formats.tables.frames import Frame, frame_by_kinds
from cpsat_atsp.formats.tables.framing import frame_by_names
from cpsat_atsp.formats.tables.margins import check_odd_lines, drop_margins
from cpsat_atsp.formats.tables.matrix_values import read_costs, with_units_marked
from cpsat_atsp.formats.tables.node_count import is_wrapped, split_off_count, unwrapped
from cpsat_atsp.formats.tables.orientation import destinations_heading
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.tables.stop_rows import settings_in, unit_above
from cpsat_atsp.formats.tables.triangles import complete_triangle
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import AS_NUMBER
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.inputs.labels import column_order, distinct, folded
from cpsat_atsp.problem.inputs.matrices import check_square
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count


class NoCostsError(InputError):
    """A table that is plainly a matrix, and so nothing else, but has no number in it."""


def read_grid(all_rows: Iterable[Row], options: ReadOptions, dots_may_group: bool) -> Parsed:
    """Read the table as a plain matrix or, failing that, as one with other things around it."""
    remaining = iter(all_rows)
    rows = list(islice(remaining, MAX_NODES + 2 * MOST_TITLE_ROWS))
    notes: list[str] = []
    count, rows = split_off_count(rows)
    if count is not None and is_wrapped(rows, count):
        rows = unwrapped(chain(rows, remaining), count)
    elif next(remaining, None) is not None:
        raise InputError(f"the matrix has more rows than the limit of {MAX_NODES:,} nodes")
    rows = with_units_marked(rows)
    try:
        body = find_body(rows, options.names, notes)
        if count not in (None, len(body.rows)):
            raise InputError(
                f"the first line gives {count} nodes, and {counted(len(body.rows), 'row')} follow"
            )
        parsed = _square(body, options, dots_may_group, notes)
    except InputError:
        frame = None if count else frame_by_names(rows, options) or frame_by_kinds(rows, options)
        if frame is None:
            raise
        body, parsed = frame.body, _framed(frame, options, dots_may_group)
    _read_surroundings(parsed, rows, body, options)
    _refuse_no_costs(parsed.costs)
    drop_margins(parsed)
    return parsed if options.directed else complete_triangle(parsed, sized=count is not None)


def _read_surroundings(parsed: Parsed, rows: list[Row], body: Body, options: ReadOptions) -> None:
    """Take in what the rows above and below the costs say: the orientation, a unit, settings."""
    stops = set(map(folded, parsed.labels or ()))
    above = [row for row in rows[:MOST_TITLE_ROWS] if row.line < body.rows[0].line]
    if heading := destinations_heading(above, rows[len(above) :], parsed.labels or (), options):
        parsed.has_destinations_in_rows = True
        parsed.notes.append(
            f"the rows are destinations, as {quoted(heading)} says; if they are origins, "
            f"add {ignore_flags([heading])}"
        )
    above = [row for row in above if folded(row.cell(0)) not in stops]
    parsed.unit = parsed.unit or unit_above(above)
    parsed.fields += settings_in(
        [*above, *(row for row in rows[-5:] if row.line > body.rows[-1].line)]
    )


def _square(body: Body, options: ReadOptions, dots_may_group: bool, notes: list[str]) -> Parsed:
    offsets = _offsets(body)
    labels, order = _labels(body, options.by_position)
    costs, unit = read_costs(body, offsets, order, len(order), options, dots_may_group, notes)
    if order != list(range(len(order))):
        costs = np.ascontiguousarray(costs[:, order])
    return Parsed(costs, labels, notes, unit=unit)


def _refuse_no_costs(costs: Floats) -> None:
    """A table of ticks or blanks would pass for a proof that there is no tour."""
    others = (np.delete(row, i) for i, row in enumerate(costs))
    if len(costs) > 2 and all(np.isnan(row).all() for row in others):
        raise NoCostsError("it holds no costs, only blanks and marks; write a number for each arc")


def _framed(frame: Frame, options: ReadOptions, dots_may_group: bool) -> Parsed:
    """Read a matrix that was cut out of a larger table."""
    body, n, notes = frame.body, frame.stops, frame.notes
    rows, columns = body.row_names, body.column_names
    core = Body(body.rows[:n], rows and rows[:n], columns and columns[:n])
    labels, order = _labels(core, options.by_position)
    width, height = len(columns) if columns else n, len(body.rows)
    table, unit = read_costs(
        body, [0] * height, order + [-1] * (height - n), width, options, dots_may_group, notes
    )
    check_odd_lines(table, frame, options)
    costs = np.ascontiguousarray(table[:n, order])
    parsed = Parsed(costs, labels, notes, unit=unit or frame.unit, fields=frame.fields)
    parsed.extras = evolve(parsed.extras, ends=frame.ends)
    return parsed


def _offsets(body: Body) -> list[int]:
    """The column that each row starts in, once the table is known to be square."""
    rows, n = body.rows, len(body.rows)
    if body.column_names is not None and len(body.column_names) != n:
        check_square(n, len(body.column_names))
    check_node_count(n)
    widths, rooms = [row.width for row in rows], [row.room for row in rows]
    if max(widths) <= n <= min(rooms):
        return [0] * n
    for skipped in (0, 1):  # a triangle whose rows end early or start late
        if widths == [i + 1 - skipped for i in range(n)]:
            return [0] * n
        if widths == [n - i - skipped for i in range(n)]:
            return [i + skipped for i in range(n)]
    is_even = len(set(widths)) == 1 or len(set(rooms)) == 1
    one_is_long = n > 1 and sum(width > n for width in widths) == 1
    if body.column_names is None and is_even and not one_is_long:
        check_square(n, max(widths))
    usual = max(set(widths), key=widths.count)
    expected = n if body.column_names is not None or n in widths else usual
    i = next(i for i in range(n) if not widths[i] <= expected <= rooms[i] or i == n - 1)
    raise InputError(
        f"line {rows[i].line}: row {i + 1} has {counted(widths[i], 'cost')}, and {expected} were "
        "expected; a blank needs its separator too"
    )


def _labels(body: Body, by_position: bool) -> tuple[list[str] | None, list[int]]:
    """The stops' names, and for each row the column that belongs to it."""
    rows, columns = body.row_names or body.column_names, body.column_names or body.row_names
    in_order = list(range(len(body.rows)))
    if rows is None or columns is None:
        return None, in_order
    rows, columns = ([name.removeprefix(AS_NUMBER) for name in side] for side in (rows, columns))
    if by_position:
        return distinct(rows), in_order
    for kind, names in (("column", body.column_names), ("row", body.row_names)):
        if names and "" in names:
            raise InputError(
                f"{kind} {names.index('') + 1} has no name; give it one, or use --by-position"
            )
    return rows, column_order(rows, columns)
