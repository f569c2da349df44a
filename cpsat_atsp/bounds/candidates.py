"""The arcs that a better tour could still use, and the one safe way to drop more of them.

Everything here is exact integer arithmetic. docs/solve.md has the argument.
"""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cpsat_atsp.bounds.assignment import cheapest_assignment
from cpsat_atsp.bounds.charges import CutCharges, SetCharges
from cpsat_atsp.bounds.cuts import LARGEST_COEFFICIENT, Cut
from cpsat_atsp.problem.arrays import Floats, Ints, Mask, row_blocks
from cpsat_atsp.problem.checker import broken_rule
from cpsat_atsp.problem.minima import least_in_rows, row_and_column_minima
from cpsat_atsp.problem.rules import Pairs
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
        self._favour(instance.rules.joined if instance.rules and self.n > 2 else ())
        # For the heuristics, which may pass through tours with forbidden arcs.
        self.penalty = (int(self.costs.max()) + 1) * self.n
        self.costs[~self.alive] = self.penalty
        self.slack: Ints = np.zeros_like(self.costs)
        self.floor, self.scale = 0, 1
        self.charges: SetCharges | CutCharges | None = None  # behind the slacks
        self._has_detours = False
        self.is_whole = True
        self.bound = -math.inf  # on the weight of such a tour
        self._raise_bound(self.offset)

    @property
    def closed(self) -> bool:
        return self.bound >= self.tracker.cost or self.tracker.closed

    @property
    def ties(self) -> int:
        """The arcs with next to no slack."""
        return int(np.count_nonzero(self.slack <= self.scale // 100))

    @property
    def reaches_every_node(self) -> bool:
        return bool(self.alive.any(axis=0).all() and self.alive.any(axis=1).all())

    def part(self, alive: Mask) -> Self:
        """For only some of the tours, so that its bounds are none for the instance."""
        part = copy.copy(self)
        part.alive, part.slack, part.is_whole = alive, np.empty_like(self.slack), False
        return part

    @property
    def budget(self) -> float:
        """The most that a better tour's costs can add up to."""
        best = self.tracker.cost
        return best if best == math.inf else (int(best) - self.offset) // self.unit - 1

    def offer(self, tour: Sequence[int]) -> bool:
        exists = self.tracker.instance.allowed[tour, np.roll(tour, -1)].all()
        is_tour = exists and not broken_rule(self.tracker.instance, tour)
        return bool(is_tour) and self.tracker.offer(tour)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.is_whole:
            self.tracker.raise_bound(bound)

    def _favour(self, edges: Pairs) -> None:
        """Charge for leaving either end of a fixed edge by another arc. A tour does so once."""
        charge = int(self.costs.max()) + 1
        for a, b in edges:
            self.costs[[a, b]] += charge
            self.costs[[a, b], [b, a]] -= charge
            self.offset -= self.unit * charge

    def shift(self, out: Ints, into: Ints) -> None:
        """Take an amount off each row and each column, which changes all tours alike."""
        self.offset += self.unit * (sum(out.tolist()) + sum(into.tolist()))
        self.costs -= out[:, None]
        self.costs -= into
        self.costs[~self.tracker.instance.allowed] = self.penalty

    def certify(self, into: Floats, rows: Mask | list[Cut], prices: Floats) -> None:
        """Raise the bound and drop arcs, from a price for entering each node and for each row.

        The rows are sets to be left, or cuts. The prices may be anything at all: poor ones give a
        weak bound, never a wrong one.
        """
        self._has_detours = False
        largest = int(self.costs.max(where=self.alive, initial=1))
        self.scale = 1 << max(0, min(_FINEST_SCALE_BITS, _COST_BITS - largest.bit_length()))
        times = LARGEST_COEFFICIENT if isinstance(rows, list) else 1
        most = (1 << _SUM_BITS) // (times * len(prices) + 2) / self.scale
        node_prices, row_prices = (
            np.rint(np.nan_to_num(each).clip(least, most) * self.scale).astype(np.int64)
            for each, least in ((into, -most), (prices, 0))
        )
        self.charges = charges = (
            CutCharges(rows, row_prices, self.alive, self.tracker.clock)
            if isinstance(rows, list)
            else SetCharges(rows, row_prices)
        )
        self.floor = sum(node_prices.tolist()) + charges.total
        for block in row_blocks(self.n):
            slack = self.slack[block]
            np.multiply(self.costs[block], self.scale, out=slack)  # may wrap, on dropped arcs only
            slack -= node_prices
            charges.deduct(slack, block)
            dropped = ~self.alive[block]
            np.putmask(slack, dropped, DROPPED)
            out = slack.min(axis=1)
            if out.max() == DROPPED:  # a node that no better tour can leave
                self.alive[:] = False
                self.slack[:] = DROPPED
                self._raise_bound(math.inf)
                return
            slack -= out[:, None]
            np.putmask(slack, dropped, DROPPED)
            self.floor += sum(out.tolist())
        self._raise_bound(self.weight_with(0))
        self.drop_arcs()

    def surcharge(self, amounts: Floats) -> None:
        """Move an amount for each node from the floor to the slack of its arcs."""
        ticks = (np.nan_to_num(amounts) * self.scale).clip(0, 2.0**_COST_BITS).astype(np.int64)
        np.add(self.slack, ticks[:, None], out=self.slack, where=self.alive)
        self.floor -= sum(ticks.tolist())

    def keep(self, arcs: Mask) -> None:
        """The caller has shown that no better tour uses any other."""
        self.alive &= arcs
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
        self.charges = None  # slacks no longer add up along a tour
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


def _common_factor(costs: Ints) -> int:
    factor = 0
    for row in costs:
        factor = math.gcd(factor, int(np.gcd.reduce(row)))
        if factor == 1:
            break
    return factor or 1
