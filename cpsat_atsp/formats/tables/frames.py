"""A matrix cut out of a larger table, and what stood around it."""

from collections.abc import Sequence

from attrs import field, frozen

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import Field, columns_in, unheaded
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles.beside_a_matrix import heads_a_field
from cpsat_atsp.formats.tables.body import Body
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.measures.units import Unit

EDGE = 12  # columns on either side that may hold names or rules
_SAMPLE = 100  # rows


@frozen
class Frame:
    """Rows and columns of numbers. Those past the first `stops` belong to no stop."""

    body: Body
    stops: int
    fields: list[Field]
    notes: list[str] = field(factory=list)
    unit: Unit | None = None
    ends: Ends | None = None


def column_kinds(rows: Sequence[Row], columns: Sequence[int], width: int) -> dict[int, Kind | None]:
    """Whether each column holds mostly numbers, mostly text, or nothing."""
    sample = [row.padded(width) for row in rows[:: len(rows) // _SAMPLE + 1]]
    kinds: dict[int, Kind | None] = {}
    for k in columns:
        numbers = sum(is_number(cells[k]) for cells in sample)
        texts = sum(is_text(cells[k]) for cells in sample)
        kinds[k] = Kind.NUMBER if numbers > texts else Kind.TEXT if texts else None
    return kinds


def cut_out(rows: Sequence[Row], columns: list[int]) -> list[Row]:
    """The rows, with these columns alone."""
    width = max(columns) + 1
    tables = ((row.line, row.padded(width)) for row in rows)
    return [Row.of_cells(line, (cells[k] for k in columns)) for line, cells in tables]


def frame_by_kinds(rows: Sequence[Row], options: ReadOptions) -> Frame | None:
    """With names on one side at most: the square of numbers, if text is all that surrounds it."""
    width = max(row.width for row in rows)
    top = next((k for k, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), len(rows))
    above, body = [row.padded(width) for row in rows[:top]], rows[top:]
    if not len(body) <= width <= len(body) + 2 * EDGE:
        return None
    kinds = column_kinds(body, range(width), width)
    of_costs = [k for k in range(width) if kinds[k] == Kind.NUMBER]
    if len(of_costs) > len(body):
        headings = above[-1] if above else [""] * width
        of_costs = [k for k in of_costs if not heads_a_field(headings[k] or unheaded(k), options)]
    is_square = len(of_costs) == len(body) > 1 and all(row.room > of_costs[-1] for row in body)
    others = [k for k in range(width) if kinds[k] and k not in of_costs]
    is_surrounded = bool(others) or top > 1
    if not (is_square and is_surrounded):
        return None
    costs = cut_out(body, of_costs)
    headers = [cells for cells in above if _are_names([cells[k] for k in of_costs])]
    texts = [k for k in others if kinds[k] == Kind.TEXT]
    side = next((k for k in texts if _are_names([row.cell(k) for row in body])), None)
    if headers:
        if side is not None and side < of_costs[0]:
            return None  # names on both sides, which don't match
        matrix = Body(costs, None, [headers[-1][k] for k in of_costs])
        return Frame(matrix, len(body), columns_in(body, others, headers[-1]))
    row_names = None if side is None else [row.cell(side) for row in body]
    fields = columns_in(body, [k for k in others if k != side], [])
    return Frame(Body(costs, row_names, None), len(body), fields)


def _are_names(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)
