"""Give an instance its penalties, for stops left out and for stops served late."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.data import AnyInstance, InstanceData
from cpsat_atsp.problem.errors import InputError, blaming
from cpsat_atsp.problem.inputs.prices import StatedPrice, is_time, price_of
from cpsat_atsp.problem.inputs.stated_rules import with_penalties
from cpsat_atsp.problem.measures.clock_times import TIME_UNITS
from cpsat_atsp.problem.measures.units import SOME_TIME, UNITS, Unit
from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.problem.rules.rule_set import Rules

Prices = Mapping[int, StatedPrice]


def time_unit_of(instance: InstanceData) -> Unit | None:
    """The unit of the travel times."""
    windows = instance.rules and instance.rules.windows
    if windows and (windows.unit or windows.times is not None):
        return windows.unit
    return instance.extras.unit if is_time(instance.extras.unit) else None


def objective_unit_of(instance: InstanceData, minimize: str) -> Unit | None:
    windows = instance.rules and instance.rules.windows
    are_costs_times = bool(windows and windows.times is None and windows.unit)
    return time_unit_of(instance) if minimize != COST or are_costs_times else instance.extras.unit


def with_costs_in(instance: AnyInstance, time_unit: str) -> AnyInstance:
    """Take the user's word that the costs are times, if nothing else says what they are."""
    windows, extras = instance.rules and instance.rules.windows, instance.extras
    has_own_times = (windows and windows.times is not None) or extras.read_travel_times
    if has_own_times or extras.unit not in (None, SOME_TIME) or time_unit not in TIME_UNITS:
        return instance
    return evolve(instance, extras=evolve(extras, unit=UNITS[time_unit]))


def with_prices(
    instance: AnyInstance, skipping: Prices, lateness: Prices, time_unit: str | None
) -> AnyInstance:
    """With these stops' own penalties as well. `under` then checks them.

    The goal isn't known yet. So a time counts in the costs' unit, or else in the travel times'.
    """
    if not (skipping or lateness):
        return instance
    prices = [each.price for each in (*skipping.values(), *lateness.values())]
    if time_unit and any(price.is_a_time or price.per for price in prices):
        instance = with_costs_in(instance, time_unit)
    time, unit = time_unit_of(instance), objective_unit_of(instance, COST)
    if is_time(time) and not is_time(unit):
        unit = time

    def numbers(stated: Prices) -> dict[int, float]:
        found = {}
        for node, (price, place) in stated.items():
            with blaming(place):
                found[node] = price.in_units(unit, time)
        return found

    rules, extras = instance.rules or Rules(), instance.extras
    if any(price.is_a_time for price in prices):
        extras = evolve(extras, penalty_unit=unit)
    penalties = with_penalties(rules.penalties, numbers(skipping))
    rules = evolve(rules, penalties=penalties, late=rules.late | numbers(lateness))
    return evolve(instance, extras=extras, rules=rules)


def with_default_prices(
    instance: InstanceData, minimize: str, skip_penalty: Any, late_penalty: Any
) -> Rules:
    """The instance's rules, with these penalties wherever a stop has none of its own."""
    rules, unit = instance.rules or Rules(), objective_unit_of(instance, minimize)
    stated = instance.extras.penalty_unit
    if stated and stated != unit:
        own = f"is in {unit.name}" if unit else "has no known unit"
        raise InputError(
            f"the penalties are times, taken in {stated.name}, and the {minimize} {own}; "
            "give them as plain numbers, or choose another goal with --minimize"
        )
    if skip_penalty is not None:
        with blaming("--skip-penalty"):
            price = price_of(skip_penalty).in_units(unit)
        others = sorted(set(range(instance.n)) - rules.named_stops)
        penalties = with_penalties(dict.fromkeys(others, price), rules.penalties)
        rules = evolve(rules, penalties=penalties)
    if late_penalty is not None:
        with blaming("--late-penalty"):
            price = price_of(late_penalty, True).in_units(unit, time_unit_of(instance))
        rules = evolve(rules, late=dict.fromkeys(stops_with_deadlines(rules), price) | rules.late)
    return rules


def stops_with_deadlines(rules: Rules) -> list[int]:
    return np.flatnonzero(rules.windows.latest < math.inf).tolist() if rules.windows else []


def with_soft_deadlines(rules: Rules) -> Rules:
    """The rules as a tour problem has them: see `Lateness`."""
    deadlines = stops_with_deadlines(rules)
    late = {
        node: rules.late[node] for node in deadlines if rules.late.get(node, math.inf) < math.inf
    }
    if not (rules.windows and late):
        return evolve(rules, late={})
    return evolve(rules, late=late, windows=rules.windows.with_soft_deadlines(list(late)))
