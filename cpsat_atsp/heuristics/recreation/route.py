"""A route that takes a stop in or out in constant time, for ruin and recreate.

The stops are a doubly linked ring through the depot, which is stop 0. Ranks with wide gaps say
which of two stops comes first. Each stop keeps to one of its windows until it is taken out.

The time segments of the paths up to a stop and from it on are worked out only when they are asked
for. A change spoils those on its far side, so changes that are near each other are cheap however
long the route is.
"""

from typing import NamedTuple

from cpsat_atsp.problem.kernels import BoolVector, IntMatrix, IntVector, Record, Records, helper
from cpsat_atsp.problem.rules.timing.segments import (
    StopWindows,
    TimeSegment,
    earliest_end,
    joined,
    served,
    visit,
)

ABSENT = -1  # as a rank
_END_RANK = 1 << 62


class StopLists(NamedTuple):
    """Stop k's list is `stops[first[k]:first[k + 1]]`."""

    first: IntVector
    stops: IntVector


class Times(NamedTuple):
    """The rules and prices of time, in ticks. Without any, `legs` is empty."""

    legs: IntMatrix
    windows: StopWindows
    departure: TimeSegment  # when the route may leave the depot
    homecoming: TimeSegment  # and when it may be back
    wait_weight: int  # of a tick of waiting
    has_lateness: bool
    due: IntVector  # each stop's soft deadline
    late_weights: IntVector  # of each tick after it


class Problem(NamedTuple):
    costs: IntMatrix  # an optional stop's arc to itself has its penalty
    is_optional: BoolVector
    predecessors: StopLists
    successors: StopLists
    near: IntMatrix  # the stops that each would gladly be next to
    times: Times


class StoredSegment(Record):
    """A `TimeSegment`, in a form that a vector can hold."""

    earliest: int
    latest: int
    span: int
    waiting: int
    time_warp: int


class Totals(Record):
    cost: int  # of the arcs, less the penalty of each optional stop that is served
    travel: int  # the sum of the legs
    missing: int  # stops that must be served and aren't
    timed_until: int  # the last stop whose `prefix` holds
    timed_from: int  # the first stop whose `suffix` holds; 0 is the end


class Route(NamedTuple):
    """Every vector is by stop."""

    next: IntVector
    previous: IntVector
    rank: IntVector
    window: IntVector  # the one that it is served in
    cost_out: IntVector  # of its arc to the next stop
    leg_out: IntVector
    prefix: Records[StoredSegment]  # from the departure to this stop
    suffix: Records[StoredSegment]  # from this stop to the homecoming
    totals: Totals


@helper
def is_timed(problem: Problem) -> bool:
    return len(problem.times.legs) > 0


@helper
def clear(problem: Problem, route: Route) -> None:
    """Make it the route of the depot alone."""
    totals = route.totals
    totals.cost = totals.travel = totals.missing = 0
    totals.timed_until = totals.timed_from = 0
    for stop in range(1, len(route.rank)):
        route.rank[stop] = ABSENT
        totals.missing += not problem.is_optional[stop]
    route.rank[0] = 0
    _connect(problem, route, 0, 0)
    _store(route.prefix[0], problem.times.departure)
    _store(route.suffix[0], problem.times.homecoming)


@helper
def link(problem: Problem, route: Route, before: int, stop: int, window: int) -> None:
    """Put a stop in after another."""
    after = route.next[before]
    _spoil_times(route, before, after)
    if _rank_as_next(route, after) - route.rank[before] < 2:
        _spread_ranks(route)
    route.rank[stop] = (route.rank[before] + _rank_as_next(route, after)) >> 1
    route.window[stop] = window
    _disconnect(route, before)
    _connect(problem, route, before, stop)
    _connect(problem, route, stop, after)
    totals = route.totals
    if problem.is_optional[stop]:
        totals.cost -= problem.costs[stop, stop]
    else:
        totals.missing -= 1


@helper
def unlink(problem: Problem, route: Route, stop: int) -> None:
    """Take a stop out."""
    before, after = route.previous[stop], route.next[stop]
    _spoil_times(route, before, after)
    route.rank[stop] = ABSENT
    _disconnect(route, before)
    _disconnect(route, stop)
    _connect(problem, route, before, after)
    totals = route.totals
    if problem.is_optional[stop]:
        totals.cost += problem.costs[stop, stop]
    else:
        totals.missing += 1


@helper
def prefix_to(times: Times, route: Route, stop: int) -> TimeSegment:
    """The segment from the departure to a stop."""
    last = route.totals.timed_until
    if route.rank[last] < route.rank[stop]:
        segment = _recalled(route.prefix[last])
        while last != stop:
            following = route.next[last]
            segment = joined(segment, route.leg_out[last], _visit_to(times, route, following))
            _store(route.prefix[following], segment)
            last = following
        route.totals.timed_until = stop
    return _recalled(route.prefix[stop])


