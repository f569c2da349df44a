"""The inner loop of simulated annealing under precedences and time windows.

A move takes a stretch of the tour to another place, and may reverse it. No move breaks a
precedence. Windows may be broken at a price for each tick of time warp (see `segments`), which
lets the search pass between tours that are on time. Only the places that a move passes over are
timed again, since the times up to them and from them on are kept.

An order has the depot at places 0 and n.
"""

from typing import NamedTuple

import numpy as np

from cpsat_atsp.problem.arrays import WORD_BITS
from cpsat_atsp.problem.kernels import (
    IntMatrix,
    IntVector,
    Record,
    helper,
    kernel,
    random_allowance,
    random_below,
)
from cpsat_atsp.problem.rules.timing.segments import StopWindows, served


class Problem(NamedTuple):
    """What the annealer only reads. Sets of stops are rows of bits."""

    costs: IntMatrix
    predecessors: IntMatrix
    successors: IntMatrix
    legs: IntMatrix
    windows: StopWindows  # one for each stop
    near: IntMatrix  # the promising heads of each stop


class Totals(Record):
    cost: int
    time_warp: int
    best_cost: int  # of an order that is on time


class Tour(NamedTuple):
    """The current order and its times, by place."""

    order: IntVector
    place: IntVector  # by stop; the depot's is n
    start: IntVector  # of service
    warp_so_far: IntVector
    last_start: IntVector  # that adds no time warp further on
    warp_later: IntVector
    best_order: IntVector
    totals: Totals
    moved: IntVector  # space for the stops that a move rewrites
    barred: IntVector  # the bits of the stops that a stretch may not pass
    random: IntVector


class Move(NamedTuple):
    """The stretch from place `first` to place `last` goes `shift` places on, or back."""

    first: int
    last: int
    shift: int
    is_reversed: bool


@kernel
def anneal(
    problem: Problem, tour: Tour, steps: int, guided_steps: int, heat: float, warp_price: float
) -> int:
    """Take so many random steps, each followed by `guided_steps`. Say how many began on time.

    `warp_price` is for each tick of time warp, and is 0 where there are no windows.
    """
    for place in range(1, len(problem.costs) + 1):
        tour.place[tour.order[place]] = place
    has_moved = True
    steps_on_time = 0
    for _ in range(steps):
        allowance = random_allowance(tour.random, heat)
        for turn in range(1 + guided_steps):
            if has_moved:
                _take_stock(problem, tour, warp_price)
            if turn:
                has_moved = _guided_step(problem, tour, allowance, warp_price)
            else:
                steps_on_time += tour.totals.time_warp == 0
                has_moved = _random_step(problem, tour, allowance, warp_price)
    return steps_on_time


@helper
def _take_stock(problem: Problem, tour: Tour, warp_price: float) -> None:
    """Time the order, and keep it if it is the best so far."""
    totals = tour.totals
    totals.time_warp = _retime(problem, tour) if warp_price else 0
    if totals.cost < totals.best_cost and not totals.time_warp:
        totals.best_cost = totals.cost
        for place in range(len(problem.costs)):
            tour.best_order[place] = tour.order[place]


@helper
def _retime(problem: Problem, tour: Tour) -> int:
    """Work out the times from both ends, and give the order's time warp."""
    legs, order = problem.legs, tour.order
    opens, closes = problem.windows.opens, problem.windows.closes
    n = len(legs)
    start, warp_so_far = opens[0], 0
    last_start, warp_later = closes[0], 0
    tour.start[0] = start
    tour.last_start[n] = last_start
    for place in range(1, n + 1):
        stop = order[place]
        start, warp = served(start + legs[order[place - 1], stop], opens[stop], closes[stop])
        warp_so_far += warp
        tour.start[place] = start
        tour.warp_so_far[place] = warp_so_far
        # The same from the other end, on a clock that runs backwards.
        back = n - place
        stop = order[back]
        mirrored, warp = served(
            legs[stop, order[back + 1]] - last_start, -closes[stop], -opens[stop]
        )
        last_start = -mirrored
        warp_later += warp
        tour.last_start[back] = last_start
        tour.warp_later[back] = warp_later
    return warp_so_far


@helper
def _random_step(problem: Problem, tour: Tour, allowance: float, warp_price: float) -> bool:
    """Move a random stretch to its best place, or to any that loses less than the `allowance`."""
    costs, order = problem.costs, tour.order
    n = len(costs)
    first, last = _random_stretch(tour.random, n)
    forward = random_below(tour.random, 2)
    _bar_related(problem.successors if forward else problem.predecessors, tour, first, last)
    may_reverse = last > first and not _has_barred(tour, first, last)
    is_reversed = may_reverse and random_below(tour.random, 3) == 0

    head, tail = order[first], order[last]
    before, after = order[first - 1], order[last + 1]
    taken_out = costs[before, after] - costs[before, head] - costs[tail, after]
    if is_reversed:
        head, tail = tail, head
        for place in range(first, last):
            taken_out += costs[order[place + 1], order[place]]
            taken_out -= costs[order[place], order[place + 1]]

    present_price = warp_price * tour.totals.time_warp
    limit = allowance + present_price
    chosen_shift = chosen_change = acceptable = 0
    for distance in range(0 if is_reversed else 1, n - last if forward else first):
        shift = distance if forward else -distance
        if distance:
            passed = last + distance if forward else first - distance
            if _is_barred(tour, order[passed]):
                break
            before, after = order[passed - 1 + forward], order[passed + forward]
        change = taken_out + costs[before, head] + costs[tail, after] - costs[before, after]
        value = float(change)
        if value < limit and warp_price:
            most_warp = (limit - value) / warp_price
            move = Move(first, last, shift, is_reversed)
            value += warp_price * _warp_after(problem, tour, move, most_warp)
        if value >= limit:
            continue
        # The best gain is taken. Without one, each acceptable place is as likely as any other.
        acceptable += 1
        if value < present_price:
            limit = value
        elif random_below(tour.random, acceptable):
            continue
        chosen_shift, chosen_change = shift, change
    if acceptable:
        _make(tour, Move(first, last, chosen_shift, is_reversed))
        tour.totals.cost += chosen_change
    return acceptable > 0


