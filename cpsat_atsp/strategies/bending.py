"""Penalties to offer where no route obeys every rule, in numbers that suit the instance."""

import numpy as np

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.penalising import stops_with_deadlines
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.goal import COST, DURATION, FINISH
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.runs.result import Result

_TIMES_AS_DEAR = 10  # a penalty is, as the travel that it could save


def ways_to_bend_the_rules(result: Result, route: Route) -> list[str]:
    """Each ends in options that can be added to the command as they stand."""
    rules, offers = route.instance.rules or Rules(), []
    is_our_own = result.reduced and (result.formulation, result.solver) == ("circuit", "cp-sat")
    add = "add" if is_our_own else "leave out --formulation, --solver and --no-reduce, and add"
    if any(node not in rules.late for node in stops_with_deadlines(rules)):
        options = f"--late-penalty {_plain(_late_penalty(route))}"
        if route.goal == DURATION:
            options = f"--minimize {COST if route.leaves_when_needed else FINISH} {options}"
        offers.append(f"to let stops be late, at a price for each unit of time, {add} {options}")
    settled = {route.start, route.end, *rules.named_stops, *rules.penalties}
    is_restricted = rules.windows or route.instance.arcs < route.instance.n * (route.instance.n - 1)
    if is_restricted and not settled.issuperset(range(route.instance.n)):
        options = f"--skip-penalty {_plain(_skip_penalty(route))}"
        offers.append(f"to leave out the stops that don't fit, {add} {options}")
    return offers


def _late_penalty(route: Route) -> float:
    """To be late by the time of a usual leg costs as much as ten such legs."""
    hours, instance = route.hours, route.instance
    if route.goal != COST or not hours or hours.times is None:
        return _TIMES_AS_DEAR
    usual_cost = _usual(instance.costs[instance.allowed])
    return _TIMES_AS_DEAR * usual_cost / _usual(hours.times[instance.allowed])


def _skip_penalty(route: Route) -> float:
    """So dear that a stop is left out only where it doesn't fit."""
    hours, instance = route.hours, route.instance
    if route.goal == COST or not hours:
        return _TIMES_AS_DEAR * _usual(instance.costs[instance.allowed])
    times = instance.costs if hours.times is None else hours.times
    busy = _TIMES_AS_DEAR * (_usual(times[instance.allowed]) + hours.service.max())
    openings = hours.earliest[np.isfinite(hours.earliest)]
    longest_wait = np.ptp(openings) if openings.size else 0
    return float(busy + longest_wait)


def _usual(legs: Floats) -> float:
    sizes = np.abs(legs[legs != 0])
    return float(np.median(sizes)) if sizes.size else 1.0


def _plain(number: float) -> str:
    """To one digit, and with no exponent."""
    return np.format_float_positional(float(f"{number:.1g}"), trim="-")
