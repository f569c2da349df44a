"""Find prices at which the least walk gives a high bound, by subgradient ascent.

Nothing here is trusted: `Refiner` takes the bound from the prices, in integers.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.cut_lp import Certificate
from cpsat_atsp.bounds.layers import Layers
from cpsat_atsp.bounds.walks import NO_WAY
from cpsat_atsp.problem.arrays import Floats, Ints

_ROUNDS = 150
_FIRST_STEP, _LAST_STEP = 3.0, 0.1  # times the gap for each stop
_MOMENTUM, _MEMORY, _DAMPING = 0.8, 0.99, 0.1  # each price has a pace of its own, as in Adam
_WALKS_KEPT = 50


class Prices(NamedTuple):
    """`surcharges` is the least slack out of each node."""

    certificate: Certificate
    surcharges: Floats


class _Trial(NamedTuple):
    """`uses` is how often the bound counts each arc's slack."""

    value: float
    duals: Floats
    uses: Floats


class WalkPricer:
    """Its duals are for leaving each node, for entering each, and for the cuts."""

    def __init__(self, graph: Candidates, layers: Layers, prices: Prices) -> None:
        self.prices = prices
        self.walks: deque[Ints] = deque(maxlen=_WALKS_KEPT)  # the last ones, without the depot
        self._graph, self._layers = graph, layers
        n, cuts = graph.n, prices.certificate[1]
        self._tails, self._heads = tails, heads = np.nonzero(graph.alive)
        ends = np.append(tails, n + heads), np.tile(np.arange(len(tails)), 2)
        degrees = csr_array((np.ones(2 * len(tails)), ends), (2 * n, len(tails)))
        rows = (csr_array(cut.coefficients(tails, heads)[None]) for cut in cuts)
        self._rows = csr_array(vstack([degrees, *rows]))
        self._least = np.append(np.ones(2 * n), [cut.least for cut in cuts])
        self._costs = graph.costs[tails, heads].astype(float)
        self._firsts = np.searchsorted(tails, np.arange(n))
        self._numbers = np.cumsum(graph.alive).reshape(n, n) - 1
        self._weights = np.full((n, n), NO_WAY, np.int32)

    def improve(self) -> Iterator[None]:
        """It pauses after each round, and ends with the best `prices`."""
        n, ((into, cuts, prices), surcharges) = self._graph.n, self.prices
        duals = np.concatenate([np.zeros(n), into, prices])
        duals[:n] = self._least_out(self._slacks(duals)) - surcharges
        best = trial = self._trial(duals)
        share = (self._graph.budget + 1 - best.value) / n
        heading, squares = np.zeros((2, len(duals)))
        for done, step in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, _ROUNDS), 1):
            if best.value > self._graph.budget + 0.1:
                break
            slope = self._least - self._rows @ trial.uses
            heading += (1 - _MOMENTUM) * (slope - heading)
            squares += (1 - _MEMORY) * (slope**2 - squares)
            duals += step * share * heading / (np.sqrt(squares / (1 - _MEMORY**done)) + _DAMPING)
            duals[2 * n :] = duals[2 * n :].clip(0)
            trial = self._trial(duals)
            best = trial if trial.value > best.value else best
            yield
        certificate = best.duals[n : 2 * n], cuts, best.duals[2 * n :]
        self.prices = Prices(certificate, self._least_out(self._slacks(best.duals)))

    def _slacks(self, duals: Floats) -> Floats:
        return self._costs - self._rows.T @ duals

    def _least_out(self, slacks: Floats) -> Floats:
        return np.minimum.reduceat(slacks, self._firsts)

    def _trial(self, duals: Floats) -> _Trial:
        """The bound from these duals, once they are lowered so that no slack is negative."""
        n, keys, tails, heads = self._graph.n, self._layers.keys, self._tails, self._heads
        slacks, into = self._slacks(duals), np.full(n, np.inf)
        np.minimum.at(into, heads, slacks)
        into[~keys] = 0
        slacks -= into[heads]
        out = self._least_out(slacks)
        out[~keys] = out[~keys].clip(max=0)
        slacks -= out[tails]
        duals = np.concatenate([duals[:n] + out, duals[n : 2 * n] + into, duals[2 * n :]])
        floor = float(duals @ self._least)
        room = max(1.0, self._graph.budget + 1 - floor)
        self._weights[tails, heads] = (1 + slacks / room * (NO_WAY // 2)).clip(max=NO_WAY)
        walk = self._layers.least_walk(self._weights)
        if len(walk) == 1:  # all walks are dearer than the best tour
            return _Trial(floor + room, duals, slacks)
        self.walks.append(walk[1:-1])
        arcs = self._numbers[walk[:-1], walk[1:]]
        # A dual that was lowered follows the arcs that forced it down.
        forcing = (slacks == 0) & (out < 0)[tails]
        missed = (1 - np.bincount(walk[1:], minlength=n)) / np.bincount(tails, forcing).clip(1)
        uses = np.bincount(arcs, minlength=len(tails)) + forcing * missed[tails]
        return _Trial(floor + slacks[arcs].sum(), duals, uses)
