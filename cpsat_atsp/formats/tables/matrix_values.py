"""The cells of a matrix as numbers: plain ones at NumPy's speed, and those with units."""

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.tables.body import Body
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import (
    AS_NUMBER,
    MARKERS,
    decimal_mark,
    is_number,
    is_text,
    parse_cost,
    parse_plain,
)
from cpsat_atsp.formats.text.quantities import quantity_in, with_units
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, blaming
from cpsat_atsp.problem.measures.units import Unit, is_known

_SPELLINGS = {
    spelling: str(value) for word, value in MARKERS.items() for spelling in (word, word.upper())
}
_SAMPLE = 12  # rows and columns


def with_units_marked(rows: list[Row]) -> list[Row]:
    """Only where most costs have a unit, since a stop may well be called '5 kg'."""
    middle = rows[max(0, len(rows) // 2 - _SAMPLE // 2) :][:_SAMPLE]
    sample = [
        [cell.strip() for cell in row.text.split(row.separator, 2 * _SAMPLE)[: 2 * _SAMPLE]]
        for row in middle
    ]
    inner = [cell for cells in sample[len(rows) > 2 :] for cell in cells[len(rows) > 2 :]]
    bare = sum(is_number(cell) and cell not in ("0", "0.0", "-1") for cell in inner)
    known = with_units(inner)
    if sum(cell in known for cell in inner) <= bare:
        return rows
    dimensions = {each.unit.dimension for cell in known if (each := quantity_in(cell))}

    def marked(cell: str) -> str:
        each = quantity_in(cell)
        is_cost = each and (each.unit.dimension in dimensions or is_known(each.unit))
        return AS_NUMBER + cell if is_cost else cell

    return [evolve(Row.of_cells(row.line, map(marked, row.cells)), room=row.room) for row in rows]


def read_costs(
    body: Body,
    offsets: list[int],
    diagonal: list[int],
    width: int,
    options: ReadOptions,
    dots_may_group: bool,
    notes: list[str],
) -> tuple[Floats, Unit | None]:
    """The costs, and any unit that their cells spell.

    Each row starts in the column of its offset, and its own stop's column is in `diagonal`.
    """
    if any(AS_NUMBER in row.text for row in body.rows):
        spellings, spelled = _spellings(body, offsets, diagonal, width)

        def place(k: int) -> str:
            return _place(body, *np.argwhere(spelled == k)[0].tolist())

        values, unit = read_values(spellings, options, dots_may_group, place, notes)
        return values[spelled], unit
    costs = np.full((len(body.rows), width), np.nan)
    lines = ((row.text, row.separator) for row in body.rows)
    decimal = options.decimal or decimal_mark(lines, dots_may_group)
    for i, (row, offset) in enumerate(zip(body.rows, offsets, strict=True)):
        values = _plain_costs(row, i, diagonal[i] - offset, decimal, body)
        costs[i, offset : offset + len(values)] = values
    return costs, None


def _spellings(
    body: Body, offsets: list[int], diagonal: list[int], width: int
) -> tuple[list[str], NDArray[np.int32]]:
    """Each different cell once, so that it is parsed once, and a matrix of their numbers."""
    numbers: dict[str, int] = {"": 0}
    spelled = np.zeros((len(body.rows), width), np.int32)
    for i, (row, offset) in enumerate(zip(body.rows, offsets, strict=True)):
        cells, own = row.cells, diagonal[i] - offset
        if 0 <= own < len(cells) and not cells[own].startswith(AS_NUMBER):
            cells[own] = ""  # the diagonal needs no unit
        texts = (cell.removeprefix(AS_NUMBER) for cell in cells)
        spelled[i, offset : offset + len(cells)] = [
            numbers.setdefault(text, len(numbers)) for text in texts
        ]
    return list(numbers), spelled


def _plain_costs(row: Row, i: int, own_column: int, decimal: str, body: Body) -> Floats:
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
            with blaming(_place(body, i, j)):
                raise
    return values


def _place(body: Body, i: int, j: int) -> str:
    row, column = (
        f"{k + 1} ({names[k]})" if names else str(k + 1)
        for k, names in ((i, body.row_names), (j, body.column_names))
    )
    return f"line {body.rows[i].line}, row {row}, column {column}"
