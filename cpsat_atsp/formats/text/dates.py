"""Dates as people and programs write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from cpsat_atsp.problem.errors import InputError, quoted

_DOTTED_CLOCK = re.compile(r"(?i)^(\d\d?)\.(\d\d ?(?:[ap]m|uhr))$")
_SHORT_DATE = re.compile(r"(?<![\d.:-])(\d\d?)([./-])(\d\d?)\2(\d\d|\d{4})(?![\d./])")
_LONG_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|[A-Za-z]{3}.{0,40}\b\d{4}\b|\b\d{8}T\d")
# JavaScript writes GMT+0100 (Central European Standard Time) for one hour east of Greenwich.
_OFFSET_FROM_GMT = re.compile(r"\b(?:GMT|UTC) ?([-+]\d[\d:]*)(?: \([^()]*\))?")
_ZONE_NAME = re.compile(r"(?<=[\dMm] )(?!UTC\b|GMT\b)[A-Z]{1,4}[TZK]\b(?<!OCT)(?<!SAT)(?<!SEPT)")


def as_clock_time(cell: str) -> str:
    """The cell with 11:30am for 11.30am, and 12:00 for noon."""
    return "12:00" if cell.lower() in ("noon", "midday") else _DOTTED_CLOCK.sub(r"\1:\2", cell)


def has_a_date(cell: str) -> bool:
    return bool(_SHORT_DATE.search(cell) or _LONG_DATE.search(cell))


def has_a_long_date(cell: str) -> bool:
    """Whether it has a date whose parts may be set apart by spaces."""
    return bool(_LONG_DATE.search(cell))


def moment_in(cell: str, day_first: bool, closes: bool) -> datetime:
    """The date and time in a cell. Where a date with no time `closes`, it lasts until its end."""
    with suppress(ValueError):
        day = date.fromisoformat(cell)
        return datetime(day.year, day.month, day.day) + timedelta(days=closes)
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    from dateutil import parser  # few files need it

    # dateutil would read GMT+1 as POSIX does, west of Greenwich, and knows only the local zone.
    text = _ZONE_NAME.sub("", _OFFSET_FROM_GMT.sub(r"\1", cell))
    day_first = day_first and bool(_SHORT_DATE.search(cell))
    with suppress(ValueError, OverflowError):
        # Whatever differs between the two readings was left to the default.
        first, second = (
            parser.parse(text, default=default, dayfirst=day_first)
            for default in (datetime(2000, 1, 1, 0), datetime(2001, 3, 3, 1))
        )
        if first.date() == second.date() and len(re.findall(r"(?<![-+\d])\d+:[\d:]+", text)) < 2:
            has_no_time = first.hour != second.hour
            return first + timedelta(days=closes and has_no_time)
    raise InputError(f"{quoted(cell)} is no date such as 2027-03-09 08:30")


def refuse_mixed_zones(cells: Sequence[str]) -> None:
    """One zone's name throughout is local time. Names don't convert: CST has three meanings."""
    dates = [cell for cell in cells if has_a_date(cell)]
    zones = {found[0] if (found := _ZONE_NAME.search(cell)) else "" for cell in dates}
    if len(zones) > 1:
        raise InputError(
            f"the times are in different zones, some by name ({', '.join(sorted(zones - {''}))}); "
            "write each with its offset, as 2027-03-09 08:30-05:00"
        )


def is_day_first(cells: Sequence[str]) -> bool:
    """Whether a file's dates such as 09/03/2027 have the day first. Raises if they don't show."""
    dates = [found for cell in cells for found in _SHORT_DATE.finditer(cell)]
    may_have_day_first = all(int(found[3]) <= 12 for found in dates)
    may_have_month_first = all(int(found[1]) <= 12 for found in dates)
    doubtful = next((found[0] for found in dates if int(found[1]) != int(found[3])), None)
    has_only_dots = all(found[2] == "." for found in dates)
    if may_have_day_first and may_have_month_first and doubtful and not has_only_dots:
        raise InputError(
            f"{quoted(doubtful)} could have the day or the month first; write dates as 2027-03-09"
        )
    return may_have_day_first or not may_have_month_first
