"""Weigh costs, time and lateness in one whole unit: exactly, wherever the numbers allow."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.problem.checker import trip_of
from cpsat_atsp.problem.costing import path_cost, with_penalties_paid, without_noise
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.limits import MAX_TOTAL_WEIGHT
from cpsat_atsp.problem.rules.goal import COST, FINISH, Goal
from cpsat_atsp.problem.rules.pricing import Pricing
from cpsat_atsp.problem.rules.timetable import FLOAT_NOISE, Timetable, rounded_down
from cpsat_atsp.problem.scaling import Scaled, scale_costs
from cpsat_atsp.problem.tours import successors

_HEAVIEST_TOUR = 2**50
_LARGEST_DENOMINATOR = 10**6  # of a price such as 10 an hour, for each second
_MOST_PARTS = 10**4  # that a tick's weight is cut into, where ticks must be made coarser for it
_ERROR_OF_AN_ARC = 4  # in weights, when its cost is rounded down


@frozen(eq=False)
class _Numbers:
    """What must be weighed. `costs` is None where the goal is the time."""

    costs: Floats | None
    skip_penalties: Floats
    prices: dict[int, Fraction]

    def room(self, table: Timetable) -> float:
        """The most weights that a unit of the objective can have."""
        late = table.most_ticks_late.tolist()
        worst = sum(float(price) * late[node] for node, price in self.prices.items())
        worst /= table.per_unit
        if self.costs is None:
            worst += table.span / table.per_unit + self.skip_penalties.sum()
        else:
            worst += np.abs(self.costs).max(axis=1).sum()
        heaviest = min(_HEAVIEST_TOUR, MAX_TOTAL_WEIGHT // 4 // len(late))
        dearest = max(map(float, self.prices.values()))
        return heaviest / max(worst, dearest, 1)


def with_late_weights(problem: Instance, costs: Floats, allowed: Mask, minimize: str) -> Instance:
    """The tour problem in weights. `costs` has the skip penalties on its diagonal."""
    rules = problem.rules
    assert rules and rules.windows and minimize in (COST, FINISH)
    optional = list(rules.penalties)
    prices = {node: _as_fraction(price) for node, price in rules.late.items()}
    numbers = _Numbers(costs if minimize == COST else None, costs[optional, optional], prices)
    in_ticks = np.empty(0) if minimize == COST else numbers.skip_penalties
    table = rules.windows.timetable(costs, allowed, in_ticks)
    scaled = scale_costs(costs) if minimize == COST else None

    per_unit = _exact_unit(table, scaled, prices)
    if per_unit is None or per_unit > numbers.room(table):
        parts = math.lcm(*(price.denominator for price in prices.values()))
        parts = min(parts, _MOST_PARTS)
        if table.per_unit * parts > numbers.room(table):
            table = rules.windows.timetable(costs, allowed, in_ticks, numbers.room(table) / parts)
        per_unit = _finest_unit(table, parts, numbers.room(table))

    table, slack = _with_prices(table, prices, per_unit)
    if scaled is None:
        table = evolve(table, wait_weight=per_unit // table.per_unit)
        weights = table.legs * allowed
        weights[optional, optional] = table.in_ticks(numbers.skip_penalties)
        weights *= table.wait_weight
        slack += table.slack * table.wait_weight
    else:
        weights, error = _cost_weights(costs, scaled, per_unit)
        slack += error
    goal = Goal(FINISH, table) if scaled is None else None
    return evolve(
        problem,
        weights=weights,
        allowed=allowed,
        unrounded=costs if scaled and slack else None,
        rules=evolve(rules, goal=goal, pricing=Pricing(table, per_unit, slack)),
    )


def _as_fraction(price: float) -> Fraction:
    """As the user meant it: a sixth, where the float is only near that."""
    written = Fraction(str(price))
    simple = written.limit_denominator(_LARGEST_DENOMINATOR)
    return simple if abs(simple - written) <= FLOAT_NOISE / 4 * price else written


def _exact_unit(table: Timetable, costs: Scaled | None, prices: dict[int, Fraction]) -> int | None:
    """The fewest weights to a unit that make everything whole, if any do."""
    if not table.is_exact or (costs and not costs.exact):
        return None
    of_arcs = 10**costs.decimals if costs else table.per_unit
    of_ticks = ((price / table.per_unit).denominator for price in prices.values())
    return math.lcm(of_arcs, *of_ticks)


def _finest_unit(table: Timetable, parts: int, room: float) -> int:
    """As many weights to a unit as there is room for, with a whole number of them to a tick."""
    if table.per_unit > room:
        raise InputError(
            "the late penalties are too large, and would overflow the solver; "
            "to keep a deadline hard, give it no late penalty"
        )
    per_unit = table.per_unit * parts if table.per_unit * parts <= room else table.per_unit
    while 10 * per_unit <= room:
        per_unit *= 10
    return per_unit


def _with_prices(
    table: Timetable, prices: dict[int, Fraction], per_unit: int
) -> tuple[Timetable, int]:
    """The timetable with its late weights, and how much more lateness may truly weigh."""
    weights, most_late, slack = np.zeros_like(table.due), table.most_ticks_late.tolist(), 0
    for node, price in prices.items():
        if most_late[node]:
            of_a_tick = price * per_unit / table.per_unit
            weights[node] = math.floor(of_a_tick)
            slack += math.ceil(of_a_tick * table.slack + of_a_tick % 1 * most_late[node])
    return evolve(table, late_weights=weights), slack


def _cost_weights(costs: Floats, scaled: Scaled, per_unit: int) -> tuple[Ints, int]:
    """The arcs' weights, and how much more a tour's arcs may truly weigh."""
    factor, rest = divmod(per_unit, 10**scaled.decimals)
    if scaled.exact and not rest:
        return scaled.weights * factor, 0
    return rounded_down(costs * per_unit), _ERROR_OF_AN_ARC * len(costs)


def late_value_of(problem: Instance, tour: Sequence[int]) -> tuple[int, float]:
    """A valid tour's weight, and its objective in the user's own numbers."""
    rules = problem.rules
    assert rules and rules.windows and rules.pricing
    table, per_unit, slack = rules.pricing.timetable, rules.pricing.per_unit, rules.pricing.slack
    trip = trip_of(problem, tour)
    arcs = problem.weights[np.arange(problem.n), successors(tour, problem.n)]
    lateness = rules.windows.lateness(trip)
    duration = rules.windows.duration(trip, FINISH) if rules.goal else None
    if not slack:
        weight = int(arcs.sum())
        if duration is not None:
            skipping = int(np.delete(arcs, tour).sum())
            weight = skipping + round(duration * table.per_unit) * table.wait_weight
        for node, delay in lateness:
            weight += round(delay * table.per_unit) * int(table.late_weights[node])
        return weight, without_noise(weight / per_unit)
    path = [*tour, tour[0]] if len(tour) > 1 else list(tour)
    value = Decimal(str(path_cost(problem, path))) if duration is None else duration
    value += sum(rules.late.charge(node, delay) for node, delay in lateness)
    objective = with_penalties_paid(problem, tour, value)
    weight = math.floor(Fraction(objective) * per_unit) - slack
    return max(int(arcs.sum()), weight), objective
