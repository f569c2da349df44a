"""Turn a tour problem into what the kernels of ruin and recreate read.

It needs no presolve, so that the search can start before that has ended.
"""

import numpy as np

from cpsat_atsp.heuristics.construction.windows import all_windows, with_company
from cpsat_atsp.heuristics.recreation.route import Problem, StopLists, Times
from cpsat_atsp.heuristics.scales import cost_of_tick, forbidding_cost
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.minima import least_by_block
from cpsat_atsp.problem.rules.goal import DURATION
from cpsat_atsp.problem.rules.kind import as_array
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.rules.timing.segments import StopWindows, visit

_NEIGHBOURS = 20
_SHARE_OF_LEGS = 0.01  # which decides between equal costs, as in a hunt for prizes
_SHARE_OF_WAITING = 0.2  # that counts against a neighbour, since other stops can fill it


def problem_of(instance: Instance) -> tuple[Problem, int]:
    """With it comes what a valid route weighs more than the kernels count."""
    n = instance.n
    # An arc that only windows rule out is better left to the price of time warp.
    forbidden = forbidding_cost(instance)
    costs = np.ascontiguousarray(np.where(instance.allowed, instance.weights, forbidden))
    np.fill_diagonal(costs, instance.weights.diagonal())
    costs[0, 0] = forbidden
    fixed_edges = instance.rules.joined.distinct() if instance.rules else []
    for a, b in fixed_edges:
        costs[[a, b], [b, a]] -= forbidden
    earlier, later = as_array(instance.rules.before if instance.rules else ())
    is_between_stops = (earlier > 0) & (later > 0)
    earlier, later = earlier[is_between_stops], later[is_between_stops]
    times = _times_of(instance)
    problem = Problem(
        costs=costs,
        is_optional=instance.allowed.diagonal().copy(),
        predecessors=_lists(n, later, earlier),
        successors=_lists(n, earlier, later),
        near=_near_stops(instance, costs, times),
        times=times,
    )
    all_penalties = sum(costs.diagonal()[problem.is_optional].tolist())
    return problem, all_penalties + len(fixed_edges) * forbidden


def _times_of(instance: Instance) -> Times:
    table, goal = instance.timetable, goal_of(instance)
    if table is None:
        zeros = np.zeros(instance.n, np.int64)
        windows = StopWindows.one_each(zeros, zeros)
        no_legs = np.zeros((0, 0), np.int64)
        return Times(no_legs, windows, visit(0, 0), visit(0, 0), 0, False, zeros, zeros)
    opens, closes = int(table.earliest[0]), int(table.latest[0])
    may_leave_later = goal is not None and goal.name == DURATION
    return Times(
        legs=np.ascontiguousarray(table.legs),
        windows=all_windows(table),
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
    tick_cost = cost_of_tick(instance, times.legs)
    opens, closes = _hull(with_company(times.windows, table), table)
    closes = np.where(table.late_weights > 0, table.due.clip(opens, closes), closes)

    def remoteness(costs: Ints, legs: Ints, tails: Ints, heads: Ints) -> Floats:
        waiting = (opens[heads] - closes[tails] - legs).clip(0)
        time_warp = (opens[tails] + legs - closes[heads]).clip(0)
        ticks = _SHARE_OF_LEGS * legs + _SHARE_OF_WAITING * waiting + time_warp
        return costs + tick_cost * ticks

    def either_way(rows: slice) -> Floats:
        others = np.arange(instance.n)
        own = others[rows, None]
        going = remoteness(costs[rows], times.legs[rows], own, others)
        coming = remoteness(costs[:, rows].T, times.legs[:, rows].T, others, own)
        return np.minimum(going, coming)

    return least_by_block(instance.n, either_way, _NEIGHBOURS)


def _hull(windows: StopWindows, table: Timetable) -> tuple[Ints, Ints]:
    """Each stop's first opening and last closing."""
    opens, closes = table.earliest.copy(), table.latest.copy()
    has_any = np.diff(windows.first) > 0
    opens[has_any] = windows.opens[windows.first[:-1][has_any]]
    closes[has_any] = windows.closes[windows.first[1:][has_any] - 1]
    return opens, closes
