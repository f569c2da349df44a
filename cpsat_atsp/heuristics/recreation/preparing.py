"""Turn a tour problem into what the kernels of ruin and recreate read.

It needs no presolve, so that the search can start before that has ended.
"""

import numpy as np

from cpsat_atsp.heuristics.recreation.route import Problem, StopLists, Times
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.minima import least_by_block
from cpsat_atsp.problem.rules.goal import DURATION
from cpsat_atsp.problem.rules.kind import as_array
from cpsat_atsp.problem.rules.timing.segments import StopWindows, visit

_NEIGHBOURS = 20
_SAMPLED_ROWS = 200
_SHARE_OF_LEGS = 0.01  # which decides between equal costs, as in a hunt for prizes
_SHARE_OF_WAITING = 0.2  # that counts against a neighbour, since other stops can fill it


def problem_of(instance: Instance) -> Problem:
    n = instance.n
    # An arc that only windows rule out is better left to the price of time warp.
    forbidden = _forbidding_cost(instance)
    costs = np.ascontiguousarray(np.where(instance.allowed, instance.weights, forbidden))
    np.fill_diagonal(costs, instance.weights.diagonal())
    costs[0, 0] = forbidden
    for a, b in _fixed_edges(instance):
        costs[[a, b], [b, a]] -= forbidden
    earlier, later = as_array(instance.rules.before if instance.rules else ())
    is_between_stops = (earlier > 0) & (later > 0)
    earlier, later = earlier[is_between_stops], later[is_between_stops]
    times = _times_of(instance)
    return Problem(
        costs=costs,
        is_optional=instance.allowed.diagonal().copy(),
        predecessors=_lists(n, later, earlier),
        successors=_lists(n, earlier, later),
        near=_near_stops(instance, costs, times),
        times=times,
    )


def weight_left_out(instance: Instance) -> int:
    """What a valid route weighs more than the kernels count."""
    all_penalties = sum(instance.weights.diagonal()[instance.allowed.diagonal()].tolist())
    return all_penalties + len(_fixed_edges(instance)) * _forbidding_cost(instance)


def sampled(matrix: Ints, instance: Instance) -> Floats:
    """Some rows of a matrix, evenly spread, with infinity where there is no arc."""
    rows = np.arange(0, instance.n, instance.n // _SAMPLED_ROWS + 1)
    values = np.where(instance.allowed[rows], matrix[rows], np.inf)
    values[np.arange(len(rows)), rows] = np.inf
    return values


def typical(values: Floats) -> float:
    """The median size of those that are finite."""
    finite = values[np.isfinite(values)]
    return float(np.median(np.abs(finite))) if finite.size else 0.0


def _forbidding_cost(instance: Instance) -> int:
    """More than a route can gain by a forbidden arc, or by leaving out a fixed edge."""
    n, table = instance.n, instance.timetable
    dearest = max(int(instance.weights.max()), -int(instance.weights.min()))
    for_time = table.most_late_weight + table.span * table.wait_weight if table else 0
    return min(2**60 // n, (dearest + 1) * 2 * n + int(for_time))


def _fixed_edges(instance: Instance) -> list[tuple[int, int]]:
    return instance.rules.joined.distinct() if instance.rules else []


def _times_of(instance: Instance) -> Times:
    table, goal = instance.timetable, goal_of(instance)
    if table is None:
        zeros = np.zeros(instance.n, np.int64)
        windows = StopWindows.one_each(zeros, zeros)
        no_legs = np.zeros((0, 0), np.int64)
        return Times(no_legs, windows, visit(0, 0), visit(0, 0), 0, False, zeros, zeros)
    opens, closes = int(table.earliest[0]), int(table.latest[0])
    may_leave_later = goal is not None and goal.name == DURATION
    first, spans = table.spans(table.earliest, table.latest)
    return Times(
        legs=np.ascontiguousarray(table.legs),
        windows=StopWindows(first, spans[:, 0].copy(), spans[:, 1].copy()),
        departure=visit(opens, closes if may_leave_later else opens),
        homecoming=visit(opens, closes),
        wait_weight=int(table.wait_weight) if goal and goal.waits else 0,
        has_lateness=bool(table.has_lateness),
        due=np.array(table.due, np.int64),
        late_weights=np.array(table.late_weights, np.int64),
    )


def _lists(n: int, owners: Ints, members: Ints) -> StopLists:
    by_owner = np.argsort(owners, kind="stable")
    return StopLists(np.searchsorted(owners[by_owner], np.arange(n + 1)), members[by_owner])


def _near_stops(instance: Instance, costs: Ints, times: Times) -> Ints:
    """Those that are cheap to go to or come from, and whose windows suit that order.

    The measure is that of Vidal, Crainic, Gendreau and Prins (2013).
    """
    table = instance.timetable
    if table is None:
        return least_by_block(
            instance.n, lambda rows: np.minimum(costs[rows], costs[:, rows].T), _NEIGHBOURS
        )
    cost_of_tick = max(1.0, typical(sampled(costs, instance)))
    cost_of_tick /= max(1.0, typical(sampled(times.legs, instance)))
    opens = table.earliest
    closes = np.where(table.late_weights > 0, np.maximum(table.due, opens), table.latest)

    def remoteness(costs: Ints, legs: Ints, tails: Ints, heads: Ints) -> Floats:
        waiting = (opens[heads] - closes[tails] - legs).clip(0)
        time_warp = (opens[tails] + legs - closes[heads]).clip(0)
        ticks = _SHARE_OF_LEGS * legs + _SHARE_OF_WAITING * waiting + time_warp
        return costs + cost_of_tick * ticks

    def either_way(rows: slice) -> Floats:
        others = np.arange(instance.n)
        own = others[rows, None]
        going = remoteness(costs[rows], times.legs[rows], own, others)
        coming = remoteness(costs[:, rows].T, times.legs[:, rows].T, others, own)
        return np.minimum(going, coming)

    return least_by_block(instance.n, either_way, _NEIGHBOURS)
