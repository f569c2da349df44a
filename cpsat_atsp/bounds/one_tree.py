"""The 1-tree bound (Held and Karp 1971), for costs that are nearly symmetric.

Without its directions a tour is a 1-tree: a spanning tree of the stops, and two edges at the depot.
It has two edges at each node, so a toll on a node's edges costs every tour alike. The cheapest
1-tree, less twice the tolls, is then a bound. At the best tolls it is that of the subtour LP.

Subgradient steps find tolls on a few candidate edges. Only a 1-tree over all edges, in whole
numbers, gives a bound. No copy of the matrix is made.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from cpsat_atsp.heuristics.lin_kernighan.distances import slopes_of
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.limits import MAX_TOUR_WEIGHT

BY_ONE_TREE = "one-tree bound"

_NO_EDGE = 1 << 60
_MOST_TOLL = 2.0**56
_FINEST_SCALE = 1024
_CANDIDATES = 6  # that each node adds in a round
_FIRST_STEPS = 0.3, 0.15, 0.05  # of each round, as a share of a typical edge
_STEPS, _STEPS_AT_ONCE, _SHRINKING = 200, 20, 30
_MOMENTUM = 0.5


class _Edges(NamedTuple):
    ends: Ints
    other_ends: Ints
    lengths: Ints  # without tolls


class _Lengths:
    """An edge is as long as its cheaper arc without its slope, times `scale`."""

    def __init__(self, instance: Instance) -> None:
        self._weights, self._allowed = instance.weights, instance.allowed
        dearest = max(1, int(instance.weights.max()), -int(instance.weights.min()))
        self.scale = max(1, min(_FINEST_SCALE, MAX_TOUR_WEIGHT // dearest))
        self._heights = np.rint(slopes_of(instance) * self.scale).astype(np.int64)

    def at(self, node: int) -> Ints:
        """Those of the edges from it to each node."""
        climbs = self._heights - self._heights[node]
        out = self._weights[node] * self.scale - climbs
        back = self._weights[:, node] * self.scale + climbs
        out[~self._allowed[node]] = _NO_EDGE
        back[~self._allowed[:, node]] = _NO_EDGE
        return np.minimum(out, back)


def one_tree_bounds(instance: Instance, checkpoint: Callable[[], None]) -> Iterator[int | None]:
    """Bounds on the weight of any tour through all of at least three nodes. None is a pause."""
    lengths = _Lengths(instance)
    tolls = np.zeros(instance.n, np.int64)
    candidates = _Edges(*np.zeros((3, 0), np.int64))
    for first_step in (*_FIRST_STEPS, None):
        length, found = _cheapest_one_tree(lengths, tolls, checkpoint)
        if length is None:
            return
        yield -(length // -lengths.scale)
        if first_step:
            candidates = _merged(candidates, found, instance.n)
            tolls = yield from _better_tolls(candidates, tolls, first_step)


def _cheapest_one_tree(
    lengths: _Lengths, tolls: Ints, checkpoint: Callable[[], None]
) -> tuple[int | None, _Edges]:
    """Its length less twice the tolls, by Prim's method, or None if the arcs allow no 1-tree.

    With it come its edges, and the cheapest few at each node.
    """
    n = len(tolls)
    count = min(_CANDIDATES, n - 1)
    near = np.empty((n, count + 1), np.int64)
    near_lengths = np.empty_like(near)
    parents = np.zeros(n, np.int64)
    distances = np.full(n, _NO_EDGE)  # from the tree, for the nodes outside it
    is_outside = np.arange(n) > 0
    chosen = []
    for turn in range(n):
        checkpoint()
        node = turn if turn < 2 else int(distances.argmin())
        own = lengths.at(node)
        tolled = own + tolls + tolls[node]
        near[node] = *np.argpartition(tolled, count - 1)[:count], parents[node]
        near_lengths[node] = own[near[node]]
        if turn == 0:
            chosen += np.partition(tolled, 1)[:2].tolist()
            continue
        if turn > 1:
            chosen.append(int(distances[node]))
        is_outside[node], distances[node] = False, _NO_EDGE
        nearer = np.flatnonzero((tolled < distances) & is_outside)
        distances[nearer], parents[nearer] = tolled[nearer], node
    edges = _Edges(np.repeat(np.arange(n), count + 1), near.ravel(), near_lengths.ravel())
    if max(chosen) > _NO_EDGE // 2:
        return None, edges
    return sum(chosen) - 2 * sum(tolls.tolist()), edges


def _merged(known: _Edges, found: _Edges, n: int) -> _Edges:
    """Each edge that exists once, from its lower end, in order."""
    ends, other_ends, lengths = np.hstack([known, found])
    lower, higher = np.minimum(ends, other_ends), np.maximum(ends, other_ends)
    _, firsts = np.unique(lower * n + higher, return_index=True)
    kept = firsts[lengths[firsts] < _NO_EDGE]
    return _Edges(lower[kept], higher[kept], lengths[kept])


def _better_tolls(edges: _Edges, first: Ints, first_step: float) -> Generator[None, None, Ints]:
    """Raise the toll of each node with more than two edges, and lower that of each leaf."""
    tolls = best = first.astype(float)
    most, direction = -np.inf, np.zeros(len(first))
    steps = np.geomspace(first_step, first_step / _SHRINKING, _STEPS) * _spread(edges, tolls)
    for number, step in enumerate(steps.tolist(), 1):
        length, degrees = _sparse_one_tree(edges, tolls)
        if length > most:
            most, best = length, tolls
        direction = _MOMENTUM * direction + degrees - 2
        tolls = tolls + step * direction
        if number % _STEPS_AT_ONCE == 0:
            yield None
    return np.rint(best.clip(-_MOST_TOLL, _MOST_TOLL)).astype(np.int64)


def _spread(edges: _Edges, tolls: Floats) -> float:
    """How much the candidate edges typically differ."""
    tolled = edges.lengths + tolls[edges.ends] + tolls[edges.other_ends]
    return float(np.abs(tolled - np.median(tolled)).mean())


def _sparse_one_tree(edges: _Edges, tolls: Floats) -> tuple[float, Ints]:
    """The length, less twice the tolls, and the degrees of the cheapest on these edges."""
    n = len(tolls)
    tolled = edges.lengths + tolls[edges.ends] + tolls[edges.other_ends]
    firsts = np.searchsorted(edges.ends, np.arange(n + 1))
    at_depot = firsts[1]
    firsts = (firsts - at_depot).clip(0)
    lift = 1 - tolled.min()  # since SciPy takes a length of 0 for no edge
    among_stops = csr_array((tolled[at_depot:] + lift, edges.other_ends[at_depot:], firsts), (n, n))
    tree = minimum_spanning_tree(among_stops, overwrite=True)
    from_depot = np.argsort(tolled[:at_depot])[:2]
    degrees = np.diff(tree.indptr) + np.bincount(tree.indices, minlength=n)
    degrees[edges.other_ends[from_depot]] += 1
    degrees[0] = 2
    length = tree.data.sum() - lift * tree.nnz + tolled[from_depot].sum()
    return float(length - 2 * tolls.sum()), degrees
