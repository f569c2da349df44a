"""Find where a stop is best put into a route, and in which of its windows.

On a short route every place that the precedences allow is tried. On a long one, only those next to
the stop's near stops are, and now and then all if none of those is on time.
"""

import math
from typing import NamedTuple

from cpsat_atsp.heuristics.recreation.route import (
    ABSENT,
    Problem,
    Route,
    StopLists,
    added_lateness_weight,
    is_timed,
    lateness_weight,
    prefix_to,
    suffix_from,
    whole_segment,
)
from cpsat_atsp.problem.kernels import IntVector, helper, random_below
from cpsat_atsp.problem.rules.timing.segments import TimeSegment, earliest_end, joined, visit

NOWHERE = -1
_BLINK = 64  # one better place in so many is passed over, for variety
_LATE_PLACES_PER_SCAN = 16


class Prices(NamedTuple):
    """What steers the search beside the true weights, for each tick."""

    time_warp: float
    travel: float  # leaves room in a full day for further stops


class Place(NamedTuple):
    before: int  # the stop to come after, or `NOWHERE`
    window: int
    value: float  # what the insertion adds
    adds_warp: bool


class Walk(NamedTuple):
    """Space for a depth-first walk over precedences."""

    stack: IntVector
    is_seen: IntVector  # by stop


class Request(NamedTuple):
    """One stop to put in, with what all its places share."""

    stop: int
    prices: Prices
    whole: TimeSegment  # of the route as it is


@helper
def best_place(
    problem: Problem,
    route: Route,
    stop: int,
    most: float,
    prices: Prices,
    is_thorough: bool,
    walk: Walk,
    random: IntVector,
) -> Place:
    """The place that adds least, if any adds less than `most`."""
    request = Request(stop, prices, whole_segment(problem, route))
    first = _nearest_relative(problem.predecessors, route, stop, 1, walk)
    end = _nearest_relative(problem.successors, route, stop, -1, walk)
    best = Place(NOWHERE, 0, most, False)
    if end and route.rank[end] <= route.rank[first]:  # as only a circle of precedences brings about
        return best
    if not is_thorough:
        for choice in range(2 * problem.near.shape[1]):
            near = problem.near[stop, choice >> 1]
            if route.rank[near] == ABSENT:
                continue
            before = route.previous[near] if choice & 1 else near
            rank = route.rank[before]
            if rank >= route.rank[first] and not (end and rank >= route.rank[end]):
                best = _better_place(problem, route, request, before, best, random)
        may_stay_out = most < math.inf
        is_content = not best.adds_warp or random_below(random, _LATE_PLACES_PER_SCAN) > 0
        if (best.before != NOWHERE or may_stay_out) and is_content:
            return best
    before = first
    while True:
        best = _better_place(problem, route, request, before, best, random)
        before = route.next[before]
        if before == end:
            return best


@helper
def _better_place(
    problem: Problem, route: Route, request: Request, before: int, best: Place, random: IntVector
) -> Place:
    """The place after `before` if it beats `best`, and otherwise that."""
    costs, times = problem.costs, problem.times
    stop, prices, whole = request
    after = route.next[before]
    detour = costs[before, stop] + costs[stop, after] - route.cost_out[before]
    # At best the stop fills all the waiting, and a detour can be quicker than the direct way.
    least = detour - times.wait_weight * whole.waiting - prices.time_warp * whole.time_warp
    if prices.travel:
        longer = times.legs[before, stop] + times.legs[stop, after] - route.leg_out[before]
        least += prices.travel * longer
    if least >= best.value or (best.before != NOWHERE and random_below(random, _BLINK) == 0):
        return best
    if not is_timed(problem):
        return Place(before, 0, least, False)

    prefix = prefix_to(times, route, before)
    suffix = suffix_from(times, route, after)
    leg_in, leg_out = times.legs[before, stop], times.legs[stop, after]
    windows = times.windows
    for window in range(windows.first[stop], windows.first[stop + 1]):
        until_stop = joined(prefix, leg_in, visit(windows.opens[window], windows.closes[window]))
        longer_route = joined(until_stop, leg_out, suffix)
        value = least + times.wait_weight * longer_route.waiting
        value += prices.time_warp * longer_route.time_warp
        if times.has_lateness and value < best.value:
            start = earliest_end(until_stop)
            value += lateness_weight(times, stop, start)
            value += added_lateness_weight(times, route, after, start + leg_out, best.value - value)
        if value < best.value:
            best = Place(before, window, value, longer_route.time_warp > whole.time_warp)
    return best


@helper
def _nearest_relative(relatives: StopLists, route: Route, stop: int, sign: int, walk: Walk) -> int:
    """The route's last predecessor of a stop, or with `sign` -1 its first successor, or else 0.

    Precedences are transitive, so the walk goes on through the relatives that are absent.
    """
    nearest = 0
    walk.stack[0] = stop
    count, done = 1, 0
    while done < count:
        here = walk.stack[done]
        done += 1
        for entry in range(relatives.first[here], relatives.first[here + 1]):
            other = relatives.stops[entry]
            if route.rank[other] != ABSENT:
                if not nearest or sign * route.rank[other] > sign * route.rank[nearest]:
                    nearest = other
            elif other != stop and not walk.is_seen[other]:
                walk.is_seen[other] = True
                walk.stack[count] = other
                count += 1
    for entry in range(1, count):
        walk.is_seen[walk.stack[entry]] = False
    return nearest