@helper
def _random_stretch(random: IntVector, n: int) -> tuple[int, int]:
    """Its first and last place. Most have one to four stops, and a quarter may be long."""
    kind = random_below(random, 8)
    length = 1 if kind < 3 else 2 + random_below(random, 3 if kind < 6 else n // 2)
    first = 1 + random_below(random, n - 1)
    return first, min(first + length, n) - 1


@helper
def _guided_step(problem: Problem, tour: Tour, allowance: float, warp_price: float) -> bool:
    """Swap two stretches so that two of the three new arcs lead to near stops.

    The arcs out of a, b and c pass their heads round. Among many stops, a long stretch that is
    picked at random hardly ever fits anywhere else.
    """
    costs, near, order = problem.costs, problem.near, tour.order
    p = 1 + random_below(tour.random, len(costs))
    a, after_a = order[p - 1], order[p]
    after_b = near[a, random_below(tour.random, near.shape[1])]
    q = tour.place[after_b]
    b = order[q - 1]
    opened = costs[a, after_b] - costs[a, after_a] - costs[b, after_b]
    limit = allowance + warp_price * tour.totals.time_warp
    for choice in range(near.shape[1]):
        after_c = near[b, choice]
        r = tour.place[after_c]
        if not (p < q < r or q < r < p or r < p < q):
            continue
        c = order[r - 1]
        change = opened + costs[b, after_c] - costs[c, after_c] + costs[c, after_a]
        low, high = min(p, q, r), max(p, q, r)
        middle = p + q + r - low - high
        if change >= limit or not _may_swap(problem, tour, low, middle, high):
            continue
        move = Move(low, middle - 1, high - middle, False)
        if warp_price:
            most_warp = (limit - change) / warp_price
            if _warp_after(problem, tour, move, most_warp) >= most_warp:
                continue
        _make(tour, move)
        tour.totals.cost += change
        return True
    return False


@helper
def _warp_after(problem: Problem, tour: Tour, move: Move, most: float) -> int:
    """The order's time warp after a move. It gives up above `most`."""
    legs, opens, closes = problem.legs, problem.windows.opens, problem.windows.closes
    low, high = _rewritten(move)
    stop, start = tour.order[low - 1], tour.start[low - 1]
    total = tour.warp_so_far[low - 1] + tour.warp_later[high + 1]
    for place in range(low, high + 1):
        following = tour.order[_source(move, place)]
        start, warp = served(start + legs[stop, following], opens[following], closes[following])
        stop = following
        total += warp
        if warp and total > most:
            return total
    arrival = start + legs[stop, tour.order[high + 1]]
    return total + max(0, arrival - tour.last_start[high + 1])


@helper
def _make(tour: Tour, move: Move) -> None:
    low, high = _rewritten(move)
    for place in range(low, high + 1):
        tour.moved[place] = tour.order[_source(move, place)]
    for place in range(low, high + 1):
        stop = tour.moved[place]
        tour.order[place] = stop
        tour.place[stop] = place


@helper
def _rewritten(move: Move) -> tuple[int, int]:
    """The first and last place that a move changes."""
    return move.first + min(0, move.shift), move.last + max(0, move.shift)


@helper
def _source(move: Move, place: int) -> int:
    """Where the stop comes from that a move brings to this place."""
    length = move.last - move.first + 1
    if place < move.first + move.shift:
        return place + length
    if place > move.last + move.shift:
        return place - length
    if move.is_reversed:
        return move.first + move.last + move.shift - place
    return place - move.shift


@helper
def _may_swap(problem: Problem, tour: Tour, low: int, middle: int, high: int) -> bool:
    """Whether no precedence joins the two stretches between these places."""
    if middle - low < high - middle:
        _bar_related(problem.successors, tour, low, middle - 1)
        return not _has_barred(tour, middle, high - 1)
    _bar_related(problem.predecessors, tour, middle, high - 1)
    return not _has_barred(tour, low, middle - 1)


@helper
def _bar_related(related: IntMatrix, tour: Tour, first: int, last: int) -> None:
    """Mark the stops that a stretch may not pass."""
    for word in range(related.shape[1]):
        barred = np.int64(0)
        for place in range(first, last + 1):
            barred |= related[tour.order[place], word]
        tour.barred[word] = barred


@helper
def _has_barred(tour: Tour, first: int, last: int) -> bool:
    for place in range(first, last + 1):  # noqa: SIM110, since Numba has no `any`
        if _is_barred(tour, tour.order[place]):
            return True
    return False


@helper
def _is_barred(tour: Tour, stop: int) -> bool:
    return tour.barred[stop // WORD_BITS] >> stop % WORD_BITS & 1 == 1


class Kernels:
    anneal = staticmethod(anneal)
