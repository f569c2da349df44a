"""The arcs that a better tour could still use, and the one safe way to drop more of them.

Everything here is exact integer arithmetic. docs/solve.md has the argument.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cpsat_atsp.bounds.assignment import cheapest_assignment
from cpsat_atsp.problem.arrays import Floats, Ints, Mask, row_blocks
from cpsat_atsp.problem.minima import row_and_column_minima
from cpsat_atsp.runs.tracker import Tracker

DROPPED = np.iinfo(np.int64).max  # the slack of an arc that is no candidate
_FINEST_SCALE_BITS = 24
_COST_BITS, _SUM_BITS = 42, 61
_MOST_PATH_WORK = 3 * 10**7  # arcs times nodes


class Candidates:
    """A tour's weight is `offset + unit * (the sum of its costs)`.

    If any tour beats the tracker's, then a best one uses only `alive` arcs. Such a tour's costs
    add up to at least `(floor + slack) / scale`, for the slack of each of its arcs.
    """

    def __init__(self, tracker: Tracker) -> None:
        instance = tracker.instance
        self.tracker = tracker
        self.n = instance.n
        self.alive: Mask = instance.allowed.copy()
        out, into = row_and_column_minima(instance.weights, self.alive)
        self.offset = int(out.sum()) + int(into.sum())
        self.costs: Ints = instance.weights - out[:, None]
        self.costs -= into
        self.costs *= self.alive
        self.unit = _common_factor(self.costs)
        if self.unit > 1:
            self.costs //= self.unit
        # For the heuristics, which may pass through tours with forbidden arcs.
        self.penalty = (int(self.costs.max()) + 1) * self.n
        self.costs[~self.alive] = self.penalty
        self.slack: Ints = np.zeros_like(self.costs)
        self.floor, self.scale = 0, 1
        self._has_detours = False
        tracker.raise_bound(self.offset)

    @property
    def budget(self) -> float:
        """The most that a better tour's costs can add up to."""
        best = self.tracker.cost
        return best if best == math.inf else (int(best) - self.offset) // self.unit - 1

    def offer(self, tour: Sequence[int]) -> bool:
        exists = self.tracker.instance.allowed[tour, np.roll(tour, -1)].all()
        return bool(exists) and self.tracker.offer(tour)

    def shift(self, out: Ints, into: Ints) -> None:
        """Take an amount off each row and each column, which changes all tours alike."""
        self.offset += self.unit * (sum(out.tolist()) + sum(into.tolist()))
        self.costs -= out[:, None]
        self.costs -= into
        self.costs[~self.tracker.instance.allowed] = self.penalty

    def certify(self, into: Floats, sets: Mask, prices: Floats) -> None:
        """Raise the bound and drop arcs, from a price for entering each node and leaving each set.

        The prices may be anything at all: poor ones give a weak bound, never a wrong one.
        """
        self._has_detours = False
        largest = int(self.costs.max(where=self.alive, initial=1))
        self.scale = 1 << max(0, min(_FINEST_SCALE_BITS, _COST_BITS - largest.bit_length()))
        most = (1 << _SUM_BITS) // (len(prices) + 2) / self.scale
        node_prices, set_prices = (
            np.rint(np.nan_to_num(each).clip(least, most) * self.scale).astype(np.int64)
            for each, least in ((into, -most), (prices, 0))
        )
        used = (set_prices > 0) & sets.any(axis=1) & ~sets.all(axis=1)
        priced = csr_array(sets[used].T * set_prices[used])
        outside = (~sets[used]).astype(np.int64)
        self.floor = sum(node_prices.tolist()) + sum(set_prices[used].tolist())
        for rows in row_blocks(self.n):
            slack = self.slack[rows]
            np.multiply(self.costs[rows], self.scale, out=slack)  # may wrap, on dropped arcs only
            slack -= node_prices
            if used.any():
                slack -= (priced if len(slack) == self.n else priced[rows]) @ outside
            dropped = ~self.alive[rows]
            np.putmask(slack, dropped, DROPPED)
            out = slack.min(axis=1)
            if out.max() == DROPPED:  # a node that no better tour can leave
                self.alive[:] = False
                self.slack[:] = DROPPED
                self.tracker.raise_bound(math.inf)
                return
            slack -= out[:, None]
            np.putmask(slack, dropped, DROPPED)
            self.floor += sum(out.tolist())
        self.tracker.raise_bound(self.weight_with(0))
        self.drop_arcs()

    def drop_arcs(self) -> None:
        """Drop each arc whose slack alone takes a tour past the budget."""
        if self.budget != math.inf:
            room = max(-1, min(DROPPED - 1, int(self.budget) * self.scale - self.floor))
            self.alive &= self.slack <= room
        np.putmask(self.slack, ~self.alive, DROPPED)

    def add_detours(self) -> None:
        """Add to each arc's slack the least that the other arcs must then have, and drop arcs.

        Any tour differs from a given assignment by cycles that alternate between the two, so it
        has at least the slack of the cheapest such cycle through each of its arcs.
        """
        if self._has_detours or np.count_nonzero(self.alive) * self.n > _MOST_PATH_WORK:
            return
        self._has_detours = True  # a second time would count them twice
        tails, heads = np.nonzero(self.alive)
        following = cheapest_assignment(self.slack, self.alive)
        slack = self.slack[tails, heads]
        if following is None or int(slack.max()) * (self.n + 1) >= 1 << 53:  # sums must be exact
            return
        displaced = np.argsort(following)[heads]
        distance = dijkstra(csr_array((slack.astype(float), (tails, displaced)), self.slack.shape))
        detour = distance[displaced, tails]
        self.slack[tails, heads] += np.where(detour < np.inf, detour, 1 << 53).astype(np.int64)
        self.drop_arcs()

    def weight_with(self, slack: int) -> int:
        """The least weight of a better tour that uses an arc with this much slack."""
        return self.offset + self.unit * -((self.floor + slack) // -self.scale)

    def cheapest(self, count: int) -> Ints:
        """For each node, the heads of its `count` arcs of least slack, in that order."""
        return least_in_rows(self.slack, count)


def least_in_rows(matrix: Ints, count: int) -> Ints:
    n = len(matrix)
    count = min(count, n - 1)
    chosen = np.empty((n, count), np.int64)
    for rows in row_blocks(n):
        # Each row starts just after its own node, so that ties don't all fall to the same columns.
        columns = (np.arange(1, n) + np.arange(rows.start, rows.stop)[:, None]) % n
        values = np.take_along_axis(matrix[rows], columns, axis=1)
        least = np.argpartition(values, count - 1, axis=1)[:, :count]
        order = np.take_along_axis(values, least, axis=1).argsort(axis=1, kind="stable")
        chosen[rows] = np.take_along_axis(columns, np.take_along_axis(least, order, axis=1), axis=1)
    return chosen


def _common_factor(costs: Ints) -> int:
    factor = 0
    for row in costs:
        factor = math.gcd(factor, int(np.gcd.reduce(row)))
        if factor == 1:
            break
    return factor or 1
