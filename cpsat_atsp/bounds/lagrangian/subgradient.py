"""Find duals at which the least walk gives a high bound, by subgradient ascent.

Nothing here is trusted: `Refinement` takes the bound from the duals, in integers.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.lagrangian.state_space import StateSpace
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.lagrangian.walks import NO_WAY
from cpsat_atsp.problem.arrays import Floats, Ints

_FIRST_STEP, _LAST_STEP = 3.0, 0.1  # times the gap for each stop
_MOMENTUM, _MEMORY, _DAMPING = 0.8, 0.99, 0.1  # each dual has a pace of its own, as in Adam
_WALKS_KEPT = 50


class Multipliers(NamedTuple):
    """`surcharges` is the least reduced cost out of each node."""

    duals: Duals
    surcharges: Floats


class _Trial(NamedTuple):
    """`uses` is how often the bound counts each arc's reduced cost."""

    value: float
    duals: Floats
    uses: Floats


class Subgradient:
    """Its duals are for leaving each node, for entering each, and for the cuts."""

    def __init__(
        self, domain: Domain, layers: StateSpace, multipliers: Multipliers, timing: Timing | None
    ) -> None:
        self.multipliers = multipliers
        self.walks: deque[Ints] = deque(maxlen=_WALKS_KEPT)  # the last ones, without the depot
        graph = self._graph = domain.graph
        self._layers, self._timing = layers, timing
        n, cuts = graph.n, multipliers.duals.cuts
        self._tails, self._heads = tails, heads = domain.arcs
        ends = np.append(tails, n + heads), np.tile(np.arange(len(tails)), 2)
        degrees = csr_array((np.ones(2 * len(tails)), ends), (2 * n, len(tails)))
        rows = (csr_array(cut.coefficients(tails, heads)[None]) for cut in cuts)
        self._rows = csr_array(vstack([degrees, *rows]))
        self._rhs = np.append(np.ones(2 * n), [cut.rhs for cut in cuts])
        self._costs = graph.costs[tails, heads].astype(float)
        self._firsts = np.searchsorted(tails, np.arange(n))
        self._numbers = domain.matrix(np.arange(len(domain)), 0)
        self._weights = np.full((n, n), NO_WAY, np.int32)

    def improve(self, steps: int) -> Iterator[None]:
        """It pauses after each round, and ends with the best `multipliers`."""
        n, ((into, cuts, multipliers, _), surcharges) = self._graph.n, self.multipliers
        duals = np.concatenate([np.zeros(n), into, multipliers])
        duals[:n] = self._least_out(self._reduced_costs(duals)) - surcharges
        if not (best := self._trial(duals)):
            return
        trial: _Trial | None = best
        first = _FIRST_STEP / 2 if self._timing else _FIRST_STEP
        share = (self._graph.cutoff + 1 - best.value) / n
        heading, squares = np.zeros((2, len(duals)))
        for done, step in enumerate(np.geomspace(first, _LAST_STEP, steps), 1):
            if not trial or best.value > self._graph.cutoff + 0.1:
                break
            slope = self._rhs - self._rows @ trial.uses
            heading += (1 - _MOMENTUM) * (slope - heading)
            squares += (1 - _MEMORY) * (slope**2 - squares)
            duals += step * share * heading / (np.sqrt(squares / (1 - _MEMORY**done)) + _DAMPING)
            duals[2 * n :] = duals[2 * n :].clip(0)
            trial = self._trial(duals)
            best = trial if trial and trial.value > best.value else best
            yield
        own = Duals(best.duals[n : 2 * n], cuts, best.duals[2 * n :])
        self.multipliers = Multipliers(own, self._least_out(self._reduced_costs(best.duals)))

    def _reduced_costs(self, duals: Floats) -> Floats:
        return self._costs - self._rows.T @ duals

    def _least_out(self, reduced: Floats) -> Floats:
        return np.minimum.reduceat(reduced, self._firsts)

    def _trial(self, duals: Floats) -> _Trial | None:
        """The bound from these duals, once they are lowered so that no reduced cost is negative."""
        n, keys, tails, heads = self._graph.n, self._layers.keys, self._tails, self._heads
        reduced, into = self._reduced_costs(duals), np.full(n, np.inf)
        np.minimum.at(into, heads, reduced)
        into[~keys] = 0
        reduced -= into[heads]
        out = self._least_out(reduced)
        out[~keys] = out[~keys].clip(max=0)
        reduced -= out[tails]
        duals = np.concatenate([duals[:n] + out, duals[n : 2 * n] + into, duals[2 * n :]])
        floor = float(duals @ self._rhs)
        room = max(1.0, self._graph.cutoff + 1 - floor)
        self._weights[tails, heads] = (1 + reduced / room * (NO_WAY // 2)).clip(max=NO_WAY)
        most = NO_WAY // 2 + n
        for stops in self.walks if self._timing else ():
            most = min(most, int(self._weights[np.append(0, stops), np.append(stops, 0)].sum()))
        if (walk := self._layers.least_walk(self._weights, self._timing, most)) is None:
            return None
        if len(walk) == 1:  # all walks are dearer than the best tour
            return _Trial(floor + room, duals, reduced)
        self.walks.append(walk[1:-1])
        arcs = self._numbers[walk[:-1], walk[1:]]
        # A dual that was lowered follows the arcs that forced it down.
        forcing = (reduced == 0) & (out < 0)[tails]
        missed = (1 - np.bincount(walk[1:], minlength=n)) / np.bincount(tails, forcing).clip(1)
        uses = np.bincount(arcs, minlength=len(tails)) + forcing * missed[tails]
        return _Trial(floor + reduced[arcs].sum(), duals, uses)
