"""Cut and price, at the root and at each node of the tree."""

import math
from collections.abc import Iterator, Sequence
from random import Random

from attrs import frozen

from cpsat_atsp.bounds.cuts.cut import Cut, Point, Separator
from cpsat_atsp.bounds.cuts.pool import CutPool
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.lp.cut_lp import CutLp
from cpsat_atsp.bounds.lp.pricing import entering_columns
from cpsat_atsp.problem.tours import as_route

_IDLE_SOLVES = 1
_CUTS_PER_NODE = 0.15  # in one round
_MOST_PRICINGS = 200


@frozen
class CutLoop:
    """A loop that prices after so many `rounds` of cuts, and ends once both tail off.

    They do when they make up less than the share `tailing_off` of the gap. Idle cuts go to the
    `pool`, if there is one.
    """

    separators: Sequence[Separator]
    rounds: int
    tailing_off: float
    pool: CutPool | None = None

    def run(self, domain: Domain, lp: CutLp, random: Random) -> Iterator[Domain]:
        """Cut and price, and yield the domain after each pricing.

        The LP is left solved, if the solver can solve it.
        """
        graph, stats = domain.graph, domain.graph.tracker.figures.stats
        is_solved = lp.solve()
        for _ in range(_MOST_PRICINGS):
            before = lp.value
            cuts: list[Cut] = []
            for number in range(self.rounds):
                point = lp.point
                if point is None or lp.value > graph.cutoff + 0.01:
                    break
                cuts = self._separate(point, domain, random)
                if not cuts:
                    if point.successors is not None and (route := as_route(point.successors)):
                        graph.offer(route)
                    break
                if self.pool and number % 2 == 0:
                    self.pool.add(row.cut for row in lp.purge(_IDLE_SOLVES))
                with stats.call("lp rows") as call:
                    call.succeeded = True
                    lp.add_cuts(cuts)
                is_solved = lp.solve()
            if not is_solved:
                return
            with stats.call("pricing") as call:
                domain = domain.priced(lp.duals)
                value = lp.value
                entering = lp.cells[:0]
                if not domain.closed:
                    entering = entering_columns(domain, lp.cells, lp.typical)
                if entering.size:
                    call.succeeded = True
                    lp.add_columns(entering)
                    is_solved = lp.solve()
            yield domain
            gap = min(graph.cutoff + 1 - value, abs(value) + 1)
            promise = max(value - before, value - domain.floor / domain.scale)
            point = lp.point
            is_unsettled = point is None or point.successors is not None
            has_promise = not self.tailing_off or promise > max(self.tailing_off * gap, 1e-3)
            if domain.closed or not (cuts or entering.size) or not (has_promise or is_unsettled):
                return

    def _separate(self, point: Point, domain: Domain, random: Random) -> list[Cut]:
        tracker = domain.graph.tracker
        most = 10 + math.floor(_CUTS_PER_NODE * point.n)
        cuts: list[Cut] = []
        for name, separate, enough in self.separators:
            if len(cuts) < enough * most:
                with tracker.figures.stats.call(name) as call:
                    found = separate(point, most, random, tracker.clock)
                    call.succeeded = bool(found)
                cuts += found
        return cuts
