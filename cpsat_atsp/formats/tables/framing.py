"""Find a matrix among other things: columns of text, banners, a row of units, totals."""

from collections.abc import Sequence

from attrs import frozen

from cpsat_atsp.formats.tables.delimited import Row
from cpsat_atsp.formats.tables.headings import MOST_TITLE_ROWS, Body
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.problem.errors import quoted
from cpsat_atsp.problem.labels import folded

_EDGE = 12  # columns on either side that may hold names


@frozen
class Frame:
    """Rows and columns of numbers. Those past the first `stops` belong to no stop."""

    body: Body
    stops: int
    notes: list[str]


def find_frame(rows: Sequence[Row]) -> Frame | None:
    return _by_names(rows) or _by_kinds(rows)


def _by_names(rows: Sequence[Row]) -> Frame | None:
    """Between the row and the column that share the most names."""
    width = max(row.width for row in rows)
    edges = sorted({*range(min(_EDGE, width)), *range(max(0, width - _EDGE), width)})
    sides = [[folded(cells[k]) for k in edges] for cells in (row.padded(width) for row in rows)]
    best = (1, False, 0, 0)
    for top, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 2)]):
        header = [folded(cell) for cell in row.padded(width)]
        for place, k in enumerate(edges):
            shared = {*header[:k], *header[k + 1 :]} & {
                side[place] for side in sides[top + 1 :]
            } - {""}
            worded = any(map(is_text, shared))
            if worded or (len(shared) > 2 and not is_number(header[k])):
                best = max(best, (len(shared), worded, -top, -k))
    count, _, top, side = best
    if count < 2:
        return None
    top, side = -top, -side
    header, below = rows[top].padded(width), rows[top + 1 :]
    names = {folded(row.cell(side)) for row in below} & set(
        map(folded, header[:side] + header[side + 1 :])
    ) - {""}
    named = [row for row in below if folded(row.cell(side)) in names]
    own = [k for k, cell in enumerate(header) if k != side and folded(cell) in names]
    if len(named) != len(own) or any(row.room <= own[-1] for row in named):
        return None
    notes = []
    more_rows = []
    for row in below:
        if folded(row.cell(side)) not in names:
            cells = row.padded(width)
            if any(is_number(cells[k]) for k in own):
                more_rows.append(row)
            else:
                notes.append(f"line {row.line} holds no costs, and is skipped")
    others = [k for k in range(width) if k != side and k not in own]
    kinds = _kinds(named, others, width)
    # Numbers on the far side of the names can't be the costs of a stop that lacks its row.
    more = [k for k in others if kinds[k] == "numbers" and (k < side) == (own[0] < side)]
    notes += _skipped([k for k in others if k not in more and kinds[k]], header)
    return _frame([*named, *more_rows], [*own, *more], side, header, len(own), notes)


def _by_kinds(rows: Sequence[Row]) -> Frame | None:
    """With names on one side at most: the square of numbers, if text is all that surrounds it."""
    width = max(row.width for row in rows)
    first = next((k for k, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), len(rows))
    body = rows[first:]
    if not len(body) <= width <= len(body) + 2 * _EDGE:
        return None
    kinds = _kinds(body, range(width), width)
    own = [k for k in range(width) if kinds[k] == "numbers"]
    if len(own) != len(body) or len(own) < 2 or any(row.room <= own[-1] for row in body):
        return None

    def are_names(cells: list[str]) -> bool:
        return all(cells) and len(set(cells)) == len(cells)

    texts = [k for k in range(width) if kinds[k] == "text"]
    above = (row.padded(width) for row in reversed(rows[:first]))
    header = next((cells for cells in above if are_names([cells[k] for k in own])), None)
    side = next((k for k in texts if are_names([row.cell(k) for row in body])), None)
    if header and side is not None and side < own[0]:
        return None  # names on both sides, which don't match
    if not texts and first < 2:
        return None  # nothing surrounds it
    side = None if header else side
    notes = _skipped([k for k in texts if k != side], header or [""] * width)
    return _frame(body, own, side, header, len(own), notes)


def _kinds(rows: Sequence[Row], columns: Sequence[int], width: int) -> dict[int, str]:
    """Each column holds mostly 'text', mostly 'numbers', or nothing."""
    sample = [row.padded(width) for row in rows[:: len(rows) // 100 + 1]]
    kinds = {}
    for k in columns:
        numbers, texts = (sum(test(cells[k]) for cells in sample) for test in (is_number, is_text))
        kinds[k] = "" if not numbers + texts else "numbers" if numbers > texts else "text"
    return kinds


def _skipped(columns: list[int], header: list[str]) -> list[str]:
    names = ", ".join(quoted(header[k]) if header[k] else str(k + 1) for k in columns)
    return [
        f"skipped as no part of the matrix: the column{'s' * (len(columns) > 1)} {names}"
    ] * bool(columns)


def _frame(
    rows: Sequence[Row],
    columns: list[int],
    side: int | None,
    header: list[str] | None,
    stops: int,
    notes: list[str],
) -> Frame:
    width = max(columns) + 1

    def picked(row: Row) -> Row:
        cells = row.padded(width)
        return Row.of_cells(row.line, (cells[k] for k in columns))

    names = None if side is None else [row.cell(side) or row.cell(0) for row in rows]
    return Frame(
        Body(list(map(picked, rows)), names, header and [header[k] for k in columns]), stops, notes
    )
