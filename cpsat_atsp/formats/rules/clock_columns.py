"""Columns of clock times that are written without a colon."""

import re

from attrs import evolve

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.options import column_flag
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.measures.units import is_known
from cpsat_atsp.problem.vocabulary.roles import COLUMN_ROLES, LIMITS, Role

_COMPACT = re.compile(r"([01]\d|2[0-4])([0-5]\d)")  # 0830
_DOTTED = re.compile(r"([01]?\d|2[0-4])\.(00|15|30|45)")  # 8.30, where decimals would be 8.5
_HOUR = re.compile(r"[5-9]|1\d|2[0-4]")
_BETWEEN_TIMES = re.compile(r"(?i)(?:[-\u2013,; ]|uhr)+")
_FRACTION = re.compile(r"0(?:\.\d+)?")
_LONG_FRACTION = 8  # characters
_MINUTES_IN_A_DAY = 24 * 60


def with_clock_times(statement: Statement) -> Statement:
    """The table with 08:30 for 0830 or 8.30, if all its limits are written so."""
    limits = [each for each in statement.fields if each.role in LIMITS and each.lines]
    cells = {cell for each in limits for cell in set(each.value) if not is_blank(cell)}
    if _are_fractions_of_a_day(cells) and not any(each.reason == GIVEN for each in limits):
        raise _as_fractions(limits, max(sorted(cells), key=len))
    times = {time for cell in cells for time in _BETWEEN_TIMES.split(cell) if time}
    if clock := _clock_of(times):
        fields = [
            _with_colons(each, clock) if each in limits else each for each in statement.fields
        ]
        return evolve(statement, fields=fields)
    has_a_unit = any(each.unit and is_known(each.unit) for each in limits)
    if _may_be_hours(times) and not has_a_unit:
        note = "its limits count in the unit of the travel times; write a time of day as 8:00"
        return evolve(statement, notes=[*statement.notes, note])
    return statement


def _clock_of(times: set[str]) -> re.Pattern[str] | None:
    """The way of writing that all times share, if one of them is unlike a plain number."""
    # 0030 may be a padded 30, but nobody pads a time as late as 0800.
    if all(map(_COMPACT.fullmatch, times)) and any("0500" <= time < "1000" for time in times):
        return _COMPACT
    if all(map(_DOTTED.fullmatch, times)) and not all(time.endswith("00") for time in times):
        return _DOTTED
    return None


def _with_colons(column: Field, clock: re.Pattern[str]) -> Field:
    return evolve(column, value=[clock.sub(r"\1:\2", cell) for cell in column.value])


def _may_be_hours(times: set[str]) -> bool:
    return len(times) > 1 and all(_HOUR.fullmatch(time.removesuffix(".00")) for time in times)


def _are_fractions_of_a_day(cells: set[str]) -> bool:
    """A spreadsheet's 08:00 that has lost its format is 0.333333333."""
    numbers = [cell.replace(",", ".") for cell in cells]
    if not all(map(_FRACTION.fullmatch, numbers)):
        return False
    minutes = [float(each) * _MINUTES_IN_A_DAY for each in numbers]
    are_whole = all(abs(each - round(each)) < 0.01 for each in minutes)
    return are_whole and any(len(each) >= _LONG_FRACTION for each in numbers)


def _as_fractions(limits: list[Field], example: str) -> InputError:
    roles = [each.role if each.role in COLUMN_ROLES else Role.DUE for each in limits]
    flags = " ".join(map(column_flag, (each.name for each in limits), roles))
    return InputError(
        f"{quoted(example)} may be a spreadsheet's number for a time of day; format it as one\n"
        f"  if these are plain times, add {flags}"
    )
