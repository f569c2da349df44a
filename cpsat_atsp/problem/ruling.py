"""Put an instance under rules, once they are known to suit it."""

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.data import AnyInstance
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.numbering import stop_name
from cpsat_atsp.problem.rules.rule_set import Rules


def under(instance: AnyInstance, rules: Rules) -> AnyInstance:
    """The instance with these rules in place of its own."""
    if not (rules.stated or len(rules.late)):  # an infinite late penalty overrules a later default
        return evolve(instance, rules=None)
    for node in rules.named_stops & rules.penalties.keys():
        name = stop_name(instance, node)
        raise InputError(
            f"{name} has a penalty, but can't be optional: a precedence or a fixed arc names it. "
            "Leave the penalty of each such stop blank"
        )
    ruled = evolve(instance, rules=rules)
    if not rules.windows:
        return ruled
    times = rules.windows.times
    has_ways = instance.extras.predecessors is not None
    if times is not None and has_ways and not instance.extras.is_timed_by_speed:
        raise InputError("with --revisit the costs must be the travel times: they choose the ways")
    travel = np.where(instance.allowed, instance.costs if times is None else times, 0)
    if not (is_time := (travel >= 0) & (travel < np.inf)).all():
        i, j = np.argwhere(~is_time)[0]
        fault = "negative" if travel[i, j] < 0 else "missing"
        advice = "; if the costs aren't times, give --times (times=)" * (times is None)
        raise InputError(
            f"the travel time from {stop_name(instance, i)} to {stop_name(instance, j)} "
            f"is {fault}{advice}"
        )
    if ruled.timetable and not ruled.timetable.is_exact:
        note = "times rounded for the solver, in the route's favour; tours are checked in your own"
        return evolve(ruled, notes=tuple(dict.fromkeys([*ruled.notes, note])))
    return ruled
