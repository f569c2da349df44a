"""Raise the subtour LP's bound with parity cuts, and with those of any precedences."""

from collections import deque
from collections.abc import Iterable
from random import Random

import numpy as np

from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.cut_lp import CutLp
from cpsat_atsp.bounds.cuts import Crossing, Cut
from cpsat_atsp.bounds.order_cuts import violated_order_cuts
from cpsat_atsp.bounds.parity_separation import violated_parity_cuts
from cpsat_atsp.bounds.pricing import Pricer
from cpsat_atsp.bounds.separation import violated_sets
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.implications import Implications
from cpsat_atsp.problem.tours import cycles
from cpsat_atsp.runs.clock import Clock

_IDLE_SOLVES = 3
_POOL = 1000
_CUTS_PER_NODE = 0.3  # in one round
_BROKEN = 0.1


class Separator:
    """Finds cuts that an LP's solution breaks. They hold for all tours, so LPs can share it."""

    def __init__(self, seed: int, clock: Clock, implied: Implications | None = None) -> None:
        self.random, self._clock = Random(seed), clock
        self.pool: deque[Cut] = deque(maxlen=_POOL)
        self._order = implied and (implied.before, np.argwhere(implied.direct))

    def broken_cuts(self, lp: CutLp, from_pool: bool) -> list[Cut]:
        n, (tails, heads, values) = lp.n, lp.support
        sets = violated_sets(n, tails, heads, values, self._clock)
        cuts: list[Cut] = [Crossing.out_of(np.bincount(nodes, minlength=n) > 0) for nodes in sets]
        most = 10 + int(_CUTS_PER_NODE * n)
        if self._order:
            before, direct = self._order
            cuts += violated_order_cuts(before, direct, *lp.support, self.random, self._clock)[
                :most
            ]
        if len(values) == n or (self._order and len(cuts) > most // 4):
            return cuts
        if from_pool:
            broken = [
                cut
                for cut in self.pool
                if cut.coefficients(tails, heads) @ values < cut.least - _BROKEN
            ][-most:]
            for cut in broken:
                self.pool.remove(cut)
            cuts += broken
        return cuts + list(violated_parity_cuts(lp, most, self.random))


class Cutter:
    """It starts from the `cuts` and the `arcs` that mattered to an earlier LP."""

    def __init__(
        self,
        graph: Candidates,
        cycle: list[int],
        cuts: Iterable[Cut],
        arcs: tuple[Ints, Ints],
        separator: Separator,
    ) -> None:
        self._graph, self._separator = graph, separator
        self.lp = CutLp(graph.n, graph.tracker.clock)
        self._pricer = Pricer(graph, self.lp, cycle, arcs)
        self.typical = self._pricer.typical
        self.lp.add_cuts(cuts)
        self.is_solved = self.lp.solve()

    @property
    def value(self) -> float:
        """The LP's, in the graph's costs. It is no bound, since the LP lacks arcs."""
        return self.lp.value * self.typical

    def advance(self, rounds: int, worthwhile: float) -> bool:
        """Rounds of cuts, and then a bound.

        True if more is to be had: cuts or missing arcs made up a `worthwhile` share of the gap.
        """
        graph, lp, before = self._graph, self.lp, self.value
        cuts: list[Cut] = []
        for number in range(rounds):
            if not self.is_solved or self.value > graph.budget + 0.01:
                break
            cuts = self._separator.broken_cuts(lp, from_pool=number == 0)
            if not cuts:
                self._offer_if_whole()
                break
            if number == 0:
                self._separator.pool.extend(lp.retire(_IDLE_SOLVES))
            lp.add_cuts(cuts)
            self.is_solved = lp.solve()
        if not self.is_solved:
            return False
        has_new_arcs = self._price()
        gap = min(graph.budget + 1 - self.value, abs(self.value) + 1)
        shortfall = self.value - graph.floor / graph.scale
        has_promise = max(self.value - before, shortfall) > max(worthwhile * gap, 1e-3)
        # With huge costs the LP's rounding alone can look like a shortfall.
        has_changed = has_new_arcs or self.value > before + 1e-9 * abs(before)
        may_be_no_tour = bool(cuts or has_new_arcs) and len(lp.support[0]) == lp.n
        goes_on = (has_promise and has_changed) or may_be_no_tour
        return self.is_solved and not graph.closed and goes_on

    def add_arcs(self, count: int) -> None:
        """Any that the LP lacks of so many of least slack."""
        graph = self._graph
        tails, heads = np.nonzero(graph.alive)
        best = np.argsort(graph.slack[tails, heads], kind="stable")[:count]
        new = best[~self.lp.present[tails[best], heads[best]]]
        if new.size and self.is_solved:
            self._pricer.add(tails[new], heads[new])
            self.is_solved = self.lp.solve()

    def _offer_if_whole(self) -> None:
        tails, heads, values = self.lp.support
        if len(values) == self.lp.n and len(found := cycles(heads[np.argsort(tails)])) == 1:
            self._graph.offer(found[0])

    def _price(self) -> bool:
        """Take the bound, and add the arcs that would lower it. False if there are none."""
        self._graph.certify(*self.lp.certificate(self.typical))
        tails, heads = self._pricer.entering_arcs()
        if self._graph.closed or not tails.size:
            return False
        self._pricer.add(tails, heads)
        self.is_solved = self.lp.solve()
        return True
