"""Which arcs an LP starts with, and which would lower it."""

import numpy as np

from cpsat_atsp.bounds.domain import DROPPED, Cells, Domain
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.minima import least_in_rows

_ARCS_PER_NODE = 3  # at first, and at most in each later round
_TOLERANCE = 1e-9  # of a typical cost


def first_columns(domain: Domain, cycle: Ints) -> tuple[Cells, float]:
    """The cheapest arcs at each node and those of a `cycle`, and a typical cost among them."""
    graph = domain.graph
    nodes = np.arange(graph.n)
    out = least_in_rows(graph.costs, _ARCS_PER_NODE)
    into = least_in_rows(graph.costs.T, _ARCS_PER_NODE)
    cells = np.union1d(nodes[:, None] * graph.n + out, into * graph.n + nodes[:, None])
    cells = np.union1d(cells, nodes * (graph.n + 1))  # the arcs that skip a node
    cells = cells[domain.has(cells)]
    costs = graph.costs.take(cells)
    positive = costs[costs > 0]
    typical = float(np.quantile(positive, 0.5, method="lower")) if positive.size else 1.0
    # The LP's tolerance must be far below one unit of cost, and its values far below 1 / epsilon.
    typical = max(min(typical, 1e5), graph.cutoff / 1e7)
    own = (nodes * graph.n + cycle)[graph.arcs[nodes, cycle]]
    return np.union1d(cells, own).astype(np.int32), typical


def entering_columns(domain: Domain, columns: Cells, typical: float) -> Cells:
    """Arcs of less reduced cost than any of the `columns` out of the same node."""
    n, firsts = domain.graph.n, domain.firsts
    columns = columns[domain.has(columns)]
    own = np.full(n, DROPPED)
    np.minimum.at(own, columns // n, domain.reduced[np.searchsorted(domain.cells, columns)])
    entering = [columns[:0]]
    for node in np.flatnonzero(own > _TOLERANCE * typical * domain.scale).tolist():
        arcs = slice(firsts[node], firsts[node + 1])
        better = np.flatnonzero(domain.reduced[arcs] < own[node])
        if len(better) > _ARCS_PER_NODE:
            order = np.argpartition(domain.reduced[arcs][better], _ARCS_PER_NODE)
            better = better[order[:_ARCS_PER_NODE]]
        entering.append(domain.cells[arcs][better])
    return np.concatenate(entering)


def promising_columns(domain: Domain, columns: Cells, count: int) -> Cells:
    """Of so many arcs of least reduced cost, those that the `columns` lack."""
    best = np.argpartition(domain.reduced, count)[:count] if count < len(domain) else slice(None)
    return np.setdiff1d(domain.cells[best], columns, assume_unique=True)
