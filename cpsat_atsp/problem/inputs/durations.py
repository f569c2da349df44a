"""A time given as a number, under a heading that may state its unit."""

from datetime import timedelta

from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.measures.units import METRES, MINUTES, Unit, is_known

LONGEST = 10**12  # seconds; anything longer stands for no limit


def with_unit(number: float, unit: Unit | None) -> float | timedelta:
    """A duration if the unit is known. A bare number counts in that of the travel times."""
    unit = MINUTES if unit == METRES else unit  # as under 'service (m)'
    if unit is None or not is_known(unit):
        return number
    if unit.dimension != "time":
        raise InputError(f"its heading says {unit.name}, which are no time")
    seconds = number * unit.size
    is_unix_time = 10**9 < seconds < 2**32 and unit.size <= 1
    if is_unix_time or not abs(seconds) < LONGEST:
        return float(seconds) if is_unix_time else number * float("inf")
    return timedelta(seconds=seconds)
