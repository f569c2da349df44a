"""A node of the tree by periods."""

import math
from typing import Self

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from cpsat_atsp.bounds.lp.restricted_lp import LpStart
from cpsat_atsp.bounds.periods.network import NO_ARC, PeriodNetwork, arc_numbers
from cpsat_atsp.bounds.periods.period_lp import PeriodStart
from cpsat_atsp.bounds.periods.pricing import Priced
from cpsat_atsp.bounds.periods.rows import CutRow
from cpsat_atsp.problem.arrays import Mask

_FIRST_ARCS_PER_COPY = 5
_COLUMNS_PER_STOP = 14  # that a child starts with


@frozen(eq=False)
class PeriodNode:
    """The better tours that obey the branching rows in `start`, on some of a network's arcs."""

    network: PeriodNetwork
    bound: float
    start: PeriodStart
    _bits: NDArray[np.uint8]  # one for each of the network's arcs
    most_skips: float = math.inf  # that its rows allow
    is_root: bool = False

    @classmethod
    def root(cls, network: PeriodNetwork, bound: float) -> Self:
        """Its LP starts with the cheapest arcs out of each copy, and those of the depot."""
        by_cost = np.lexsort((network.costs, network.tails))
        ranks = np.arange(len(network)) - np.searchsorted(network.tails, network.tails)
        stops = network.copies.stops
        is_first = (stops[network.tails] == 0) | (stops[network.heads] == 0)
        is_first[by_cost[ranks < _FIRST_ARCS_PER_COPY]] = True
        every = np.packbits(np.ones(len(network), bool))
        return cls(network, bound, LpStart(arc_numbers(is_first)), every, is_root=True)

    @property
    def has_arc(self) -> Mask:
        return np.unpackbits(self._bits, count=len(self.network)).view(bool)

    def child(self, last: Priced, start: PeriodStart) -> Self:
        """The one whose row is the last in `start`, from this node's `last` pricing."""
        network = self.network
        reduced = np.full(len(network), np.inf)
        reduced[last.arcs] = last.reduced
        row = start.rows[-1]
        assert isinstance(row, CutRow)
        reduced[row.ruled_out(network)] = np.inf
        own = reduced[start.cells]
        limit = np.sort(own)[: _COLUMNS_PER_STOP * network.graph.n][-1]
        start = start.keeping((own <= limit) & (own < np.inf))
        bits = np.packbits(reduced < np.inf)
        return evolve(
            self, bound=max(self.bound, last.bound), start=start, bits=bits, is_root=False
        )

    def within(self, finer: PeriodNetwork) -> Self:
        """The same tours, in a network with further boundaries."""
        network = self.network
        arcs = finer.arcs_in(network)
        has_arc = (arcs != NO_ARC) & self.has_arc[arcs]
        columns = arc_numbers(has_arc & np.isin(arcs, self.start.cells))
        parents = finer.copies_in(network)
        start = LpStart(columns, [row.spread(parents) for row in self.start.tight_rows])
        return evolve(self, network=finer, start=start, bits=np.packbits(has_arc))
