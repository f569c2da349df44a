"""Give an instance windows, service times and travel times, all in one unit."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.data import AnyInstance, InstanceData
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.objects import IN_SECONDS, matrix_from
from cpsat_atsp.problem.inputs.stated_rules import times_for
from cpsat_atsp.problem.inputs.stated_windows import StatedService, StatedWindow, with_windows
from cpsat_atsp.problem.measures.clock_times import TIME_UNITS
from cpsat_atsp.problem.measures.shifts import Shifts
from cpsat_atsp.problem.measures.units import SECONDS, UNITS, Unit, is_known, is_no_time
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.rules.windows import Windows

_LONGEST_LEG = 10**6  # beside longer ones, 1,800,000,000 is just a number


def with_timing(
    instance: AnyInstance,
    windows: Sequence[StatedWindow],
    service: Mapping[int, StatedService],
    times: Any,
    time_unit: str | None,
    depot: int | None = None,
    is_needed: bool = False,
) -> AnyInstance:
    """With these windows, service times and travel times as well. `under` then checks them."""
    if not (windows or service or times is not None or is_needed):
        return instance
    if time_unit is not None and not (isinstance(time_unit, str) and time_unit in TIME_UNITS):
        raise InputError(
            f"the time unit is one of {', '.join(TIME_UNITS)}, not {quoted(time_unit)}"
        )
    rules, extras, notes = instance.rules or Rules(), instance.extras, list(instance.notes)
    known = rules.windows or Windows.wide_open(instance.n)
    if times is None and known.times is None and extras.read_travel_times:
        times = extras.read_travel_times()
        notes.append("under windows, the file's travel times are used beside its costs after all")
    stated = extras.unit if known.times is None else known.unit
    if times is not None:
        matrix, stated = _travel_times(instance, times, time_unit)
        known = evolve(known, times=matrix)
    unit = known.unit if time_unit is None else UNITS[time_unit]
    if stated and stated.dimension == "time" and is_known(stated):
        if time_unit not in (None, stated.name):
            raise InputError(
                f"--time-unit is {time_unit}, but the travel times are in {stated.name}"
            )
        unit = stated
    if unit is None and known.times is None and _has_clock_times(windows, service):
        _refuse_costs_that_are_no_times(extras.unit, False, "windows need")
    if depot is None:
        depot = (extras.ends and extras.ends.start) or 0
    travel = instance.costs if known.times is None else known.times
    shortest = np.where(instance.allowed, travel, np.inf).min(axis=1)
    may_be_unix = unit is not None or not (shortest[shortest < np.inf] > _LONGEST_LEG).any()
    known = with_windows(
        evolve(known, unit=unit), windows, {**extras.service, **service}, depot, may_be_unix, notes
    )
    return evolve(
        instance,
        notes=tuple(dict.fromkeys(notes)),
        extras=evolve(extras, service={}),
        rules=evolve(rules, windows=known),
    )


def with_shifts(instance: AnyInstance, stated: object, time_unit: str | None) -> AnyInstance:
    """With these shifts in place of any that it has. A route checks them against its times."""
    if stated is None:
        return instance
    with blaming("--shifts"):
        shifts = Shifts.of(stated)
    instance = with_timing(instance, [], {}, None, time_unit, is_needed=True)
    assert instance.rules and instance.rules.windows
    windows = evolve(instance.rules.windows, shifts=shifts)
    return evolve(instance, rules=evolve(instance.rules, windows=windows))


def _travel_times(
    instance: InstanceData, given: Any, time_unit: str | None
) -> tuple[Floats, Unit | None]:
    if isinstance(given, InstanceData):
        times, own, unit = given.costs, given.labels, given.extras.unit
        if unit and not _may_be_a_time(unit, time_unit is not None):
            source = given.extras.source or given.name
            raise InputError(f"{source} holds {unit.name}, and only a time can be a travel time")
    else:
        notes: list[str] = []
        with blaming("the travel times"):
            times, names = matrix_from(given, False, notes)
        own, unit = tuple(names) if names else None, unit_in(notes)
    if len(times) != instance.n:
        raise InputError(f"the travel times are for {len(times)} stops, not {instance.n}")
    return np.where(instance.allowed, times_for(times, own, instance.labels), 0.0), unit


def _may_be_a_time(unit: Unit, is_vouched_for: bool) -> bool:
    return unit.dimension == "time" or (is_vouched_for and not is_no_time(unit))


def check_travel_times(instance: InstanceData, needing: str = "windows need") -> None:
    """Refuse windows beside costs that are no times.

    This waits until the instance is solved, since a later `with_rules` may bring travel times.
    """
    windows = instance.rules and instance.rules.windows
    if windows and windows.times is None:
        needing = "shifts need" if windows.shifts else needing
        with blaming(instance.extras.source or instance.name):
            _refuse_costs_that_are_no_times(instance.extras.unit, bool(windows.unit), needing)


def _refuse_costs_that_are_no_times(unit: Unit | None, is_vouched_for: bool, needing: str) -> None:
    if unit is None or _may_be_a_time(unit, is_vouched_for):
        return
    offers = ["give those with --times (times=)"]
    if unit.dimension == "length":
        offers.append("a speed, as in --speed 30km/h (speed=)")
    if not is_no_time(unit):
        offers.append("--time-unit (time_unit=) if they are times")
    raise InputError(
        f"the costs are {unit.name}, and {needing} travel times; {', or '.join(offers)}"
    )


def _has_clock_times(windows: Sequence[StatedWindow], service: Mapping[int, StatedService]) -> bool:
    stated = [limit for each in windows for limit in (each.earliest, each.latest)]
    stated += [each.duration for each in service.values()]
    return any(isinstance(each, str | timedelta | datetime) for each in stated)


def unit_in(notes: Sequence[str]) -> Unit | None:
    """The unit of a matrix of Python objects, by the notes that reading it left."""
    return SECONDS if IN_SECONDS in notes else None
