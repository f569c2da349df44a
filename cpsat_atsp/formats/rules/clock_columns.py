"""Columns of clock times that are written as plain numbers."""

import re
from collections.abc import Sequence

from attrs import evolve

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.options import column_flag
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.vocabulary.roles import COLUMN_ROLES, LIMITS, Role

_COMPACT = re.compile(r"([01]\d|2[0-4])([0-5]\d)")
_COMPACT_CELL = re.compile(rf"{_COMPACT.pattern}(?:[-\u2013,; ]+{_COMPACT.pattern})*")
_MORNING = re.compile(r"0[5-9]")
_FRACTION = re.compile(r"0(?:[.,]\d+)?")
_MINUTES_IN_A_DAY = 24 * 60
_LONG_FRACTION = 8  # characters


def with_clock_times(fields: Sequence[Field]) -> list[Field]:
    """The fields, with 08:30 for 0830. Raises if times may be fractions of a day."""
    limits = [each for each in fields if each.role in LIMITS and each.lines]
    cells = [cell for each in limits for cell in each.value if not is_blank(cell)]
    if _are_fractions_of_a_day(cells) and not any(each.reason == GIVEN for each in limits):
        raise _as_fractions(limits, max(cells, key=len))
    # Only a zero in front tells such times from numbers, and 0030 may be a padded 30.
    if not (all(map(_COMPACT_CELL.fullmatch, cells)) and any(map(_MORNING.match, cells))):
        return list(fields)
    return [_with_colons(each) if each in limits else each for each in fields]


def _with_colons(column: Field) -> Field:
    cells = [_COMPACT.sub(r"\1:\2", cell) for cell in column.value]
    return evolve(column, value=cells)


def _are_fractions_of_a_day(cells: list[str]) -> bool:
    """A spreadsheet's 08:00 that has lost its format is 0.333333333."""
    if not all(map(_FRACTION.fullmatch, cells)):
        return False
    minutes = [float(cell.replace(",", ".")) * _MINUTES_IN_A_DAY for cell in cells]
    are_whole = all(abs(each - round(each)) < 0.01 for each in minutes)
    return are_whole and any(len(cell) >= _LONG_FRACTION for cell in cells)


def _as_fractions(limits: list[Field], example: str) -> InputError:
    roles = [each.role if each.role in COLUMN_ROLES else Role.DUE for each in limits]
    flags = " ".join(map(column_flag, (each.name for each in limits), roles))
    return InputError(
        f"{quoted(example)} may be a spreadsheet's number for a time of day; format it as one\n"
        f"  if these are plain times, add {flags}"
    )
