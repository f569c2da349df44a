"""What a route costs and when it is where, in the user's own numbers, whatever rules it breaks."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import frozen

from cpsat_atsp.problem.checker import schedule_of, trip_of
from cpsat_atsp.problem.costing import path_cost, skipped_by, without_noise
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.problem.rules.rule_set import Rules

_DECIMALS_OF_A_TIME = 9


@frozen(kw_only=True)
class Appraisal:
    """Each field is the `Result`'s of the same name."""

    objective: float
    goal_value: float
    travel_cost: float
    skipped: list[int]
    penalties: list[float]
    schedule: list[dict[str, Any]] | None
    lateness: list[float] | None
    late_penalties: list[float] | None


def appraise(route: Route, nodes: Sequence[int]) -> Appraisal:
    """For an order from the route's start, in which each arc exists."""
    instance, rules = route.instance, route.instance.rules or Rules()
    travel_cost = path_cost(instance, route.path_of(nodes))
    skipped = [node for node in skipped_by(instance, nodes) if node in rules.penalties]
    penalties = [rules.penalties[node] for node in skipped]

    goal_value: float | Decimal = travel_cost
    schedule, late = None, None
    if rules.windows:
        problem = route.with_all_arcs()
        assert problem.rules and problem.rules.windows
        windows, prices = problem.rules.windows, problem.rules.late
        trip = trip_of(problem, route.to_problem(nodes))
        schedule = schedule_of(problem, route.visits(nodes))
        if route.goal != COST:
            goal_value = windows.duration(trip, route.goal)
        if rules.late:
            delays = [(0, Decimal(0)), *windows.lateness(trip)]
            delays = route.for_user(delays, len(nodes))
            late = [(delay, prices.charge(node, delay)) for node, delay in delays]

    charges = [charge for _, charge in late or () if charge]
    has_times = bool(charges) or route.goal != COST
    return Appraisal(
        objective=_total([goal_value, *penalties, *charges], has_times),
        goal_value=_total([goal_value], route.goal != COST),
        travel_cost=travel_cost,
        skipped=skipped,
        penalties=penalties,
        schedule=schedule,
        lateness=None if late is None else [_shown(delay) for delay, _ in late],
        late_penalties=None if late is None else [_shown(charge) for _, charge in late],
    )


def _total(parts: list[float | Decimal], has_times: bool) -> float:
    """The sum in the user's own decimals. Times may have thirds in them, which leave noise."""
    if len(parts) == 1 and not has_times:
        assert not isinstance(parts[0], Decimal)
        return parts[0]
    total = float(sum(Fraction(str(part)) for part in parts))
    return without_noise(total) if has_times or total.is_integer() else total


def _shown(value: Decimal) -> float:
    """A difference of two times has their noise, which may be far above its own last digit."""
    number = without_noise(value)
    rounded = without_noise(round(number, _DECIMALS_OF_A_TIME))
    return rounded if abs(rounded - number) <= 1e-11 * abs(number) else number
