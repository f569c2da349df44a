"""The LP by periods, on some of a network's arcs. It only suggests duals."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cpsat_atsp.bounds.cuts.cut import Point
from cpsat_atsp.bounds.domain import Cells
from cpsat_atsp.bounds.lp.restricted_lp import ZERO, LpStart, RestrictedLp
from cpsat_atsp.bounds.periods.network import START, PeriodNetwork
from cpsat_atsp.bounds.periods.pricing import PeriodDuals
from cpsat_atsp.bounds.periods.rows import PeriodRow, coefficients_of
from cpsat_atsp.problem.arrays import Floats, Ints

PeriodStart: TypeAlias = LpStart[PeriodRow]


@frozen(eq=False, slots=False)
class Flow:
    """The `arcs` that an LP's solution uses, and their values."""

    network: PeriodNetwork
    arcs: Cells
    x: Floats

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The copies at the arcs' tails, and at their heads."""
        return self.network.tails[self.arcs], self.network.heads[self.arcs]

    @cached_property
    def by_stop(self) -> Point:
        """The same on the graph's own arcs."""
        n = self.network.graph.n
        cells, numbers = np.unique(self.network.cells[self.arcs], return_inverse=True)
        tails, heads = np.divmod(cells, n)
        x = np.bincount(numbers, self.x).astype(float)
        return Point(n, tails, heads, x, np.zeros(len(cells)))

    def heaviest_path(self) -> list[int]:
        """The stops from the depot on, each by the heaviest arc to one that is not yet visited."""
        stops = self.network.copies.stops
        tails, heads = self.ends
        is_left = np.arange(self.network.graph.n) > 0
        path, here = [0], START
        while (onward := np.flatnonzero((tails == here) & is_left[stops[heads]])).size:
            here = heads[onward[self.x[onward].argmax()]]
            path.append(int(stops[here]))
            is_left[path[-1]] = False
        return path


class PeriodLp(RestrictedLp[PeriodRow]):
    """Its fixed rows are for leaving each stop once, and for leaving each copy as it is entered."""

    def __init__(
        self, network: PeriodNetwork, bound: float, start: PeriodStart, typical: float
    ) -> None:
        self.network = network
        self._balanced = ~network.copies.are_skips & (network.copies.stops > 0)
        sides = np.append(np.ones(network.graph.n), np.zeros(np.count_nonzero(self._balanced)))
        super().__init__(network.graph, (sides, sides), bound, start, typical)

    @property
    def flow(self) -> Flow | None:
        """The last solve's optimum. None if it found none, or needed the made-up tour."""
        if (found := self.optimum) is None:
            return None
        used = found.x[1:] > 1e-7
        return Flow(self.network, self.cells[used], found.x[1:][used])

    @property
    def duals(self) -> PeriodDuals:
        assert self.solution
        duals = self.solution.duals
        potentials = np.zeros(len(self._balanced))
        potentials[self._balanced] = duals[self._graph.n : self._first] * self.typical
        used = np.flatnonzero(duals[self._first :] > ZERO)
        rows = [self.rows[k] for k in used]
        multipliers = duals[self._first + used] * self.typical * [row.factor for row in rows]
        return PeriodDuals(potentials, rows, multipliers)

    def _costs(self, cells: Cells) -> Ints:
        return self.network.costs[cells]

    def _fixed_entries(self, cells: Cells) -> csr_array:
        network, balanced = self.network, self._balanced
        tails, heads = network.tails[cells], network.heads[cells]
        balance_rows = self._graph.n + np.cumsum(balanced) - 1
        rows = np.column_stack(
            [network.copies.stops[tails], balance_rows[tails], balance_rows[heads]]
        )
        has_entry = np.column_stack([np.ones(len(cells), bool), balanced[tails], balanced[heads]])
        values = np.broadcast_to([1.0, 1.0, -1.0], rows.shape)
        starts = np.append(0, np.cumsum(has_entry.sum(axis=1)))
        return csr_array((values[has_entry], rows[has_entry], starts), (len(cells), self._first))

    def _entries(self, rows: Sequence[PeriodRow], cells: Cells) -> NDArray[np.float32]:
        factors = np.array([row.factor for row in rows], np.float32)
        return coefficients_of(rows, self.network, cells).astype(np.float32) * factors
