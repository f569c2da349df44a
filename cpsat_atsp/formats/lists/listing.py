"""Rows of cells as the columns of a table that has a row for each stop."""

from collections.abc import Sequence
from difflib import get_close_matches

from attrs import frozen

from cpsat_atsp.formats.cell_kinds import Kind, kind_of_cell
from cpsat_atsp.formats.fields import Field, columns_in
from cpsat_atsp.formats.names import Known, counts_up
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.tables.stop_rows import (
    fitted,
    is_a_row_of_dashes,
    is_row_of_units,
    without_a_total,
)
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.problem.errors import InputError, counted
from cpsat_atsp.problem.vocabulary.proposals import is_known_heading

_NEARLY = 0.8  # how alike a misspelt name is to the right one


@frozen(eq=False)
class Listing:
    """A table's columns. Those with no heading are called by their number."""

    columns: list[Field]
    is_headed: bool
    notes: list[str]

    @property
    def lines(self) -> Sequence[int]:
        return self.columns[0].lines or ()

    @property
    def has_unknown_headings(self) -> bool:
        """Whether the first row was taken for headings only because it names no stop."""
        return self.is_headed and not any(is_known_heading(each.name) for each in self.columns)


def listing_of(
    rows: list[Row],
    known: Known,
    options: ReadOptions,
    names: Sequence[str] = (),
    is_headed: bool = True,
) -> Listing:
    """The table without what surrounds it. A first row close to one of `names` is no heading."""
    while not any(row.cell(0) for row in rows):  # a margin, as in Markdown
        rows = [row.without_first() for row in rows]
    notes: list[str] = []
    top = _header_row(rows, known, options.on_trial(), names) if is_headed else None
    body = list(rows) if top is None else rows[top + 1 :]
    if top:
        notes.append(f"ignored the text above line {rows[top].line}")
    body = [row for row in body if not is_a_row_of_dashes(row)]
    if top is None and not body:
        raise InputError("the file is empty")
    has_units = top is not None and bool(body) and _holds_units(body[0], known)
    units = body.pop(0).cells if has_units else []
    body = without_a_total(body, notes, known.is_name)
    header = [] if top is None else _headings(rows[top], body)
    if header:
        body = [_under(header, row) for row in body]
    width = len(header) or max(row.width for row in body)
    columns = columns_in(body, range(width), header, units)
    filled = [each for k, each in enumerate(columns) if top is None or header[k] or any(each.value)]
    return Listing(filled, top is not None, notes)


def _header_row(
    rows: list[Row], known: Known, options: ReadOptions, names: Sequence[str]
) -> int | None:
    """The row of headings. Only titles may stand above it, so no misspelt rule passes for one."""

    def is_a_heading(cell: str) -> bool:
        return options.mentions(cell) or (is_known_heading(cell) and not known.is_name(cell))

    def has_several_headings(row: Row) -> bool:
        return sum(map(is_a_heading, _filled(row))) > 1 and not _holds_values(row)

    first_rows = rows[:MOST_TITLE_ROWS]
    for k, row in enumerate(first_rows):
        # Split at its spaces, a title such as 'Delivery times by stop' looks like headings too.
        is_a_title = row.separator == " " and any(map(has_several_headings, rows[k + 1 : k + 2]))
        if has_several_headings(row) and not is_a_title:
            return k
        if any(map(known.is_name, row.cells)):
            break
    top = _below_the_titles(first_rows, known)
    row, below = rows[top], rows[top + 1 : top + 2]
    if _holds_values(row):
        return None
    headed = [k for k, cell in enumerate(row.cells) if cell and is_a_heading(cell)]
    if any(map(known.is_name, row.cells)):
        # A stop may be called Total, as a column is.
        heads_names = any(known.is_name(each.cell(k)) for each in below for k in headed)
        return top if heads_names else None
    is_misspelt = any(get_close_matches(cell, names, 1, _NEARLY) for cell in _filled(row))
    return top if headed or (below and not is_misspelt) else None


def _below_the_titles(first_rows: list[Row], known: Known) -> int:
    """The first row that is no title. In a table of several columns, a title is a lone cell."""
    widths = [row.width for row in first_rows if len(_filled(row)) > 1]
    if len(widths) < 2:
        return 0

    def is_a_title(row: Row) -> bool:
        cells = _filled(row)
        heads_beside_an_index = row.width == max(widths) == 2
        return len(cells) == 1 and not known.is_name(cells[0]) and not heads_beside_an_index

    return next(k for k, row in enumerate(first_rows) if not is_a_title(row))


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _holds_values(row: Row) -> bool:
    return any(kind_of_cell(cell) != Kind.TEXT for cell in _filled(row))


def _holds_units(row: Row, known: Known) -> bool:
    """A place may be called Yard, or M."""
    return is_row_of_units(row) and not any(map(known.is_name, row.cells))


def _headings(head: Row, body: list[Row]) -> list[str]:
    widest = max((row.width for row in body), default=0)
    head = fitted(head, widest)
    if head.room == widest - 1 and counts_up([row.cell(0) for row in body]):
        return ["", *head.cells]  # R writes no heading for its row names
    return head.padded(min(head.room, widest))


def _under(header: list[str], row: Row) -> Row:
    """A cell too many would shift the rest, as an address with a comma does."""
    row = fitted(row, len(header))
    if row.width > len(header):
        raise InputError(
            f"line {row.line}: {counted(row.width, 'cell')} under {counted(len(header), 'heading')}"
            "; put a cell that holds the separator in quotation marks"
        )
    return row
