"""The copies of the stops, and the arcs between them.

A tour that serves each stop as early as it can uses, for each stop, the copy for the period in
which that service starts. So it is a path from `START` to `END` that never goes back to an earlier
period. A stop that it skips takes the loop at a further copy, which stands for skipping.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen

from cpsat_atsp.bounds.domain import Cells, Domain
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.rules.goal import FINISH
from cpsat_atsp.problem.rules.propagation import FAR, Propagation

START, END = 0, 1  # the depot's copies
NO_ARC = -1


def arc_numbers(has_arc: Mask) -> Cells:
    """The numbers of the arcs in a mask, as an LP holds them."""
    return np.flatnonzero(has_arc).astype(np.int32)


class Copies(NamedTuple):
    """An entry for each copy, in the order of the stops and then of the periods.

    `START` has the period -1. The one after the last is `END`'s, and the next is for skipping.
    """

    stops: Ints
    periods: Ints
    opens: Ints  # the first start of service that it stands for
    closes: Ints  # and the last

    @classmethod
    def of(cls, graph: Graph, known: Propagation, boundaries: Ints) -> Self:
        table = graph.tracker.instance.timetable
        assert table
        count = len(boundaries) + 1
        first, spans = table.spans(known.earliest, known.latest)
        owners = np.repeat(np.arange(graph.n), np.diff(first))
        parts_open = np.maximum(spans[:, :1], np.append(-FAR, boundaries))
        parts_close = np.minimum(spans[:, 1:], np.append(boundaries - 1, FAR))
        windows, periods = np.nonzero((parts_open <= parts_close) & (owners > 0)[:, None])

        # By stop and period, in the columns of which period -1 comes first.
        opens = np.full((graph.n, count + 3), FAR)
        closes = np.full_like(opens, -FAR)
        cells = owners[windows], periods + 1
        np.minimum.at(opens, cells, parts_open[windows, periods])
        np.maximum.at(closes, cells, parts_close[windows, periods])
        opens[0, [0, -2]] = known.earliest[0]
        closes[0, [0, -2]] = known.earliest[0], known.latest[0]
        closes[1:, -1] = np.where(graph.optional[1:], FAR, -FAR)
        exists = opens <= closes
        stops, columns = np.nonzero(exists)
        return cls(stops, columns - 1, opens[exists], closes[exists])

    @property
    def are_skips(self) -> Mask:
        return self.periods > self.periods[END]


@frozen(eq=False, slots=False)
class PeriodNetwork:
    """Arcs are numbered in the order of their tails. A tour has one out of each stop's copies."""

    graph: Graph
    boundaries: Ints
    copies: Copies
    tails: Ints
    heads: Ints
    legs: Ints

    @classmethod
    def of(cls, domain: Domain, known: Propagation, boundaries: Ints) -> Self:
        """The network that has all the domain's tours."""
        copies = Copies.of(domain.graph, known, boundaries)
        stops, periods, opens, closes = copies
        pairs = np.ix_(stops, stops)
        is_allowed = domain.matrix()[pairs]
        legs = known.legs[pairs]
        exists = is_allowed & (stops[:, None] != stops) & (periods[:, None] <= periods)
        exists &= opens[:, None] + legs <= closes
        # Service doesn't start in a later period if an earlier one is open at every arrival.
        closed_before = np.where(stops == np.roll(stops, 1), np.roll(closes, 1), -FAR)
        closed_before[[START, END]] = -FAR
        exists &= closes[:, None] + legs > closed_before
        skips = np.flatnonzero(copies.are_skips)
        exists[skips] = exists[:, skips] = exists[END] = exists[:, START] = False
        exists[skips, skips] = is_allowed[skips, skips]
        tails, heads = np.nonzero(exists)
        return cls(domain.graph, boundaries, copies, tails, heads, legs[tails, heads])

    def __len__(self) -> int:
        return len(self.tails)

    @cached_property
    def cells(self) -> Ints:
        """For each arc, the graph's arc of which it is a copy."""
        stops = self.copies.stops
        return stops[self.tails] * self.graph.n + stops[self.heads]

    @cached_property
    def costs(self) -> Ints:
        """For each arc. Where the finish is minimised, that includes the waiting that it forces."""
        graph, copies = self.graph, self.copies
        costs = graph.costs.take(self.cells)
        goal = goal_of(graph.tracker.instance)
        # A later departure would serve the stops in other periods, and so might not wait.
        if goal and goal.name == FINISH and graph.waits:
            last_arrivals = copies.closes[self.tails] + self.legs
            costs += goal.timetable.wait_weight * (copies.opens[self.heads] - last_arrivals).clip(0)
        return costs

    def copies_in(self, coarser: "PeriodNetwork") -> Ints:
        """For each copy, the one that it is a part of in a network with fewer boundaries."""
        own, theirs = self.copies, coarser.copies
        periods = np.searchsorted(coarser.boundaries, own.opens, side="right")
        periods[[START, END]] = theirs.periods[[START, END]]
        periods[own.are_skips] = theirs.periods[END] + 1
        numbers = np.zeros((self.graph.n, theirs.periods[END] + 3), np.int64)
        numbers[theirs.stops, theirs.periods + 1] = np.arange(len(theirs.stops))
        return numbers[own.stops, periods + 1]

    def arcs_in(self, coarser: "PeriodNetwork") -> Ints:
        """For each arc, the same in a network with fewer boundaries, or else `NO_ARC`."""
        numbers = np.full((len(coarser.copies.stops),) * 2, NO_ARC)
        numbers[coarser.tails, coarser.heads] = np.arange(len(coarser))
        parents = self.copies_in(coarser)
        return numbers[parents[self.tails], parents[self.heads]]
