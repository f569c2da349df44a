"""The costs that every bound and heuristic works on, and the way from those to the tracker."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsat_atsp.bounds.lateness.tables import least_lateness
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.checker import broken_rule
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.minima import row_and_column_minima
from cpsat_atsp.problem.rules.kind import Pairs
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.runs.tracker import Tracker


class Day(NamedTuple):
    """A tour's `legs` add up to `hours` or less, in ticks."""

    legs: Ints
    hours: int


class Graph:
    """A tour's weight is `offset + unit * (the sum of its costs)`, or more if time has a price.

    Its waiting and its lateness then come on top, less the `least_lateness`, which the offset has.
    If any tour beats the tracker's, then a best one uses only `arcs`, none of which costs less
    than 0. Arcs into a node gave up its weight in `potentials`.
    Only presolve changes any of this, before any other bound starts.
    """

    def __init__(self, tracker: Tracker) -> None:
        instance, table = tracker.instance, tracker.instance.timetable
        goal = goal_of(instance)
        self.tracker = tracker
        self.n = instance.n
        self.arcs: Mask = instance.allowed.copy()
        self.optional: Mask = self.arcs.diagonal().copy()  # such a node has an arc to itself
        self.waits = bool(goal and goal.waits)  # whether waiting adds to a tour's weight
        self.may_be_late = bool(table and table.has_lateness)  # and whether lateness does
        self.least_lateness = 0
        self.most_lateness = table.most_late_weight if table else 0
        self.day: Day | None = None  # worth a row only where skipping a stop saves its time
        if self.optional.any() and table:
            hours = max(1, int(table.latest[0] - table.earliest[0]))
            self.day = Day(table.legs.clip(max=hours) * ~np.eye(self.n, dtype=bool), hours)

        out, into = row_and_column_minima(instance.weights, self.arcs)
        self.offset = int(out.sum()) + int(into.sum())
        self.potentials = into
        self.costs: Ints = np.subtract(instance.weights, out[:, None], order="C")
        self.costs -= into
        self.costs *= self.arcs
        self.unit = 1 if self.waits or self.may_be_late else _common_factor(self.costs)
        if self.unit > 1:
            self.costs //= self.unit
        self.edge_charge = int(self.costs.max()) + 1
        if instance.rules and np.sum(~self.optional) > 2:
            self._charge_fixed_edges(instance.rules.joined)

        dearest = self.costs.max(axis=1)
        waiting = table.span * table.wait_weight if table and self.waits else 0
        self._above_all = self.weight(sum(dearest.tolist()) + waiting + self.most_lateness + 1)
        # For the heuristics, which may pass through tours with forbidden arcs.
        self._penalty = (int(dearest.max()) + 1) * self.n
        self.costs[~self.arcs] = self._penalty

    def _charge_fixed_edges(self, edges: Pairs) -> None:
        """Charge each other arc out of a fixed edge's ends, so that the heuristics keep the edge.

        A tour that has the edge pays that once.
        """
        for a, b in edges:
            self.costs[[a, b]] += self.edge_charge
            self.costs[[a, b], [b, a]] -= self.edge_charge
            self.offset -= self.unit * self.edge_charge

    @property
    def cutoff(self) -> int:
        """The most that a better tour's costs can add up to."""
        return (int(min(self.tracker.cost, self._above_all)) - self.offset - 1) // self.unit

    def weight(self, cost: int) -> int:
        """The weight of a tour whose costs add up to this."""
        return self.offset + self.unit * cost

    def weight_bound(self, cost: float) -> float:
        """Turn a lower bound on the costs into one on the weight: infinite if no tour is better."""
        return math.inf if cost > self.cutoff else self.weight(int(cost))

    def prove(self, cost: float, by: str) -> None:
        """Tell the tracker that the costs of every better tour add up to this much or more."""
        self.tracker.raise_bound(self.weight_bound(cost), by)

    def offer(self, tour: Sequence[int]) -> bool:
        return offer_order(self.tracker, tour)

    def count_lateness(self, known: Propagation) -> None:
        """Put into the offset the lateness that no tour avoids, so that every bound has it."""
        table = self.tracker.instance.timetable
        if table and self.may_be_late:
            self.least_lateness = least_lateness(table, known)
            self.offset += self.least_lateness

    def shift(self, into: Ints) -> None:
        """Take these off the columns, and then its least cost off each row."""
        self.costs -= into
        out = self.costs.min(axis=1, where=self.arcs, initial=self._penalty)
        self.costs -= out[:, None]
        self.costs[~self.tracker.instance.allowed] = self._penalty
        self.potentials = self.potentials + self.unit * into
        self.offset += self.unit * (sum(out.tolist()) + sum(into.tolist()))


def offer_order(tracker: Tracker, tour: Sequence[int]) -> bool:
    """Offer any order of any nodes. True if it is a tour, and the best so far."""
    instance = tracker.instance
    exists = instance.allowed[np.arange(instance.n), successors(tour, instance.n)].all()
    is_tour = exists and not broken_rule(instance, tour)
    return bool(is_tour) and tracker.offer(tour)


def _common_factor(costs: Ints) -> int:
    factor = 0
    for row in costs:
        factor = math.gcd(factor, int(np.gcd.reduce(row)))
        if factor == 1:
            break
    return factor or 1
