"""The first tours of a population, as inner loops.

A tour is each node's successor. A random one comes from a walk to near nodes, which is then
improved by swapping neighbouring stretches, the one 3-opt move that reverses nothing.
"""

from typing import NamedTuple

from cpsat_atsp.problem.kernels import IntMatrix, IntVector, helper, kernel, random_below

_NEVER = 1 << 62


class Cycle(NamedTuple):
    """A tour as an order, while it is being made."""

    order: IntVector
    place: IntVector  # by node
    moved: IntVector  # space for the nodes that a swap rewrites


@kernel
def sow(
    costs: IntMatrix, near: IntMatrix, tours: IntMatrix, cycle: Cycle, random: IntVector
) -> None:
    """Fill `tours` with random local optima. `near` has the promising heads of each node."""
    n = len(costs)
    for number in range(len(tours)):
        _walk(costs, near, cycle, random)
        node = vain_tries = 0
        while vain_tries < n:
            vain_tries = 0 if _improve_after(costs, near, cycle, node) else vain_tries + 1
            node = (node + 1) % n
        for place in range(n):
            tours[number, cycle.order[place - 1]] = cycle.order[place]


@kernel
def insert(
    costs: IntMatrix,
    transposed: IntMatrix,
    order: IntVector,
    count: int,
    tour: IntVector,
    cost_out: IntVector,
) -> None:
    """Make a `tour` of the first so many nodes in `order`, and put each other where it is cheapest.

    The `transposed` costs and each node's `cost_out` in the tour save looking down a column.
    """
    for k in range(count):
        node = order[k]
        tour[node] = order[(k + 1) % count]
        cost_out[node] = costs[node, tour[node]]
    for k in range(count, len(order)):
        node = order[k]
        least, best_tail = _NEVER, 0
        for earlier in range(k):
            tail = order[earlier]
            change = transposed[node, tail] + costs[node, tour[tail]] - cost_out[tail]
            if change < least:
                least, best_tail = change, tail
        tour[node] = tour[best_tail]
        tour[best_tail] = node
        cost_out[node] = costs[node, tour[node]]
        cost_out[best_tail] = transposed[node, best_tail]


@helper
def _walk(costs: IntMatrix, near: IntMatrix, cycle: Cycle, random: IntVector) -> None:
    """From a random node, on to one of the nearest that are still to be visited."""
    order, place = cycle.order, cycle.place
    n = len(order)
    for k in range(n):
        order[k] = place[k] = k
    chosen = random_below(random, n)
    for k in range(n):
        here, displaced = chosen, order[k]
        order[place[here]] = displaced
        place[displaced] = place[here]
        order[k] = here
        place[here] = k
        chosen = -1
        for choice in range(near.shape[1]):
            if place[near[here, choice]] > k:
                chosen = near[here, choice]
                if random_below(random, 3):
                    break
        if chosen < 0:
            least = _NEVER
            for later in range(k + 1, n):
                if costs[here, order[later]] < least:
                    chosen = order[later]
                    least = costs[here, chosen]


@helper
def _improve_after(costs: IntMatrix, near: IntMatrix, cycle: Cycle, a: int) -> bool:
    """Turn a, a2 ... b, b2 ... c, c2 into a, b2 ... c, a2 ... b, c2, if that gains."""
    order, place = cycle.order, cycle.place
    n = len(order)
    start = (place[a] + 1) % n
    a2 = order[start]
    for first_choice in range(near.shape[1]):
        b2 = near[a, first_choice]
        if costs[a, b2] >= costs[a, a2]:
            continue
        b = order[place[b2] - 1]
        gain = costs[a, a2] - costs[a, b2] + costs[b, b2]
        first_length = (place[b2] + n - start) % n
        for second_choice in range(near.shape[1]):
            c2 = near[b, second_choice]
            both_lengths = (place[c2] + n - start) % n
            if costs[b, c2] < gain and both_lengths > first_length:
                c = order[place[c2] - 1]
                if gain - costs[b, c2] + costs[c, c2] > costs[c, a2]:
                    _swap(cycle, start, first_length, both_lengths - first_length)
                    return True
    return False


@helper
def _swap(cycle: Cycle, start: int, first: int, second: int) -> None:
    """Swap the two stretches of these lengths from a place on."""
    n = len(cycle.order)
    # Swapping any two of a cycle's three stretches is the same move, so the short ones are moved.
    third = n - first - second
    if first > second and first > third:
        start += first
        first, second = second, third
    elif second > third:
        start += first + second
        first, second = third, first
    for k in range(first + second):
        cycle.moved[k + second if k < first else k - first] = cycle.order[(start + k) % n]
    for k in range(first + second):
        place = (start + k) % n
        cycle.order[place] = cycle.moved[k]
        cycle.place[cycle.moved[k]] = place


class Kernels:
    sow = staticmethod(sow)
    insert = staticmethod(insert)
