"""Force each arc into the subtour LP in turn, and drop it if no better tour is then possible.

The LP only suggests duals, as ever: `Domain.priced` decides what is dropped.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from cpsat_atsp.bounds.cuts.cut import Cut
from cpsat_atsp.bounds.cuts.subtour import separate_subtours
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.lp.cut_lp import CutLp, WarmStart
from cpsat_atsp.problem.arrays import Mask

_SOLVES_PER_PROBE = 3
_PATIENCE = 100  # probes in a row that drop nothing, before a pass ends
_WORTHWHILE = 0.1  # the share of the arcs that a pass must drop to earn another


class Probing:
    """Passes over the arcs. Each solve of the LP uses up `work`: its columns times its rows."""

    def __init__(self, domain: Domain, cuts: Sequence[Cut], work: float) -> None:
        self._domain, self._work_left = domain, work
        # The arcs nearest to being dropped go first, and each that goes makes the rest easier.
        cells = domain.cells[np.argsort(-domain.reduced, kind="stable")]
        self._lp = CutLp(domain, WarmStart(cells), max(1.0, domain.room / domain.scale))
        self._lp.add_cuts(cuts)
        self._alive = np.ones(len(cells), bool)

    def run(self) -> Domain:
        """Probe while that pays and work is left, and give the arcs that remain."""
        while before := len(self._domain):
            self._one_pass()
            if len(self._domain) > (1 - _WORTHWHILE) * before:
                break
        self._price(~self._alive)  # with no arc forced, so that reduced costs rank the arcs again
        return self._domain

    def _one_pass(self) -> None:
        survivors = np.zeros_like(self._alive)
        failures = 0
        for column in range(len(survivors)):
            if self._domain.closed or self._work_left <= 0 or failures > _PATIENCE:
                return
            if self._alive[column] and not survivors[column]:
                self._probe(column)
                failures = failures + 1 if self._alive[column] else 0
                if self._alive[column] and (point := self._lp.point):
                    survivors |= point.x > 1 - 1e-6  # forcing those would change nothing

    def _probe(self, column: int) -> None:
        lp, clock = self._lp, self._domain.graph.tracker.clock
        tails, _ = lp.arcs
        rivals = (tails == tails[column]) & (np.arange(len(tails)) != column)
        for solves_left in reversed(range(_SOLVES_PER_PROBE)):
            self._price(rivals | ~self._alive)
            point = lp.point if self._alive[column] and solves_left else None
            cuts = separate_subtours(point, lp.n, Random(0), clock) if point else []
            if not cuts:
                return
            lp.add_cuts(cuts)

    def _price(self, barred: Mask) -> None:
        lp = self._lp
        self._work_left -= len(lp.cells) * (lp.n + len(lp.rows))
        lp.bar(barred)
        if lp.solve():
            self._domain = self._domain.priced(lp.duals)
            self._alive = self._domain.has(lp.cells)
