"""Give an LP the arcs that would lower it, and the subtour LP the rows that it breaks."""

import math
from collections.abc import Callable

import numpy as np

from cpsat_atsp.bounds.arc_lp import DEAREST, ArcLp
from cpsat_atsp.bounds.candidates import DROPPED, Candidates
from cpsat_atsp.bounds.separation import violated_sets
from cpsat_atsp.bounds.subtour_lp import SubtourLp
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.problem.tours import successors

_ARCS_PER_NODE = 3  # at first, and at most in each later round
_ROUNDS_PER_PRICING = 4
_MOST_ROUNDS = 400
_TOLERANCE = 1e-7  # of a typical cost


class Pricer:
    """Starts an LP off on the arcs of least slack, with costs in units of a `typical` one.

    `cycle` visits every node, and its arcs keep the LP feasible whether they exist or not.
    """

    def __init__(
        self, graph: Candidates, lp: ArcLp, cycle: list[int], also: tuple[Ints, Ints] | None = None
    ) -> None:
        self._graph, self._lp = graph, lp
        n, nodes = graph.n, np.arange(graph.n)
        first = np.zeros((n, n), bool)
        first[nodes[:, None], graph.cheapest(_ARCS_PER_NODE)] = True
        first[least_in_rows(graph.slack.T, _ARCS_PER_NODE), nodes[:, None]] = True
        if also:
            first[also] = True
        first &= graph.alive
        positive = graph.costs[first & (graph.costs > 0)]
        self.typical = float(np.quantile(positive, 0.5, method="lower")) if positive.size else 1.0
        largest = float(graph.costs.max(where=graph.alive, initial=1))
        self._stand_in = largest * (n if graph.budget == math.inf else 10)
        first[nodes, successors(cycle)] = True
        self.add(*np.nonzero(first))

    def add(self, tails: Ints, heads: Ints) -> None:
        graph = self._graph
        costs = np.where(graph.alive[tails, heads], graph.costs[tails, heads], self._stand_in)
        self._lp.add_arcs(tails, heads, np.minimum(costs / self.typical, DEAREST))

    def entering_arcs(self) -> tuple[Ints, Ints]:
        """Those with less slack than any that the LP has out of the same node."""
        graph, lp = self._graph, self._lp
        own = np.full(graph.n, DROPPED)
        np.minimum.at(own, lp.tails, graph.slack[lp.tails, lp.heads])
        rows = np.flatnonzero(own > _TOLERANCE * self.typical * graph.scale)
        if not rows.size:
            return rows, rows
        count = min(_ARCS_PER_NODE, graph.n - 1)
        blocks = np.array_split(rows, len(rows) // 256 + 1)
        least = (np.argpartition(graph.slack[k], count - 1, axis=1)[:, :count] for k in blocks)
        heads = np.concatenate([each.copy() for each in least])  # a view would keep its block
        tails = np.broadcast_to(rows[:, None], heads.shape)
        better = (graph.slack[tails, heads] < own[tails]) & ~lp.present[tails, heads]
        return tails[better], heads[better]


def tighten_bound(
    graph: Candidates,
    lp: SubtourLp,
    cycle: list[int],
    until: float,
    on_bound: Callable[[], object] = lambda: None,
) -> None:
    """Grow the LP until no row is broken and no arc would lower it."""
    tracker, pricer = graph.tracker, Pricer(graph, lp, cycle)
    since_pricing = 0
    for number in range(1, _MOST_ROUNDS + 1):
        if not lp.solve():
            return
        is_last = number == _MOST_ROUNDS or tracker.clock.elapsed > until
        sets = [] if is_last else violated_sets(graph.n, *lp.support, tracker.clock)
        has_new_rows = lp.add_sets(sets) > 0
        since_pricing += 1
        if has_new_rows and since_pricing < _ROUNDS_PER_PRICING:
            continue
        since_pricing = 0
        graph.certify(*lp.certificate(pricer.typical))
        on_bound()
        if is_last or tracker.closed:
            return
        tails, heads = pricer.entering_arcs()
        if not tails.size and not has_new_rows:
            return
        if tails.size:
            if has_new_rows:
                lp.solve()  # GLOP keeps its basis for new rows or new columns, but not for both
            pricer.add(tails, heads)
