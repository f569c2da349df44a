"""Times of day such as 08:30, in the unit of a matrix."""

import re
from datetime import time, timedelta
from numbers import Real

from cpsat_atsp.problem.errors import InputError, quoted

TIME_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK = re.compile(r"(\d{1,4})(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?|h|uhr)?")


def seconds_in(value: object) -> float | None:
    """Since midnight, or of a duration. None if it is neither a clock time nor a duration."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    found = _CLOCK.fullmatch(str(value).strip().lower()) if isinstance(value, str | time) else None
    if not found or not (found[2] or found[4]) or (found[4] and not 1 <= int(found[1]) <= 12):
        return None
    hours = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
    return 3600 * hours + 60 * int(found[2] or 0) + float(found[3] or 0)


def in_unit(value: object, unit: str | None) -> float:
    """A number is in the unit already."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    if (seconds := seconds_in(value)) is None:
        raise InputError(f"{quoted(value)} is neither a number nor a time such as 08:30")
    if unit is None:
        raise InputError(
            f"{quoted(value)} needs the unit of the travel times: give --time-unit (time_unit=) "
            "seconds, minutes or hours"
        )
    return seconds / TIME_UNITS[unit]


def clock_text(seconds: float, with_seconds: bool | None = None) -> str:
    """To the nearest second. The hours go on past midnight."""
    minutes, rest = divmod(round(abs(seconds)), 60)
    shown = bool(rest) if with_seconds is None else with_seconds
    return (
        f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}" + f":{rest:02}" * shown
    )
