"""A table that holds a matrix, whole or as one triangle."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.delimited import Row
from cpsat_atsp.formats.tables.headings import MOST_TITLE_ROWS, Body, find_body
from cpsat_atsp.formats.tables.triangles import complete_triangle
from cpsat_atsp.formats.text.numbers import MARKERS, decimal_mark, is_text, parse_cost, parse_plain
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.labels import column_order, distinct, folded
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count
from cpsat_atsp.problem.matrices import check_square

_SPELLINGS = {
    spelling: str(value) for word, value in MARKERS.items() for spelling in (word, word.upper())
}


def read_grid(all_rows: Iterable[Row], options: ReadOptions, dots_may_group: bool) -> Parsed:
    remaining = iter(all_rows)
    rows = list(islice(remaining, MAX_NODES + 2 * MOST_TITLE_ROWS))
    notes: list[str] = []
    count, rows = _split_off_count(rows)
    if count is not None and _is_wrapped(rows, count):
        rows = _unwrapped(chain(rows, remaining), count)
    elif next(remaining, None) is not None:
        raise InputError(f"the matrix has more rows than the limit of {MAX_NODES:,} nodes")
    body = find_body(rows, options.names, notes)
    n = len(body.rows)
    if count not in (None, n):
        raise InputError(f"the first line gives {count} nodes, and {counted(n, 'row')} follow")
    offsets = _offsets(body)
    decimal = options.decimal or decimal_mark(
        ((row.text, row.separator) for row in body.rows), dots_may_group
    )
    labels, order = _labels(body, options.by_position)
    costs = np.full((n, n), np.nan)
    for i, (row, offset) in enumerate(zip(body.rows, offsets, strict=True)):
        values = _costs(row, i, order[i] - offset, decimal, body)
        costs[i, offset : offset + len(values)] = values
    if order != list(range(n)):
        costs = np.ascontiguousarray(costs[:, order])
    parsed = Parsed(costs, labels, notes)
    return parsed if options.directed else complete_triangle(parsed, sized=count is not None)


def _split_off_count(rows: list[Row]) -> tuple[int | None, list[Row]]:
    """A first line with the number of nodes, once or twice."""
    cells = rows[0].cells
    if len(rows) < 2 or len(cells) > 2 or len(set(cells)) > 1:
        return None, rows
    if not cells[0].isdecimal() or len(cells[0]) > 18 or not (count := int(cells[0])):
        return None, rows
    widths = [row.width for row in rows]
    if widths == list(range(1, len(rows) + 1)) or widths == [2, 2] or widths == [2, 1]:
        return None, rows
    check_node_count(count)
    return count, rows[1:]


def _is_wrapped(rows: list[Row], count: int) -> bool:
    spaced = all(row.separator == " " or row.room == 1 for row in rows)
    return spaced and (len(rows) not in (count, count + 1) or rows[0].width > count + 1)


def _unwrapped(rows: Iterable[Row], n: int) -> list[Row]:
    """Rows of `n` costs each, from lines that break anywhere."""
    found: list[Row] = []
    pending: list[str] = []
    for row in rows:
        pending += row.text.split()
        whole = len(pending) - len(pending) % n
        found += [Row.of(row.line, " ".join(pending[k : k + n]), " ") for k in range(0, whole, n)]
        del pending[:whole]
        if len(found) > n:
            raise InputError(f"line {row.line}: more costs than the {n * n:,} of {n} nodes")
    if pending or len(found) != n:
        raise InputError(
            f"the first line gives {n} nodes, so {n * n:,} costs were expected, and "
            f"{len(found) * n + len(pending):,} were found"
        )
    return found


def _offsets(body: Body) -> list[int]:
    """The column that each row starts in, once the table is known to be square."""
    rows, n = body.rows, len(body.rows)
    if body.column_names is not None and len(body.column_names) != n:
        check_square(n, len(body.column_names), _one_sided(body.row_names, body.column_names))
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


def _one_sided(rows: list[str] | None, columns: list[str]) -> str:
    """Advice that names the first stop with a row and no column, or the other way round."""
    if not rows:
        return ""
    left, top = ({folded(name): name for name in side} for side in (rows, columns))
    odd = [name for key, name in (left | top).items() if (key in left) != (key in top)]
    return f"; {quoted(odd[0])} is on one side only" if odd else ""


def _labels(body: Body, by_position: bool) -> tuple[list[str] | None, list[int]]:
    """The stops' names, and for each row the column that belongs to it."""
    rows, columns = body.row_names or body.column_names, body.column_names or body.row_names
    in_order = list(range(len(body.rows)))
    if rows is None or columns is None:
        return None, in_order
    if by_position:
        return distinct(rows), in_order
    for kind, names in (("column", body.column_names), ("row", body.row_names)):
        if names and "" in names:
            raise InputError(
                f"{kind} {names.index('') + 1} has no name; give it one, or use --by-position"
            )
    return rows, column_order(rows, columns)


def _costs(row: Row, i: int, own_column: int, decimal: str, body: Body) -> Floats:
    values = parse_plain(row.text, row.separator, decimal)
    if values is not None:
        return values
    cells = row.text.split(row.separator) if row.text else []
    if 0 <= own_column < len(cells) and is_text(cells[own_column].strip()):
        cells[own_column] = ""  # the diagonal is ignored, whatever it says
    respelled = row.separator.join(map(_SPELLINGS.get, cells, cells))
    values = parse_plain(respelled, row.separator, decimal)
    if values is not None:
        return values
    values = np.empty(len(cells))
    for j, cell in enumerate(cells):
        try:
            values[j] = parse_cost(cell.strip(), decimal)
        except InputError:
            with blaming(f"line {row.line}, {_place(body, i, j)}"):
                raise
    return values


def _place(body: Body, i: int, j: int) -> str:
    row, column = (
        f"{k + 1} ({names[k]})" if names else str(k + 1)
        for k, names in ((i, body.row_names), (j, body.column_names))
    )
    return f"row {row}, column {column}"
