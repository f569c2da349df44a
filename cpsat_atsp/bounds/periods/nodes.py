"""A node of the tree by periods, and the cutting and pricing that bounds it."""

import math
from collections.abc import Iterator
from random import Random
from typing import Self

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from cpsat_atsp.bounds.domain import Cells
from cpsat_atsp.bounds.lp.restricted_lp import LpStart
from cpsat_atsp.bounds.periods.network import NO_ARC, PeriodNetwork
from cpsat_atsp.bounds.periods.period_lp import PeriodLp, PeriodStart
from cpsat_atsp.bounds.periods.pricing import Priced, priced
from cpsat_atsp.bounds.periods.rows import CutRow
from cpsat_atsp.bounds.periods.separation import Separation
from cpsat_atsp.problem.arrays import Mask

_FIRST_ARCS_PER_COPY = 5
_ENTERING_PER_STOP, _COLUMNS_PER_STOP = 4, 14
_IDLE_SOLVES = 2
_MOST_PRICINGS = 200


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
        return cls(network, bound, LpStart(_numbers(is_first)), every, is_root=True)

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
        columns = _numbers(has_arc & np.isin(arcs, self.start.cells))
        parents = finer.copies_in(network)
        start = LpStart(columns, [row.spread(parents) for row in self.start.tight_rows])
        return evolve(self, network=finer, start=start, bits=np.packbits(has_arc))


def cut_and_price(
    lp: PeriodLp,
    has_arc: Mask,
    separation: Separation,
    rounds: int,
    tailing_off: float,
    random: Random,
) -> Iterator[Priced]:
    """Price after so many `rounds` of cuts, and give each pricing, until both tail off.

    They do when they make up less than the share `tailing_off` of the gap.
    """
    network, graph = lp.network, lp.network.graph
    arcs = _numbers(has_arc)
    lp.bar(~has_arc[lp.cells])
    is_solved = lp.solve()
    for _ in range(_MOST_PRICINGS):
        before = lp.value
        has_cuts = False
        for _ in range(rounds):
            flow = lp.flow
            rows = separation.rows(flow, random) if flow and lp.value <= graph.cutoff + 0.01 else []
            if not (has_cuts := bool(rows)):
                break
            lp.purge(_IDLE_SOLVES)
            lp.add_rows(rows)
            is_solved = lp.solve()
        if not is_solved:
            return
        value = lp.value
        with graph.tracker.figures.stats.call("period pricing") as call:
            last = priced(network, arcs, lp.duals)
            arcs = last.arcs
            entering = _entering(last, lp)
            call.succeeded = bool(entering.size)
        if entering.size:
            lp.add_columns(entering)
            is_solved = lp.solve()
        yield last
        flow = lp.flow
        is_unsettled = flow is None or flow.by_stop.successors is not None
        gap = min(graph.cutoff + 1 - value, abs(value) + 1)
        has_promise = max(value - before, value - last.floor) > max(tailing_off * gap, 1e-3)
        is_unsettled |= lp.value > graph.cutoff
        if last.bound > graph.cutoff or not (has_cuts or entering.size):
            return
        if not (has_promise or is_unsettled):
            return


def promising_columns(last: Priced, lp: PeriodLp) -> Cells:
    """Some arcs of least reduced cost that the LP lacks."""
    return _least_of(last, ~np.isin(last.arcs, lp.cells), lp)


def _entering(last: Priced, lp: PeriodLp) -> Cells:
    """Arcs of less reduced cost than any of the LP's out of the same stop."""
    network = lp.network
    stops = network.copies.stops[network.tails[last.arcs]]
    is_column = np.isin(last.arcs, lp.cells)
    own = np.full(network.graph.n, np.inf)
    np.minimum.at(own, stops[is_column], last.reduced[is_column])
    lowered = last._replace(reduced=last.reduced - own[stops].clip(max=1e18))
    return _least_of(lowered, lowered.reduced < -1e-7 * lp.typical, lp)


def _least_of(last: Priced, chosen: Mask, lp: PeriodLp) -> Cells:
    order = np.argsort(last.reduced[chosen], kind="stable")
    return last.arcs[chosen][order[: _ENTERING_PER_STOP * lp.network.graph.n]]


def _numbers(has_arc: Mask) -> Cells:
    return np.flatnonzero(has_arc).astype(np.int32)
