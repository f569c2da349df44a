"""The rows that a solution of the LP by periods violates."""

from random import Random

import numpy as np

from cpsat_atsp.bounds.cuts.cut import Cut, Separator
from cpsat_atsp.bounds.cuts.flows import Network
from cpsat_atsp.bounds.periods.network import END, PeriodNetwork
from cpsat_atsp.bounds.periods.period_lp import Flow
from cpsat_atsp.bounds.periods.rows import CutRow, PeriodRow, coefficients_of, run_rows
from cpsat_atsp.problem.arrays import Ints, Mask

_VIOLATION = 0.03
_MOST_STOP_CUTS = 20


class Separation:
    """For one network. All threads may share it."""

    def __init__(
        self, network: PeriodNetwork, remoteness: Ints, for_stops: list[Separator]
    ) -> None:
        """`remoteness` is between each two stops, and the separators know nothing of periods."""
        self._network = network
        self._for_stops = for_stops
        self._runs = run_rows(network)
        stops, periods, _, _ = network.copies
        step = int(np.median(remoteness)) + 1
        self._remoteness = remoteness[np.ix_(stops, stops)] + step * abs(periods[:, None] - periods)

    def rows(self, flow: Flow, random: Random) -> list[PeriodRow]:
        tracker = self._network.graph.tracker
        with tracker.figures.stats.call("period cuts") as call:
            rows = self._overfull_runs(flow) + self._unreachable_stops(flow)
            call.succeeded = bool(rows)
        for name, separate, _ in self._for_stops:
            with tracker.figures.stats.call(name) as call:
                cuts = separate(flow.by_stop, _MOST_STOP_CUTS, random, tracker.clock)
                call.succeeded = bool(cuts)
            rows += [CutRow(cut).spread(self._network.copies.stops) for cut in cuts]
        return rows

    def _overfull_runs(self, flow: Flow) -> list[PeriodRow]:
        sums = np.einsum("ar,a->r", coefficients_of(self._runs, self._network, flow.arcs), flow.x)
        pairs = zip(self._runs, sums.tolist(), strict=True)
        return [run for run, total in pairs if total * run.factor < run.rhs - 1e-5]

    def _unreachable_stops(self, flow: Flow) -> list[PeriodRow]:
        """Find sets of copies that have all of one stop's, and are left less than it is served."""
        copies, graph = self._network.copies, self._network.graph
        count = len(copies.stops)
        tails, heads = flow.ends
        passing = np.bincount(tails, flow.x * (tails != heads), count)
        visits = np.bincount(copies.stops, passing)
        used = np.flatnonzero(passing)
        # A further node for each stop feeds its copies.
        network = Network(
            count + graph.n,
            np.append(tails, count + copies.stops[used]),
            np.append(heads, used),
            np.append(flow.x, np.full(len(used), 2.0)),
        )
        # An unused copy goes with the nearest used one, or the next solution would slip through it.
        nearest = used[self._remoteness[:, used].argmin(axis=1)]
        everyone = np.ones(count + graph.n, bool)
        is_covered = np.arange(graph.n) == 0
        rows: list[PeriodRow] = []
        for stop in np.argsort(-visits, kind="stable").tolist():
            if is_covered[stop] or visits[stop] <= _VIOLATION:
                continue
            graph.tracker.clock.checkpoint()
            sides = network.thin_sides(count + stop, END, everyone, visits[stop] - _VIOLATION)
            if sides:
                inside = sides[0][:count]
                inside = np.where(passing > 0, inside, inside[nearest])
                is_covered |= np.bincount(copies.stops, passing * ~inside) == 0
                rows.append(self._leaving(inside, stop))
        return rows

    def _leaving(self, inside: Mask, stop: int) -> CutRow:
        """A tour leaves these copies and the stop's own, or else it skips the stop."""
        copies = self._network.copies
        is_own = copies.stops == stop
        inside = (inside | is_own) & ~copies.are_skips
        inside[END] = False
        skip = is_own & copies.are_skips
        return CutRow(Cut.of("period subtour", [inside, skip], [~inside, skip]))
