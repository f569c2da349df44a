"""Say when a route starts."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.data import AnyInstance
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.stated_windows import UNIX_TIMES, offsets_in
from cpsat_atsp.problem.measures.clock_times import Time, as_time, in_unit
from cpsat_atsp.problem.measures.shifts import DAY
from cpsat_atsp.problem.rules.windows import Windows
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.problem.travel_times import check_travel_times, with_timing


def leaving_at(instance: AnyInstance, stated: Any, time_unit: str | None = None) -> AnyInstance:
    """The instance for a route that starts at this time, whenever its start opens."""
    if stated is None:
        return instance
    instance = with_timing(instance, [], {}, None, time_unit, is_needed=True)
    check_travel_times(instance, "--leave-at needs")
    assert instance.rules and instance.rules.windows
    hours = instance.rules.windows
    with blaming("--leave-at"):
        time = _as_the_windows_are(as_time(stated), hours, stated)
        if isinstance(time, datetime) and hours.origin is None:
            # Windows without a date count from midnight, which is then this day's.
            hours = evolve(hours, origin=time.replace(hour=0, minute=0, second=0, microsecond=0))
        leave_at = in_unit(time, hours.unit, hours.origin)
    hours = evolve(
        hours,
        leave_at=leave_at,
        offsets=hours.offsets | offsets_in([time]),
        by_the_clock=hours.by_the_clock or not isinstance(time, float),
    )
    return under(instance, evolve(instance.rules, windows=hours))


def _as_the_windows_are(time: Time, hours: Windows, stated: Any) -> Time:
    """Among dates it needs one too, unless they are all of one day."""
    if isinstance(time, float) and not math.isfinite(time):
        raise InputError(f"{quoted(stated)} is no time")
    if hours.origin is None or isinstance(time, datetime):
        return time
    if isinstance(time, timedelta):
        limits = np.append(hours.earliest, hours.latest) * (hours.clock_size or 1)
        limits = limits[np.isfinite(limits)]
        if ((limits >= 0) & (limits <= DAY)).all():
            return time
    elif hours.origin.tzinfo:
        for seconds in (time, time / 1000):
            if UNIX_TIMES[0] <= seconds <= UNIX_TIMES[1]:
                return datetime.fromtimestamp(seconds, UTC)
    example = hours.origin.replace(hour=8).isoformat(" ", "minutes")
    raise InputError(f"the windows have dates, so {quoted(stated)} needs one, as in '{example}'")
