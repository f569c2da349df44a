"""The assignment relaxation: one arc out of and into each node, with subtours allowed."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cpsat_atsp.problem.arrays import BLOCK_CELLS, Floats, Ints, Mask
from cpsat_atsp.runs.clock import Clock

_NONE = 1 << 61
_LOWEST_POTENTIAL = -(1 << 56)


def cheapest_assignment(costs: Ints, arcs: Mask) -> Ints | None:
    """Each node's successor, or None if the arcs allow no assignment and so no tour."""
    return _least(np.where(arcs, costs, np.inf))


def heaviest_matching(n: int, tails: Ints, heads: Ints, values: Floats) -> Ints | None:
    """Each node's successor in the assignment of most value on these arcs, if there is one."""
    losses = np.full((n, n), np.inf)
    losses[tails, heads] = -values
    return _least(losses)


def _least(costs: Floats) -> Ints | None:
    try:
        return linear_sum_assignment(costs)[1]
    except ValueError:
        return None


def potentials(costs: Ints, arcs: Mask, following: Ints, clock: Clock) -> tuple[Ints, Ints]:
    """The duals that SciPy doesn't return, as shortest paths over changes of successor."""
    n = len(costs)
    own = costs[np.arange(n), following]
    into = np.zeros(n, np.int64)
    changed = np.arange(n)
    for _ in range(n):
        before = into.copy()
        for rows in np.array_split(changed, len(changed) * n // BLOCK_CELLS + 1):
            clock.checkpoint()
            reach = costs[rows] + (into[following[rows]] - own[rows])[:, None]
            np.minimum(into, reach.min(axis=0, where=arcs[rows], initial=_NONE), out=into)
        changed = np.flatnonzero((into < before)[following])
        if not changed.size or into.min() < _LOWEST_POTENTIAL:
            break
    return own - into[following], into
