"""Times of day such as 08:30, dates and durations, in the unit of a matrix."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from numbers import Real
from typing import TypeAlias

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.measures.units import Unit

TIME_UNITS = ("seconds", "minutes", "hours")
# A number is in the travel times' unit, and a timedelta counts from midnight.
Time: TypeAlias = float | timedelta | datetime

_CLOCK = re.compile(r"(\d{1,4})(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?|h|uhr)?")


def seconds_in(value: object) -> float | None:
    """Since midnight, or of a duration. None if it is neither a clock time nor a duration."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    text = " ".join(str(value).lower().split()) if isinstance(value, str | time) else ""
    found = _CLOCK.fullmatch(text)
    if not found or not (found[2] or found[4]) or (found[4] and not 1 <= int(found[1]) <= 12):
        return None
    hours = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2] or 0) + float(found[3] or 0)


def as_time(value: object) -> Time:
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            raise InputError(f"{quoted(value)} is too large for a time") from None
    if (seconds := seconds_in(value)) is not None:
        return timedelta(seconds=seconds)
    if isinstance(value, date) or re.match(r"\s*\d{4}-\d\d-", str(value)):
        with suppress(ValueError):
            return datetime.fromisoformat(str(value).strip())
    raise InputError(f"{quoted(value)} is neither a number nor a time such as 08:30")


def in_unit(value: object, unit: Unit | None, origin: datetime | None = None) -> float:
    """A date counts from the `origin`."""
    if isinstance(moment := as_time(value), float):
        return moment
    if unit is None:
        raise InputError(
            f"{quoted(value)} needs the unit of the travel times: give --time-unit (time_unit=) "
            "seconds, minutes or hours, or if the costs are distances --speed (speed=)"
        )
    if isinstance(moment, datetime):
        if origin is None:
            raise InputError(f"{quoted(value)} is a date, where a duration is expected")
        if (moment.tzinfo is None) != (origin.tzinfo is None):
            raise InputError(f"{quoted(value)}: give every time its time zone, or none")
        moment -= origin
    return moment / timedelta(seconds=float(unit.size))


def _after(origin: datetime, elapsed: timedelta) -> datetime:
    """In the origin's zone, whose clocks may have changed meanwhile."""
    if origin.tzinfo is None:
        return origin + elapsed
    return (origin.astimezone(UTC) + elapsed).astimezone(origin.tzinfo)


def clock_text(
    seconds: float, with_seconds: bool | None = None, origin: datetime | None = None
) -> str:
    """To the nearest second. With no `origin` to date it from, the hours go on past midnight."""
    minutes, rest = divmod(round(abs(seconds)), 60)
    shown = bool(rest) if with_seconds is None else with_seconds
    if origin:
        with suppress(OverflowError):
            moment = _after(origin, timedelta(seconds=round(seconds)))
            return moment.isoformat(" ", "seconds" if shown else "minutes")
    return (
        f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}" + f":{rest:02}" * shown
    )
