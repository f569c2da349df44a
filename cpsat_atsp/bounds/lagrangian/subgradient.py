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
    """Duals, and the least reduced cost that they leave on the arcs out of each node."""

    duals: Duals
    surcharges: Floats


class _Trial(NamedTuple):
    """The bound at some duals, and how often it counts each arc's reduced cost."""

    value: float
    duals: Floats
    uses: Floats


class Subgradient:
    """One ascent. Its vector of duals is for leaving each node, for entering each, and the cuts."""

    def __init__(
        self, domain: Domain, layers: StateSpace, multipliers: Multipliers, timing: Timing | None
    ) -> None:
        self.multipliers = multipliers
        self.walks: deque[Ints] = deque(maxlen=_WALKS_KEPT)  # the last ones, without the depot
        self._graph = domain.graph
        self._layers = layers
        self._timing = timing
        n, cuts = domain.graph.n, multipliers.duals.cuts
        tails, heads = domain.arcs
        self._tails, self._heads = tails, heads
        ends = np.append(tails, n + heads), np.tile(np.arange(len(tails)), 2)
        degrees = csr_array((np.ones(2 * len(tails)), ends), (2 * n, len(tails)))
        rows = (csr_array(cut.coefficients(tails, heads)[None]) for cut in cuts)
        self._rows = csr_array(vstack([degrees, *rows]))
        self._rhs = np.append(np.ones(2 * n), [cut.rhs for cut in cuts])
        self._costs = domain.graph.costs[tails, heads].astype(float)
        self._firsts = np.searchsorted(tails, np.arange(n))
        self._numbers = domain.matrix(np.arange(len(domain)), 0)
        self._weights = np.full((n, n), NO_WAY, np.int32)

    def improve(self, steps: int) -> Iterator[None]:
        """Take so many steps, with a pause after each, and end with the best `multipliers`."""
        n = self._graph.n
        start = self.multipliers.duals
        duals = np.concatenate([np.zeros(n), start.into, start.multipliers])
        duals[:n] = self._least_out(self._reduced_costs(duals)) - self.multipliers.surcharges
        trial = self._trial(duals)
        if trial is None:
            return
        best = trial
        first_step = _FIRST_STEP / 2 if self._timing else _FIRST_STEP
        gap_per_stop = (self._graph.cutoff + 1 - best.value) / n
        heading = np.zeros(len(duals))
        squares = np.zeros(len(duals))
        for done, step in enumerate(np.geomspace(first_step, _LAST_STEP, steps), 1):
            if trial is None or best.value > self._graph.cutoff + 0.1:
                break
            slope = self._rhs - self._rows @ trial.uses
            heading += (1 - _MOMENTUM) * (slope - heading)
            squares += (1 - _MEMORY) * (slope**2 - squares)
            usual_slope = np.sqrt(squares / (1 - _MEMORY**done))
            duals += step * gap_per_stop * heading / (usual_slope + _DAMPING)
            duals[2 * n :] = duals[2 * n :].clip(0)
            trial = self._trial(duals)
            if trial and trial.value > best.value:
                best = trial
            yield
        own = Duals(into=best.duals[n : 2 * n], cuts=start.cuts, multipliers=best.duals[2 * n :])
        self.multipliers = Multipliers(own, self._least_out(self._reduced_costs(best.duals)))

    def _reduced_costs(self, duals: Floats) -> Floats:
        return self._costs - self._rows.T @ duals

    def _least_out(self, reduced: Floats) -> Floats:
        return np.minimum.reduceat(reduced, self._firsts)

    def _trial(self, duals: Floats) -> _Trial | None:
        """Find the bound from these duals, once they are lowered to leave no negative reduced cost.

        None if the search for a least walk is too long.
        """
        n, keys = self._graph.n, self._layers.keys
        tails, heads = self._tails, self._heads
        reduced = self._reduced_costs(duals)
        into = np.full(n, np.inf)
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
        walk = self._layers.least_walk(self._weights, self._timing, self._heaviest_of_use())
        if walk is None:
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

    def _heaviest_of_use(self) -> int:
        """The most that a least walk can weigh: no more than the best tour, or an earlier walk."""
        most = NO_WAY // 2 + self._graph.n
        for stops in self.walks if self._timing else ():
            most = min(most, int(self._weights[np.append(0, stops), np.append(stops, 0)].sum()))
        return most
