"""Cut and price, at one node of the tree by periods."""

from collections.abc import Iterator
from random import Random

import numpy as np
from attrs import frozen

from cpsat_atsp.bounds.domain import Cells
from cpsat_atsp.bounds.periods.network import arc_numbers
from cpsat_atsp.bounds.periods.period_lp import PeriodLp
from cpsat_atsp.bounds.periods.pricing import Priced, priced
from cpsat_atsp.bounds.periods.separation import Separation
from cpsat_atsp.problem.arrays import Mask

_ENTERING_PER_STOP = 4
_IDLE_SOLVES = 2
_MOST_PRICINGS = 200


@frozen
class PeriodLoop:
    """A loop that prices after so many `rounds` of cuts, and ends once both tail off.

    They do when they make up less than the share `tailing_off` of the gap.
    """

    rounds: int
    tailing_off: float

    def run(
        self, lp: PeriodLp, has_arc: Mask, separation: Separation, random: Random
    ) -> Iterator[Priced]:
        """Cut and price on these of the network's arcs, and give each pricing."""
        graph = lp.network.graph
        arcs = arc_numbers(has_arc)
        lp.bar(~has_arc[lp.cells])
        lp.solve()
        for _ in range(_MOST_PRICINGS):
            before = lp.value
            has_cuts = self._cut(lp, separation, random)
            if lp.solution is None:
                return
            value = lp.value
            with graph.tracker.figures.stats.call("period pricing") as call:
                last = priced(lp.network, arcs, lp.duals)
                arcs = last.arcs
                entering = _entering(last, lp)
                call.succeeded = bool(entering.size)
            if entering.size:
                lp.add_columns(entering)
                lp.solve()
            yield last
            if last.bound > graph.cutoff or not (has_cuts or entering.size):
                return
            gap = min(graph.cutoff + 1 - value, abs(value) + 1)
            promise = max(value - before, value - last.floor)
            if promise <= max(self.tailing_off * gap, 1e-3) and _is_fit_for_branching(lp):
                return

    def _cut(self, lp: PeriodLp, separation: Separation, random: Random) -> bool:
        """Add rounds of cuts, and say whether the last one still found any."""
        for _ in range(self.rounds):
            flow = lp.flow
            if flow is None or lp.value > lp.network.graph.cutoff + 0.01:
                return False
            rows = separation.rows(flow, random)
            if not rows:
                return False
            lp.purge(_IDLE_SOLVES)
            lp.add_rows(rows)
            lp.solve()
        return True


def _is_fit_for_branching(lp: PeriodLp) -> bool:
    """Whether its solution is fractional, and could beat the best tour."""
    flow = lp.flow
    is_fractional = flow is not None and flow.by_stop.successors is None
    return is_fractional and lp.value <= lp.network.graph.cutoff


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
