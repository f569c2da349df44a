"""The inner loop of ruin and recreate (Christiaens and Vanden Berghe 2020).

A step takes a few strings of consecutive stops out of the route, all near one stop, and puts each
stop back where it adds least. Optional stops nearby get their chance too, and a stop stays out if
its penalty is less than it would add. Simulated annealing accepts the new route, or else a log of
the changes undoes it. Windows may be broken on the way, at a price for each tick of time warp.
"""

import math
from typing import NamedTuple

from cpsat_atsp.heuristics.recreation.places import NOWHERE, Prices, Walk, best_place
from cpsat_atsp.heuristics.recreation.route import (
    ABSENT,
    Problem,
    Route,
    clear,
    is_timed,
    link,
    prefix_to,
    total_lateness_weight,
    unlink,
    whole_segment,
)
from cpsat_atsp.problem.kernels import (
    IntVector,
    Record,
    helper,
    kernel,
    random_allowance,
    random_below,
)
from cpsat_atsp.problem.rules.timing.segments import earliest_end, first_open_window

_MOST_SCATTERED = 6


class Best(Record):
    weight: int  # less the penalties of all optional stops
    size: int


class Changes(NamedTuple):
    """What a step has done. Its pool lists the stops that it took out, and then the others."""

    pool: IntVector
    was_after: IntVector  # with `was_in_window`, for each stop that was taken out
    was_in_window: IntVector
    is_pooled: IntVector  # by stop
    queue: IntVector  # the pool, in the order in which it is put back


class Search(NamedTuple):
    route: Route
    best: Best  # of the routes that were whole and on time
    best_order: IntVector
    changes: Changes
    walk: Walk
    random: IntVector
    is_thorough: bool  # whether every place is tried
    scatters: bool  # whether steps also take out stops from anywhere


@kernel
def follow(problem: Problem, search: Search, order: IntVector) -> None:
    """Make this the route. It must be a checked one from the depot, so that each stop has a window.

    Each gets the first window that it reaches, or else its last.
    """
    route, times = search.route, problem.times
    clear(problem, route)
    for place in range(1, len(order)):
        before, stop = order[place - 1], order[place]
        window = 0
        if is_timed(problem):
            arrival = earliest_end(prefix_to(times, route, before)) + times.legs[before, stop]
            window = first_open_window(times.windows, stop, arrival)
            window = min(window, times.windows.first[stop + 1] - 1)
        link(problem, route, before, stop, window)


@kernel
def recreate(
    problem: Problem, search: Search, newcomers: IntVector, steps: int, heat: float, prices: Prices
) -> int:
    """Put the `newcomers` in, and take so many steps. Say after how many the route was on time."""
    route, changes = search.route, search.changes
    kept_value, is_on_time = math.inf, False
    steps_on_time = 0
    for step in range(steps + 1):
        # Step 0 is the newcomers', and is always kept.
        queue, taken_out, is_bold = newcomers, 0, False
        if step:
            taken_out, count = _ruin(problem, search)
            _shuffle_pool(search, count)
            queue = changes.queue[:count]
            # A cluster may be worth a visit, though none of its stops is alone.
            is_bold = random_below(search.random, 4) == 0
        for turn in range(len(queue)):
            must_fit = is_bold and turn == 0
            _insert(problem, search, queue[turn], prices, must_fit, search.is_thorough or not step)

        whole = whole_segment(problem, route)
        weight = route.totals.cost + problem.times.wait_weight * whole.waiting
        weight += total_lateness_weight(problem.times, route)
        if weight < search.best.weight and not (whole.time_warp or route.totals.missing):
            _keep_as_best(search, weight)
        value = weight + prices.time_warp * whole.time_warp + prices.travel * route.totals.travel
        if value < kept_value + random_allowance(search.random, heat):
            kept_value, is_on_time = value, whole.time_warp == 0
        else:
            _undo(problem, route, changes, taken_out, queue)
        steps_on_time += is_on_time and step > 0
    return steps_on_time


