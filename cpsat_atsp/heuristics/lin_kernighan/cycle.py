"""A tour as an array, changed only by reversing stretches, with a log that can undo them.

Reversing the rest of a cycle gives the same cycle the other way round. So the shorter part is
reversed, and a flag says in which direction the array is to be read.
"""

from typing import NamedTuple

import numpy as np

from cpsat_atsp.problem.kernels import IntVector, Record, Records, helper


class Reversal(Record):
    first: int  # a place
    count: int
    turned_round: bool  # whether it changed the direction of reading


class CycleState(Record):
    is_backwards: bool
    logged: int  # reversals


class Cycle(NamedTuple):
    order: IntVector
    place: IntVector  # by node
    log: Records[Reversal]
    state: CycleState


@helper
def beside(cycle: Cycle, node: int, ahead: bool) -> int:
    """The node after this one in the tour, or else the one before it."""
    place = cycle.place[node]
    if ahead != cycle.state.is_backwards:
        return cycle.order[place + 1 - len(cycle.order)]
    return cycle.order[place - 1]


@helper
def steps_between(cycle: Cycle, first: int, last: int, ahead: bool) -> int:
    """How many arcs lead from one node to another, ahead in the tour or back."""
    steps = cycle.place[last] - cycle.place[first]
    if ahead == cycle.state.is_backwards:
        steps = -steps
    return steps + len(cycle.order) if steps < 0 else steps


@helper
def reverse(cycle: Cycle, outside: int, first: int, last: int) -> None:
    """Reverse the stretch from `first` to `last`, which leads away from the node `outside`."""
    n = len(cycle.order)
    if cycle.order[cycle.place[first] - 1] != outside:
        first, last = last, first
    entry = cycle.log[cycle.state.logged]
    entry.first = cycle.place[first]
    entry.count = (cycle.place[last] - cycle.place[first] + n) % n + 1
    entry.turned_round = 2 * entry.count > n
    if entry.turned_round:
        entry.first = (cycle.place[last] + 1) % n
        entry.count = n - entry.count
    cycle.state.logged += 1
    _apply(cycle, entry)


@helper
def undo_to(cycle: Cycle, logged: int) -> None:
    """Take back all reversals but the first so many."""
    while cycle.state.logged > logged:
        cycle.state.logged -= 1
        _apply(cycle, cycle.log[cycle.state.logged])


@helper
def _apply(cycle: Cycle, reversal: Reversal) -> None:
    """Make a reversal, which is its own inverse."""
    order, place = cycle.order, cycle.place
    n = len(order)
    cycle.state.is_backwards ^= reversal.turned_round
    low = reversal.first
    high = (low + reversal.count - 1) % n
    swaps = reversal.count // 2
    while swaps:
        # As many as reach neither end of the array. Unsigned indices save a test for each.
        run = min(swaps, n - low, high + 1)
        for k in range(run):
            left, right = np.uint64(low + k), np.uint64(high - k)
            from_left, from_right = order[left], order[right]
            order[left] = from_right
            order[right] = from_left
            place[np.uint64(from_right)] = left
            place[np.uint64(from_left)] = right
        swaps -= run
        low = (low + run) % n
        high = (high - run + n) % n
