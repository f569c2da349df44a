"""Stops that can trade places in any tour at no cost, such as two jobs of one kind."""

from collections import defaultdict

import numpy as np

from cpsat_atsp.problem.arrays import Ints, Mask, row_blocks
from cpsat_atsp.problem.rules.propagation import Propagation


def twin_classes(costs: Ints, arcs: Mask) -> list[list[int]]:
    """Classes of two or more twins, but never one of all the nodes.

    Twins have the same arcs, and costs that differ by one amount on all arcs out and by another on
    all arcs in. Only nodes with all their arcs are considered.
    """
    n = len(costs)
    complete = (arcs.sum(axis=0) == n - 1) & (arcs.sum(axis=1) == n - 1)
    if n < 6:
        return []
    # Twins agree on differences between the costs to fixed nodes, unless they are among those.
    # So three disjoint samples of nodes between them show every pair.
    suspects = set()
    for first in range(3):
        sample = np.arange(first, n, 3 * max(1, n // 24))
        out, into = costs[:, sample], costs[sample].T
        marks = np.hstack([out - out[:, :1], into - into[:, :1]])
        alike = defaultdict(list)
        for node in np.flatnonzero(complete).tolist():
            alike[marks[node].tobytes()].append(node)
        suspects |= {tuple(nodes) for nodes in alike.values() if len(nodes) > 1}
    class_of: dict[int, list[int]] = {}
    for nodes in sorted(suspects):
        leaders: list[int] = []
        for node in nodes:
            own = class_of.setdefault(node, [node])
            twins = (k for k in leaders if class_of[k] is own or _are_twins(costs, k, node))
            twin = next(twins, None)
            if twin is None:
                leaders = [*leaders[-8:], node]
            elif class_of[twin] is not own:
                class_of[twin] += own
                class_of.update(dict.fromkeys(own, class_of[twin]))
    classes = {min(nodes): sorted(nodes) for nodes in class_of.values() if 1 < len(nodes) < n}
    return list(classes.values())


def _are_twins(costs: Ints, i: int, j: int) -> bool:
    others = np.ones(len(costs), bool)
    others[[i, j]] = False
    out = (costs[i] - costs[j])[others]
    into = (costs[:, i] - costs[:, j])[others]
    level = (out == out[0]).all() and (into == into[0]).all()
    return bool(level and costs[i, j] - costs[j, i] == out[0] - into[0])


def order_twins(costs: Ints, arcs: Mask, alive: Mask) -> None:
    """Keep only the arcs of tours that visit twins in the order of their numbers."""
    is_complete = np.count_nonzero(arcs) == arcs.size - len(arcs)
    for nodes in twin_classes(costs, arcs):
        chain = nodes[:-1], nodes[1:]
        kept = alive[chain]
        if is_complete and _belong_together(costs, nodes):
            alive[nodes[:-1]] = False
            alive[:, nodes[1:]] = False
        alive[np.ix_(nodes, nodes)] = False
        alive[chain] = kept


def _belong_together(costs: Ints, nodes: list[int]) -> bool:
    """Whether no second visit to the class is a short cut between two other stops."""
    a, b = nodes[:2]
    others = np.ones(len(costs), bool)
    others[nodes] = False
    k = int(others.argmax())
    beside_twin = costs[a, b] + costs[b, k] - costs[a, k]
    for rows in row_blocks(len(costs)):
        detour = costs[rows, b, None] + costs[b] - costs[rows]
        detour[np.arange(len(detour)), np.arange(rows.start, rows.stop)] = beside_twin
        if (detour[others[rows]][:, others] < beside_twin).any():
            return False
    return True


def ordered_twins(costs: Ints, known: Propagation) -> Mask:
    """More precedences that some best tour keeps, if any tour keeps the rules.

    Of two stops that can trade places at no cost and in no more time, one may as well go first if
    it has no more predecessors, no fewer successors and a window that is no later.
    """
    before = known.before.copy()
    unordered = np.triu(~(before | before.T), 1)
    unordered[0] = False
    for a in np.flatnonzero(unordered.any(axis=1)).tolist():
        others = np.flatnonzero(unordered[a])
        for matrix in (costs, known.legs):
            others = others[matrix[a, others] == matrix[others, a]]
            for rows, unused in ((matrix, known.before.T), (matrix.T, known.before)):
                differs = (rows[others] != rows[a]) & ~(unused[others] & unused[a])
                differs[:, a] = differs[np.arange(len(others)), others] = False
                others = others[~differs.any(axis=1)]
        for b in others.tolist():
            for first, second in ((a, b), (b, a)):
                if not before[second, first] and _may_go_first(first, second, before, known):
                    earlier, later = before[:, first].copy(), before[second].copy()
                    earlier[first] = later[second] = True
                    before[np.ix_(earlier, later)] = True
    return before


def _may_go_first(a: int, b: int, before: Mask, known: Propagation) -> bool:
    is_sooner = known.earliest[a] <= known.earliest[b] and known.latest[a] <= known.latest[b]
    return bool(
        is_sooner and (before[:, a] <= before[:, b]).all() and (before[a] >= before[b]).all()
    )
