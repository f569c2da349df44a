"""Grow the subtour LP until no row is broken and no arc would lower it."""

import math

import numpy as np

from cpsat_atsp.bounds.candidates import DROPPED, Candidates, least_in_rows
from cpsat_atsp.bounds.separation import violated_sets
from cpsat_atsp.bounds.subtour_lp import DEAREST, SubtourLp
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.tours import successors

_ARCS_PER_NODE = 3  # at first, and at most in each later round
_ROUNDS_PER_PRICING = 4
_MOST_ROUNDS = 400
_TOLERANCE = 1e-7  # of a typical cost


def tighten_bound(graph: Candidates, lp: SubtourLp, cycle: list[int], until: float) -> None:
    """`cycle` visits every node, and its arcs keep the LP feasible whether they exist or not."""
    n, nodes, tracker = graph.n, np.arange(graph.n), graph.tracker
    first = np.zeros((n, n), bool)
    first[nodes[:, None], graph.cheapest(_ARCS_PER_NODE)] = True
    first[least_in_rows(graph.slack.T, _ARCS_PER_NODE), nodes[:, None]] = True
    first &= graph.alive
    positive = graph.costs[first & (graph.costs > 0)]
    typical = float(np.quantile(positive, 0.5, method="lower")) if positive.size else 1.0
    largest = float(graph.costs.max(where=graph.alive, initial=1))
    stand_in = largest * (n if graph.budget == math.inf else 10)
    first[nodes, successors(cycle)] = True

    def add(tails: Ints, heads: Ints) -> None:
        costs = np.where(graph.alive[tails, heads], graph.costs[tails, heads], stand_in)
        lp.add_arcs(tails, heads, np.minimum(costs / typical, DEAREST))

    add(*np.nonzero(first))
    since_pricing = 0
    for number in range(1, _MOST_ROUNDS + 1):
        if not lp.solve():
            return
        is_last = number == _MOST_ROUNDS or tracker.clock.elapsed > until
        sets = [] if is_last else violated_sets(n, *lp.support, tracker.clock)
        has_new_rows = lp.add_sets(sets) > 0
        since_pricing += 1
        if has_new_rows and since_pricing < _ROUNDS_PER_PRICING:
            continue
        since_pricing = 0
        graph.certify(*lp.certificate(typical))
        if is_last or tracker.closed:
            return
        tails, heads = _entering_arcs(graph, lp, _TOLERANCE * typical * graph.scale)
        if not tails.size and not has_new_rows:
            return
        if tails.size:
            if has_new_rows:
                lp.solve()  # GLOP keeps its basis for new rows or new columns, but not for both
            add(tails, heads)


def _entering_arcs(graph: Candidates, lp: SubtourLp, tolerance: float) -> tuple[Ints, Ints]:
    """Those with less slack than any that the LP has out of the same node."""
    own = np.full(graph.n, DROPPED)
    np.minimum.at(own, lp.tails, graph.slack[lp.tails, lp.heads])
    rows = np.flatnonzero(own > tolerance)
    if not rows.size:
        return rows, rows
    count = min(_ARCS_PER_NODE, graph.n - 1)
    blocks = np.array_split(rows, len(rows) // 256 + 1)
    least = (np.argpartition(graph.slack[some], count - 1, axis=1)[:, :count] for some in blocks)
    heads = np.concatenate([each.copy() for each in least])  # a view would keep its whole block
    tails = np.broadcast_to(rows[:, None], heads.shape)
    better = (graph.slack[tails, heads] < own[tails]) & ~lp.present[tails, heads]
    return tails[better], heads[better]
