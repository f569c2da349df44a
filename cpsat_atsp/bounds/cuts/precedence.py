"""The cuts that precedences give (Balas, Fischetti and Pulleyblank 1995), and a search for them.

Each set here holds a stop of a precedence. That is never optional, so every tour enters the set.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from random import Random

import numpy as np

from cpsat_atsp.bounds.cuts.clusters import clusters
from cpsat_atsp.bounds.cuts.cut import Cut, Point
from cpsat_atsp.bounds.cuts.flows import Network
from cpsat_atsp.problem.arrays import Floats, Ints, Mask, as_masks
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.runs.clock import Clock

_VIOLATED = 0.98
_LOOSEST = 2  # slack in the subtour row


def _crossing(sources: Mask, targets: Mask, done: Mask, ahead: Mask, times: int = 1) -> Cut:
    return Cut.of("precedence", [sources], [targets], times, moment=(done, ahead))


def last_exit(before: Mask, inside: Mask, optional: Mask) -> Cut:
    """When a set without the depot is left for good, all its predecessors are behind.

    Its own stops are done by then, apart from the `optional` ones, which may never be.
    """
    free = ~before[:, inside].any(axis=1)
    return _crossing(inside & free, ~inside & free, inside & ~optional, np.zeros_like(inside))


def first_entry(before: Mask, inside: Mask) -> Cut:
    """When it is first entered, all its successors are still ahead."""
    free = ~before[inside].any(axis=0)
    return _crossing(~inside & free, inside & free, np.zeros_like(inside), inside)


def on_the_way(before: Mask, a: int, b: int, inside: Mask) -> Cut:
    """From `a` in a set to a later `b` outside it, the way has nothing before `a` or after `b`."""
    free = _between(before, a, b)
    nodes = np.arange(len(before))
    return _crossing(inside & free, ~inside & free, nodes == a, nodes == b)


def back_and_forth(before: Mask, inside: Mask) -> Cut:
    """A set is left once more each time that a chain of precedences leaves it and comes back."""
    inside = inside ^ inside[0]
    stage = inside
    times = 0
    while stage.any():
        later_outside = before[stage].any(axis=0) & ~inside
        stage = before[later_outside].any(axis=0) & inside
        times += 1
    nowhere = np.zeros_like(inside)
    return _crossing(inside, ~inside, nowhere, nowhere, times)


def _between(before: Mask, a: int, b: int) -> Mask:
    free = ~(before[:, a] | before[b])
    free[0] = False
    return free


def separate_precedences(
    known: Propagation, point: Point, most: int, random: Random, clock: Clock
) -> list[Cut]:
    """Find the most violated cuts of these precedences."""
    before, direct = known.before, known.direct_pairs
    optional = known.arcs.diagonal()
    tails, heads, x = point.support
    found = {}
    network = Network(len(before), tails, heads, x)
    count = len(direct) if len(x) == len(before) else min(len(direct), most)
    some = direct[random.sample(range(len(direct)), count)]
    on_clusters = _on_clusters(before, optional, point, most // 2, random)
    for cut in chain(_on_thin_sides(before, optional, some, network, clock), on_clusters):
        clock.checkpoint()
        value = cut.coefficients(tails, heads) @ x - cut.rhs + 1
        if value < _VIOLATED:
            found[cut.sources.tobytes() + cut.targets.tobytes()] = value, cut
    return [cut for _, cut in sorted(found.values(), key=lambda pair: pair[0])[:most]]


def _on_thin_sides(
    before: Mask, optional: Mask, direct: Ints, network: Network, clock: Clock
) -> Iterator[Cut]:
    for node in np.unique(direct).tolist():
        clock.checkpoint()
        if before[:, node].any():
            for side in network.thin_sides(node, 0, ~before[:, node])[:1]:
                yield last_exit(before, side, optional)
        if before[node].any():
            for side in network.thin_sides(0, node, ~before[node])[1:]:
                yield first_entry(before, ~side)
    for a, b in direct.tolist():
        clock.checkpoint()
        for side in network.thin_sides(a, b, _between(before, a, b))[:1]:
            yield on_the_way(before, a, b, side)


def _on_clusters(
    before: Mask, optional: Mask, point: Point, most: int, random: Random
) -> Iterator[Cut]:
    """A quick look at many sets at once picks those that are worth making a cut for."""
    tails, heads, x = point.support
    sets = as_masks(clusters(point, _LOOSEST, random).nodes, point.n)
    sets = sets ^ sets[:, :1]
    ordered = np.flatnonzero(before.any(axis=0) | before.any(axis=1))
    sets = sets[sets[:, ordered].any(axis=1)]
    order = before[np.ix_(ordered, ordered)].astype(np.float32)
    leaving = sets[:, tails] > sets[:, heads]
    own = sets[:, ordered]
    barred = np.zeros_like(sets)
    for cut, crossing, related in (
        (partial(last_exit, optional=optional), leaving, own @ order.T > 0),
        (first_entry, sets[:, tails] < sets[:, heads], own @ order > 0),
    ):
        barred[:, ordered] = related
        values = np.einsum("sa,a->s", crossing & ~barred[:, tails] & ~barred[:, heads], x)
        yield from (cut(before, inside) for inside in _most_violated(sets, values, most))
    stages = own
    times = np.zeros(len(sets))
    for _ in range(_LOOSEST + 1):  # no set here is left so often
        times += stages.any(axis=1)
        later_outside = (stages @ order > 0) & ~own
        stages = (later_outside @ order > 0) & own
    values = np.where(times > 1, np.einsum("sa,a->s", leaving, x) - times + 1, 1)
    yield from (back_and_forth(before, inside) for inside in _most_violated(sets, values, most))


def _most_violated(sets: Mask, values: Floats, most: int) -> Mask:
    least = np.argsort(values, kind="stable")[:most]
    return sets[least[values[least] < _VIOLATED]]
