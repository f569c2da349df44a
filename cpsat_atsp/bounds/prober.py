"""Force each arc into the subtour LP in turn, and drop it if no better tour is then possible.

The LP only suggests prices, as ever: `Candidates.certify` decides what is dropped.
"""

from collections.abc import Sequence

import numpy as np

from cpsat_atsp.bounds.arc_lp import DEAREST
from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.separation import violated_sets
from cpsat_atsp.bounds.subtour_lp import SubtourLp
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.tours import successors

_SOLVES_PER_PROBE = 3
_PATIENCE = 100  # probes in a row that drop nothing, before a pass ends
_WORTHWHILE = 0.1  # the share of the arcs that a pass must drop to earn another
_DROPPED_SURCHARGE = 2  # gaps; removing a dropped arc could leave the LP without prices to give
_WHOLE = 1 - 1e-6


def least_useful_work(graph: Candidates) -> int:
    """That of one solve for each arc."""
    return graph.n * int(np.count_nonzero(graph.alive)) ** 2


class Prober:
    """Each solve of the LP uses up `work`: its arcs, times its nodes and sets."""

    def __init__(self, graph: Candidates, tour: Sequence[int], sets: Mask, work: float) -> None:
        self._graph, self._work_left = graph, work
        self._lp = SubtourLp(graph.n, graph.tracker.clock)
        arcs = graph.alive.copy()
        arcs[np.arange(graph.n), successors(tour)] = True
        tails, heads = np.nonzero(arcs)
        self._gap = max(1.0, graph.budget - graph.floor / graph.scale)
        self._costs = np.minimum(graph.costs[tails, heads] / self._gap, DEAREST)
        self._surcharged = np.zeros(len(tails), bool)
        # The arcs nearest to being dropped go first, and each that goes makes the rest easier.
        self._order = np.argsort(-graph.slack[tails, heads], kind="stable").tolist()
        self._lp.add_arcs(tails, heads, self._costs)
        self._lp.add_sets(np.flatnonzero(inside).tolist() for inside in sets)

    def run(self) -> None:
        while before := np.count_nonzero(self._alive):
            self._one_pass()
            if np.count_nonzero(self._alive) > (1 - _WORTHWHILE) * before:
                break
        self._price()  # with no arc forced, so that slacks rank the arcs again

    @property
    def _alive(self) -> Mask:
        return self._graph.alive[self._lp.tails, self._lp.heads]

    def _one_pass(self) -> None:
        survivors = np.zeros(len(self._order), bool)
        failures = 0
        for arc in self._order:
            if self._graph.tracker.closed or self._work_left <= 0 or failures > _PATIENCE:
                return
            if self._alive[arc] and not survivors[arc]:
                self._probe(arc)
                failures = failures + 1 if self._alive[arc] else 0
                if self._alive[arc] and self._lp.x.size:
                    survivors |= self._lp.x > _WHOLE  # forcing those would change nothing

    def _probe(self, arc: int) -> None:
        lp, graph = self._lp, self._graph
        for dropped in np.flatnonzero(~self._alive & ~self._surcharged).tolist():
            lp.set_cost(dropped, self._costs[dropped] + _DROPPED_SURCHARGE)
            self._surcharged[dropped] = True
        with lp.forcing(arc):
            for solves_left in reversed(range(_SOLVES_PER_PROBE)):
                if not (self._price() and self._alive[arc] and solves_left):
                    return
                if not lp.add_sets(violated_sets(graph.n, *lp.support, graph.tracker.clock)):
                    return

    def _price(self) -> bool:
        self._graph.tracker.clock.checkpoint()
        self._work_left -= len(self._order) * (self._graph.n + len(self._lp.sets))
        if solved := self._lp.solve():
            self._graph.certify(*self._lp.certificate(self._gap))
        return solved