@helper
def suffix_from(times: Times, route: Route, stop: int) -> TimeSegment:
    """The segment from a stop to the homecoming. Stop 0 is that end itself."""
    first = route.totals.timed_from
    if _rank_as_next(route, first) > _rank_as_next(route, stop):
        segment = _recalled(route.suffix[first])
        while first != stop:
            first = route.previous[first]
            segment = joined(_visit_to(times, route, first), route.leg_out[first], segment)
            _store(route.suffix[first], segment)
        route.totals.timed_from = stop
    return _recalled(route.suffix[stop])


@helper
def whole_segment(problem: Problem, route: Route) -> TimeSegment:
    """The segment of the whole route."""
    if not is_timed(problem):
        return visit(0, 0)
    cut = route.totals.timed_until
    rest = suffix_from(problem.times, route, route.next[cut])
    return joined(_recalled(route.prefix[cut]), route.leg_out[cut], rest)


@helper
def lateness_weight(times: Times, stop: int, start: int) -> int:
    """What it weighs to start a stop's service at this time."""
    return times.late_weights[stop] * max(0, start - times.due[stop])


@helper
def total_lateness_weight(times: Times, route: Route) -> int:
    if not times.has_lateness:
        return 0
    last = route.previous[0]
    homecoming = earliest_end(prefix_to(times, route, last)) + route.leg_out[last]
    total = lateness_weight(times, 0, homecoming)
    while last:
        total += lateness_weight(times, last, earliest_end(_recalled(route.prefix[last])))
        last = route.previous[last]
    return total


@helper
def added_lateness_weight(times: Times, route: Route, stop: int, arrival: int, most: float) -> int:
    """What the rest of the route weighs more if a stop is reached at another time.

    It follows the delay until waiting has absorbed it, and gives up at `most`.
    """
    last = route.previous[0]
    homecoming = earliest_end(prefix_to(times, route, last)) + route.leg_out[last]
    added = 0
    while stop:
        window = route.window[stop]
        start, _ = served(arrival, times.windows.opens[window], times.windows.closes[window])
        former_start = earliest_end(_recalled(route.prefix[stop]))
        if start == former_start or (start > former_start and added >= most):
            return added
        added += lateness_weight(times, stop, start) - lateness_weight(times, stop, former_start)
        arrival = start + route.leg_out[stop]
        stop = route.next[stop]
    return added + lateness_weight(times, 0, arrival) - lateness_weight(times, 0, homecoming)


@helper
def _connect(problem: Problem, route: Route, tail: int, head: int) -> None:
    route.next[tail] = head
    route.previous[head] = tail
    route.cost_out[tail] = problem.costs[tail, head]
    route.totals.cost += route.cost_out[tail]
    if is_timed(problem):
        route.leg_out[tail] = problem.times.legs[tail, head]
        route.totals.travel += route.leg_out[tail]


@helper
def _disconnect(route: Route, tail: int) -> None:
    route.totals.cost -= route.cost_out[tail]
    route.totals.travel -= route.leg_out[tail]


@helper
def _spoil_times(route: Route, before: int, after: int) -> None:
    """Forget the segments that cross a change between these two stops."""
    totals = route.totals
    if route.rank[before] < route.rank[totals.timed_until]:
        totals.timed_until = before
    if _rank_as_next(route, after) > _rank_as_next(route, totals.timed_from):
        totals.timed_from = after


@helper
def _rank_as_next(route: Route, stop: int) -> int:
    """Its rank, where the depot is the route's end."""
    return route.rank[stop] if stop else _END_RANK


@helper
def _spread_ranks(route: Route) -> None:
    gap = _END_RANK // len(route.rank)
    stop = route.next[0]
    while stop:
        route.rank[stop] = route.rank[route.previous[stop]] + gap
        stop = route.next[stop]


@helper
def _visit_to(times: Times, route: Route, stop: int) -> TimeSegment:
    window = route.window[stop]
    return visit(times.windows.opens[window], times.windows.closes[window])


@helper
def _store(stored: StoredSegment, segment: TimeSegment) -> None:
    stored.earliest = segment.earliest
    stored.latest = segment.latest
    stored.span = segment.span
    stored.waiting = segment.waiting
    stored.time_warp = segment.time_warp


@helper
def _recalled(stored: StoredSegment) -> TimeSegment:
    return TimeSegment(
        stored.earliest, stored.latest, stored.span, stored.waiting, stored.time_warp
    )
