"""A first tour for symmetric costs: take the cheapest edges that leave only paths.

It is a better start for Lin-Kernighan than going to the nearest node, since its long edges lie
between neighbouring clusters and don't cross the whole map.
"""

import numpy as np

from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.kernels import Int32Matrix
from cpsat_atsp.problem.minima import least_in_rows

_NEAR_ENDS = 8


class _Paths:
    def __init__(self, n: int) -> None:
        self.neighbours: list[list[int]] = [[] for _ in range(n)]
        self.count = n
        self._other_end = list(range(n))

    def ends(self) -> Ints:
        return np.flatnonzero([len(each) < 2 for each in self.neighbours])

    def join(self, a: int, b: int) -> None:
        """Add an edge, if it joins the ends of two paths."""
        neighbours, other_end = self.neighbours, self._other_end
        if len(neighbours[a]) < 2 and len(neighbours[b]) < 2 and other_end[a] != b:
            neighbours[a].append(b)
            neighbours[b].append(a)
            first, last = other_end[a], other_end[b]
            other_end[first] = last
            other_end[last] = first
            self.count -= 1


def greedy_tour(costs: Int32Matrix, near: Ints) -> list[int]:
    """It tries the edges to `near` nodes first, and then those between the ends that are left."""
    paths = _Paths(len(costs))
    ends = np.arange(len(costs))
    while True:
        tails, heads = np.repeat(ends, near.shape[1]), near.ravel()
        by_cost = np.argsort(costs[tails, heads], kind="stable")
        for a, b in zip(tails[by_cost].tolist(), heads[by_cost].tolist(), strict=True):
            paths.join(a, b)
        ends = paths.ends()
        if paths.count == 1:
            break
        near = ends[least_in_rows(costs[np.ix_(ends, ends)], _NEAR_ENDS)]
    tour = [int(ends[0]), paths.neighbours[ends[0]][0]]
    while len(tour) < len(costs):
        one, other = paths.neighbours[tour[-1]]
        tour.append(other if one == tour[-2] else one)
    return tour
