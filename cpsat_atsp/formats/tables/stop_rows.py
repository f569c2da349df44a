"""What stands around the rows of a table: settings, spaced headings, units and a total."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number, parse_cost
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.measures.headings import word_set, words
from cpsat_atsp.problem.measures.units import UNITS, Unit, is_known, unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role

_TOTALS = word_set("total totals sum grand subtotal summe gesamt somme totale totaal suma")
_SETTINGS = (Role.VEHICLES, Role.CAPACITY)
_SETTING = re.compile(r"[#!\s]*([^\W\d][^\d:=]*?)[\s:=]+(\d[\d.]*)\s*")
_LAST_WORDS = re.compile(r"(?i)(time|date|window|hours|no|nr|id|number|name|coord)\.?|[(\[].*")
_FORMAT = re.compile(r"(?i)(h+:mm(:ss)?|[ymd./-]{8,10}( h+:mm(:ss)?)?|°|deg|degrees|-)")


def fitted(row: Row, width: int) -> Row:
    """White space also stands inside headings and names. As it is, if no reading has the width."""
    if row.separator != " " or row.width <= width:
        return row
    joined: list[str] = []
    for cell in row.cells:
        joined += [f"{joined.pop()} {cell}" if joined and _LAST_WORDS.fullmatch(cell) else cell]
    readings = re.split(r"\s{2,}|\t", row.as_written), joined
    return next((Row.of_cells(row.line, cells) for cells in readings if len(cells) == width), row)


def is_row_of_units(row: Row) -> bool:
    cells = [cell.strip("()[]") for cell in row.cells[1:] if cell]
    is_unnamed = row.cell(0).lower().strip("()[]") in ("", "unit", "units", "-", "name", "text")
    are_units = (cell.lower() in UNITS or _FORMAT.fullmatch(cell) for cell in cells)
    return is_unnamed and bool(set(cells) - {"-"}) and all(are_units)


def is_a_row_of_dashes(row: Row) -> bool:
    """Whether it is a line under the headings, or a row of units that states none."""
    return row.width > 1 and set(row.cells) <= {"", "-"}


def settings_in(rows: Sequence[Row]) -> list[Field]:
    """Such as `vehicles: 3`, or a row of numbers under the headings NUMBER and CAPACITY."""
    narrow = [[cell for cell in row.cells if cell] if row.width < 9 else [] for row in rows]
    found = [_SETTING.fullmatch(" ".join(cells)) for cells in narrow if len(cells) < 5]
    fields = [Field(each[1], each[2]) for each in found if each]
    for names, values in pairwise(narrow):
        are_numbers = len(names) == len(values) == 2 and all(map(is_number, values))
        if are_numbers and role_of(names[1]) == Role.CAPACITY:
            fields += [Field(names[0], values[0], role=Role.VEHICLES), Field(names[1], values[1])]
    return [each for each in fields if each.role in _SETTINGS]


def unit_above(rows: Sequence[Row]) -> Unit | None:
    """What the titles and the corner of a matrix say of its costs, if they agree."""
    titles = (" ".join(row.cells) if row.separator == " " else row.cell(0) for row in rows)
    units = {unit for title in titles if (unit := unit_of(title[:200], is_title=True))}
    units = set(filter(is_known, units)) or units
    return units.pop() if len(units) == 1 else None


def without_a_total(
    rows: list[Row], notes: list[str], is_a_name: Callable[[str], bool] = lambda _: False
) -> list[Row]:
    """Drop a last row that has a sum of those above, and no text but a word such as Total."""
    if len(rows) < 3:
        return rows
    *above, last = rows
    texts = [cell for cell in last.cells if cell and not is_number(cell)]
    if any(is_a_name(cell) or not _says_total(cell) for cell in texts):
        return rows
    is_numbered = not texts and bool(last.cell(0))
    if is_numbered or not any(_sums_up(last, above, k) for k in range(last.width)):
        return rows
    notes.append(f"line {last.line} is skipped as a total")
    return above


def _says_total(cell: str) -> bool:
    return words(cell) <= _TOTALS and not re.search(r"\d", cell)


def _sums_up(last: Row, above: list[Row], column: int) -> bool:
    if not is_number(last.cell(column)):
        return False
    parts = [_amount(cell) for row in above if is_number(cell := row.cell(column))]
    return len(parts) > 1 and abs(sum(parts) - _amount(last.cell(column))) < 1e-6


def _amount(cell: str) -> float:
    try:
        return parse_cost(cell, ".")
    except InputError:
        return parse_cost(cell, ",")
