"""The bound that the least walk gives at any duals, in floats, and the way to a higher one."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from cpsat_atsp.bounds.cuts.cut import Cut, CutMatrix
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lagrangian.state_space import StateSpace
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.lagrangian.walks import NO_WAY
from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.problem.kernels import Int32Matrix

_MOMENTUM, _MEMORY, _DAMPING = 0.8, 0.99, 0.1  # each dual has a pace of its own, as in Adam
_WALKS_TO_BEAT = 8
WEIGHT_OF_ROOM = NO_WAY // 2


class Priced(NamedTuple):
    """Duals that leave no negative reduced cost, and the walks' weights at them."""

    duals: Floats
    reduced: Floats
    is_lowered: Mask  # the nodes whose dual for leaving had to fall
    floor: float
    room: float  # the reduced cost that `WEIGHT_OF_ROOM` stands for
    weights: Int32Matrix

    def value(self, weight: int) -> float:
        """The bound from a least walk of this weight."""
        return self.floor + weight * self.room / WEIGHT_OF_ROOM


class Arcs:
    """Some arcs in the order of their tails, with at least one out of each node.

    A vector of duals is for leaving each node, for entering each, and for the `cuts`.
    """

    def __init__(self, graph: Graph, tails: Ints, heads: Ints, keys: Mask) -> None:
        self.tails, self.heads = tails, heads
        self.costs = graph.costs[tails, heads].astype(float)
        self._graph = graph
        self._keys = keys
        self._firsts = np.searchsorted(tails, np.arange(graph.n))
        self._into_keys = np.flatnonzero(keys[heads])
        self._cells = tails * graph.n + heads

    def keeping(self, kept: Mask) -> "Arcs":
        return Arcs(self._graph, self.tails[kept], self.heads[kept], self._keys)

    def least_out(self, reduced: Floats) -> Floats:
        return np.minimum.reduceat(reduced, self._firsts)

    def priced(self, duals: Floats, reduced: Floats, rhs: Floats) -> Priced:
        """Lower the duals until none of these reduced costs is negative.

        Each walk enters and leaves a key once, so a key's duals rise as far as they can.
        """
        n, keys = self._graph.n, self._keys
        into = np.full(n, np.inf)
        np.minimum.at(into, self.heads[self._into_keys], reduced[self._into_keys])
        into[into == np.inf] = 0
        reduced = reduced - into[self.heads]
        out = self.least_out(reduced)
        out[(out > 0) & ~keys] = 0
        reduced -= out[self.tails]
        duals = np.concatenate([duals[:n] + out, duals[n : 2 * n] + into, duals[2 * n :]])
        floor = float(duals @ rhs)
        room = max(1.0, self._graph.cutoff + 1 - floor)
        weights = np.full((n, n), NO_WAY, np.int32)
        weights.put(self._cells, np.minimum(1 + reduced * (WEIGHT_OF_ROOM / room), NO_WAY))
        return Priced(duals, reduced, out < 0, floor, room, weights)


def right_sides(n: int, cuts: list[Cut]) -> Floats:
    """For each of the duals."""
    return np.append(np.ones(2 * n), [cut.rhs for cut in cuts])


class Pace(NamedTuple):
    """What the steps remember of the slopes so far, for each dual."""

    heading: Floats
    squares: Floats
    memory: Floats  # the part of `squares` that slopes have filled

    @classmethod
    def at_rest(cls, count: int) -> "Pace":
        return cls(*np.zeros((3, count)))

    @property
    def direction(self) -> Floats:
        """The move for a step of length 1."""
        return self.heading / (np.sqrt(self.squares / self.memory) + _DAMPING)

    def after(self, slope: Floats) -> "Pace":
        return Pace(
            heading=self.heading + (1 - _MOMENTUM) * (slope - self.heading),
            squares=self.squares + (1 - _MEMORY) * (slope**2 - self.squares),
            memory=self.memory + (1 - _MEMORY) * (1 - self.memory),
        )


class Trial(NamedTuple):
    """The bound at some duals, its walk, and how often it counts each arc's reduced cost."""

    value: float
    duals: Floats
    walk: Ints
    uses: Floats
    slope: Floats


class Subgradient:
    """The bound and its slope at any duals, for the walks through some layers on some arcs."""

    def __init__(
        self, arcs: Arcs, cuts: list[Cut], layers: StateSpace, timing: Timing | None
    ) -> None:
        n, count = len(layers.keys), len(arcs.tails)
        self.arcs = arcs
        self._layers = layers
        self._timing = timing
        ends = np.tile(np.arange(count), 2), np.append(arcs.tails, n + arcs.heads)
        degrees = csr_array((np.ones(2 * count), ends), (count, 2 * n))
        crossings = csr_array(CutMatrix(cuts, n).coefficients(arcs.tails, arcs.heads))
        self._columns = csr_array(hstack([degrees, crossings], format="csr"))
        self._rows = self._columns.T
        self._rhs = right_sides(n, cuts)
        self._numbers = np.zeros((n, n), np.int64)
        self._numbers[arcs.tails, arcs.heads] = np.arange(count)
        self._recent: deque[Ints] = deque(maxlen=_WALKS_TO_BEAT)  # the arcs of the last walks

    def trial(self, duals: Floats) -> Trial | None:
        """None if all walks are dearer than the best tour, or the search for one is too long."""
        n, tails = len(self._numbers), self.arcs.tails
        priced = self.arcs.priced(duals, self.arcs.costs - self._columns @ duals, self._rhs)
        walk = self._layers.least_walk(priced.weights, self._timing, self._heaviest(priced))
        if walk is None or len(walk) == 1:
            return None
        self._recent.append(walk[:-1] * n + walk[1:])
        taken = self._numbers[walk[:-1], walk[1:]]
        # A dual that was lowered follows the arcs that forced it down.
        forcing = (priced.reduced == 0) & priced.is_lowered[tails]
        visits = np.bincount(walk[1:], minlength=n)
        missed = (1 - visits) / np.maximum(np.bincount(tails, forcing), 1)
        uses = np.bincount(taken, minlength=len(tails)) + forcing * missed[tails]
        value = priced.floor + priced.reduced[taken].sum()
        return Trial(value, priced.duals, walk, uses, slope=self._rhs - self._rows @ uses)

    def _heaviest(self, priced: Priced) -> int:
        """The most that a least walk can weigh: no more than an earlier walk."""
        most = NO_WAY - 1
        for cells in self._recent if self._timing else ():
            most = min(most, int(priced.weights.take(cells).sum()))
        return most
