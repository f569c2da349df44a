"""Find the matrix in a table: what is a title, what is a name and what is a cost."""

from collections.abc import Sequence

from attrs import frozen

from cpsat_atsp.formats.names import counts_up
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.inputs.labels import folded

_DIAGONAL_SAMPLE = 50


@frozen
class Body:
    """Rows of costs alone, and the names that stood beside and above them."""

    rows: list[Row]
    row_names: list[str] | None
    column_names: list[str] | None


def find_body(rows: list[Row], names: str | None, notes: list[str]) -> Body:
    rows = _without_margin(_without_titles(rows, notes))
    top, side = _sides(rows, notes) if names is None else _SIDES[names]
    header, rows = (rows[0].cells, rows[1:]) if top else (None, rows)
    if not rows:
        raise InputError("there are names but no costs")
    row_names = [row.cell(0) for row in rows] if side else None
    if side:
        rows = [row.without_first() for row in rows]
        widest = max(row.width for row in rows)
        if header and (
            not header[0]
            or len(header) > max(widest, len(rows))
            or (len(header) == widest + 1 and folded(header[0]) not in map(folded, row_names or ()))
        ):
            header = header[1:]
    if len(rows) == 1 and is_text(rows[0].cell(0)):
        raise InputError(f"line {rows[0].line}: {quoted(rows[0].cell(0))} is not a matrix of costs")
    return Body(rows, row_names, header)


_SIDES = {
    "both": (True, True),
    "rows": (False, True),
    "columns": (True, False),
    "none": (False, False),
}


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop the empty columns on the left, unless the table is square with them."""
    while not any(row.cell(0) for row in rows) and max(row.width for row in rows) != len(rows):
        rows = [row.without_first() for row in rows]
    return rows


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_wordy(row: Row) -> bool:
    """At least half of it, after a first cell that may be a row's name, is text."""
    cells = _filled(row)[1:]
    return bool(cells) and 2 * sum(map(is_text, cells)) >= len(cells)


def _without_titles(rows: list[Row], notes: list[str]) -> list[Row]:
    widest = max(row.width for row in rows[len(rows) // 2 :])
    widest = max(widest, *(row.width for row in rows[:MOST_TITLE_ROWS] if not _is_wordy(row)), 1)
    named = 2 * sum(is_text(_first(row)) for row in rows) > len(rows)

    row_names = {folded(_first(row)) for row in rows}

    def names_columns(row: Row) -> bool:
        cells = _filled(row)[1:]
        matches = sum(folded(cell) in row_names for cell in cells if is_text(cell))
        return bool(matches) or (_is_wordy(row) and row.width in (widest, widest - named))

    def is_remark(row: Row, below: Row | None) -> bool:
        cells = _filled(row)
        if not any(map(is_text, cells)):
            return False
        if below is not None and names_columns(below):
            return _is_wordy(row) or 2 * len(cells) <= widest + 1
        if _is_wordy(row):
            # A header with too many names is a fault, but a sentence has any number of words.
            return not names_columns(row) and (row.separator == " " or row.width < widest)
        return len(cells) == 1 or (not named and len(cells) < widest - 1)

    first, last = 0, len(rows)
    while first < min(MOST_TITLE_ROWS, last - 1) and is_remark(rows[first], rows[first + 1]):
        first += 1
    stops = {folded(cell) for cell in rows[first].cells}
    while last - first > max(1, widest - named) and is_remark(rows[last - 1], None):
        if folded(_first(rows[last - 1])) in stops or rows[last - 1].width >= widest:
            break
        last -= 1
    for row in rows[last:]:
        notes.append(f"line {row.line} skipped as a remark: {quoted(' '.join(_filled(row)))}")
    return rows[first:last]


def _first(row: Row) -> str:
    return row.text.lstrip(row.separator + " ").partition(row.separator)[0].strip()


def _sides(rows: list[Row], notes: list[str]) -> tuple[bool, bool]:
    """Whether the first row, and whether the first column, holds names."""
    top, side = rows[0].cells, [row.cell(0) for row in rows]
    widest = max(row.width for row in rows[1:] or rows)
    text_on_top = any(map(is_text, top[1:]))
    below = side[1:]
    text_on_side = bool(below) and 2 * sum(map(is_text, below)) >= len(below)
    matching = bool(below) and any(
        sorted(map(folded, names)) == sorted(map(folded, below)) for names in (top[1:], top)
    )
    stands_out = _is_wordy(rows[0]) or (is_text(top[0]) and not text_on_side)
    if text_on_top and (stands_out or matching or len(rows) == len(top) + 1):
        return True, text_on_side or matching or not top[0] or widest > len(top)
    if text_on_side:
        return matching or not top[0], True
    if len(top) == len(below) and widest == len(top) + 1 and matching:
        return True, True
    width = max(widest, len(top))
    if len(rows) == width + 1 and _are_names(top, rows, (1, 0)):
        notes.append("the first row taken as the stops' names")
        return True, False
    if width == len(rows) + 1 and _are_names(side, rows, (0, 1)):
        notes.append("the first column taken as the stops' names")
        return False, True
    both = len(rows) > 1 and _numbers_on_both_sides(rows, top, side, matching, notes)
    return both, both


def _numbers_on_both_sides(
    rows: list[Row], top: list[str], side: list[str], matching: bool, notes: list[str]
) -> bool:
    corner, names = top[0], top[1:]
    counting = counts_up(names) and len(names) > 2
    if is_number(corner):
        if matching and counting:
            notes.append(
                "the first row and column taken as costs; if they are names, use --names both"
            )
        return False
    if set(_diagonal(rows, (1, 1))) != {corner}:
        if not (matching or counting) and is_text(corner):
            raise InputError(
                f"line {rows[0].line}: {quoted(corner)} is not a number. If the first row and "
                "column are names, they don't match; if they are costs, --names none ignores it"
            )
        return matching or counting
    if not matching or not _could_be_names(names):
        return False
    if counting or any(len(name) > 1 and name.startswith("0") for name in names):
        notes.append("the first row and column taken as names; if they are costs, use --names none")
        return True
    raise InputError(
        f"the first row and column could be the names of {counted(len(side) - 1, 'stop')} or the "
        "costs of one more; say which with --names both or --names none"
    )


def _are_names(cells: list[str], rows: list[Row], start: tuple[int, int]) -> bool:
    """Numbers beside a square are its names if the diagonal lies where that would put it."""
    if not _could_be_names(cells) or len(cells) < 2:
        return False
    if any(map(is_text, cells)):
        return True
    level, shifted = (len(set(_diagonal(rows, at))) == 1 for at in ((0, 0), start))
    return not level and (shifted or counts_up(cells))


def _diagonal(rows: Sequence[Row], start: tuple[int, int]) -> list[str]:
    first_row, first_column = start
    count = min(len(rows) - first_row, max(row.room for row in rows) - first_column)
    return [rows[first_row + k].cell(first_column + k) for k in range(min(count, _DIAGONAL_SAMPLE))]


def _could_be_names(cells: Sequence[str]) -> bool:
    distinct = len(set(cells)) == len(cells)
    return distinct and all(cell and (cell.isdecimal() or not is_number(cell)) for cell in cells)
