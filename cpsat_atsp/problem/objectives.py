"""Put penalties and goals into a tour problem's weights, and value a tour by them."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.checker import trip_of
from cpsat_atsp.problem.costing import path_cost, with_penalties_paid
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.late_weights import late_value_of, with_late_weights
from cpsat_atsp.problem.rules.goal import COST, FINISH, Goal
from cpsat_atsp.problem.scaling import scale_costs
from cpsat_atsp.problem.tours import successors


def weighted(problem: Instance, minimize: str) -> Instance:
    """An optional stop gets an arc to itself, which weighs its penalty.

    For a goal in time, the other arcs weigh their legs.
    """
    if (rules := problem.rules) is None or (
        minimize == COST and not (rules.penalties or rules.late)
    ):
        return problem
    optional, penalties = list(rules.penalties), np.array([*rules.penalties.values()], float)
    costs, allowed = np.where(problem.allowed, problem.costs, 0), problem.allowed.copy()
    allowed[optional, optional] = True
    if (windows := rules.windows) and windows.times is None:
        windows = evolve(windows, times=costs.copy())
    if windows and windows.leaves_when_needed and minimize == FINISH:
        raise InputError(
            "finish counts from the start's earliest time; among dates, give it one, or --leave-at"
        )
    if rules.late:
        costs[optional, optional] = penalties
        timed = evolve(problem, rules=evolve(rules, windows=windows))
        return with_late_weights(timed, costs, allowed, minimize)
    if minimize == COST:
        costs[optional, optional] = penalties
        scaled, rules = scale_costs(costs), evolve(rules, windows=windows)
        problem = evolve(
            problem, decimals=scaled.decimals, unrounded=None if scaled.exact else costs
        )
        return evolve(problem, weights=scaled.weights, allowed=allowed, rules=rules)
    assert windows
    table = windows.timetable(costs, allowed, penalties)
    weights = table.legs * allowed
    weights[optional, optional] = table.in_ticks(penalties)
    goal = Goal(minimize, table)
    is_plain = table.is_exact and not goal.waits and (windows.latest == math.inf).all()
    rules = evolve(rules, windows=None if is_plain else windows, goal=goal)
    return evolve(problem, weights=weights, allowed=allowed, unrounded=None, rules=rules)


def value_of(problem: Instance, tour: Sequence[int]) -> tuple[int, float]:
    """A valid tour's weight, and its objective in the user's own numbers."""
    if problem.rules and problem.rules.pricing:
        return late_value_of(problem, tour)
    goal, windows = goal_of(problem), problem.rules and problem.rules.windows
    own = problem.weights[np.arange(problem.n), successors(tour, problem.n)]
    weight = int(own.sum())
    if goal and windows:
        duration = windows.duration(trip_of(problem, tour), goal.name)
        objective = with_penalties_paid(problem, tour, duration)
        if goal.waits:
            ticks = duration * goal.per_unit + int(np.delete(own, tour).sum())
            weight = max(weight, math.floor(ticks) - goal.slack if goal.slack else round(ticks))
        return weight, objective
    if goal:
        return weight, weight / goal.per_unit if goal.per_unit > 1 else weight
    path = [*tour, tour[0]] if len(tour) > 1 else list(tour)
    return weight, with_penalties_paid(problem, tour, path_cost(problem, path))