@helper
def _ruin(problem: Problem, search: Search) -> tuple[int, int]:
    """Take out strings near a random stop. Say how many stops that was, and how many are pooled."""
    route, random, near = search.route, search.random, problem.near
    n, neighbours = near.shape
    seed = random_below(random, n)
    strings = 1 + random_below(random, 3)
    longest = 3 + random_below(random, 10 if random_below(random, 8) else 40)
    count = 0
    for k in range(-1, neighbours):
        stop = seed if k < 0 else near[seed, k]
        if strings and route.rank[stop] > 0:
            length = 1 + random_below(random, longest)
            count = _take_out_string(problem, search, stop, length, count)
            strings -= 1
    # Time ties distant stops together: which of them is late, or waited for, is one choice.
    if search.scatters and random_below(random, 2):
        for _ in range(1 + random_below(random, _MOST_SCATTERED)):
            stop = random_below(random, n)
            if route.rank[stop] > 0:
                count = _take_out_string(problem, search, stop, 1 + random_below(random, 2), count)
    taken_out = count
    # Absent stops near the seed may come in, and two from anywhere.
    for k in range(-1, min(neighbours, longest)):
        count = _pool_if_absent(search, seed if k < 0 else near[seed, k], count)
    for _ in range(2):
        count = _pool_if_absent(search, random_below(random, n), count)
    return taken_out, count


@helper
def _take_out_string(problem: Problem, search: Search, stop: int, length: int, count: int) -> int:
    """Pool so many consecutive stops around this one, and give the pool's new size."""
    route, changes = search.route, search.changes
    for _ in range(random_below(search.random, length)):
        if route.previous[stop]:
            stop = route.previous[stop]
    for _ in range(length):
        if not stop:
            break
        following = route.next[stop]
        changes.was_after[count] = route.previous[stop]
        changes.was_in_window[count] = route.window[stop]
        unlink(problem, route, stop)
        count = _pool_if_absent(search, stop, count)
        stop = following
    return count


@helper
def _pool_if_absent(search: Search, stop: int, count: int) -> int:
    changes = search.changes
    if search.route.rank[stop] != ABSENT or changes.is_pooled[stop]:
        return count
    changes.is_pooled[stop] = True
    changes.pool[count] = stop
    return count + 1


@helper
def _shuffle_pool(search: Search, count: int) -> None:
    """Empty the pool into the queue, in a random order."""
    changes = search.changes
    for k in range(count):
        stop = changes.pool[k]
        changes.is_pooled[stop] = False
        other = random_below(search.random, k + 1)
        changes.queue[k] = changes.queue[other]
        changes.queue[other] = stop


@helper
def _insert(
    problem: Problem, search: Search, stop: int, prices: Prices, must_fit: bool, is_thorough: bool
) -> None:
    """Put a stop at its best place, unless it is optional and better left out."""
    most = math.inf
    if problem.is_optional[stop] and not must_fit:
        most = float(problem.costs[stop, stop])
    place = best_place(
        problem, search.route, stop, most, prices, is_thorough, search.walk, search.random
    )
    if place.before != NOWHERE:
        link(problem, search.route, place.before, stop, place.window)


@helper
def _undo(
    problem: Problem, route: Route, changes: Changes, taken_out: int, queue: IntVector
) -> None:
    for turn in range(len(queue)):
        if route.rank[queue[turn]] != ABSENT:
            unlink(problem, route, queue[turn])
    for k in range(taken_out - 1, -1, -1):
        link(problem, route, changes.was_after[k], changes.pool[k], changes.was_in_window[k])


@helper
def _keep_as_best(search: Search, weight: int) -> None:
    size, stop = 1, search.route.next[0]
    while stop:
        search.best_order[size] = stop
        size += 1
        stop = search.route.next[stop]
    search.best.weight = weight
    search.best.size = size


class Kernels:
    follow = staticmethod(follow)
    recreate = staticmethod(recreate)
