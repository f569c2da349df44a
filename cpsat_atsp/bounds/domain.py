"""The safe bound, and arc elimination by reduced cost.

Everything here is exact integer arithmetic. docs/solve.md has the argument.
"""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cpsat_atsp.bounds.assignment import cheapest_assignment
from cpsat_atsp.bounds.duals import VALUE_BITS, Duals, ScaledDuals
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.proof import ProofNode
from cpsat_atsp.problem.arrays import BLOCK_CELLS, Floats, Ints, Mask, row_blocks
from cpsat_atsp.problem.minima import least_in_rows

Cells = NDArray[np.int32]  # arcs, each as n * tail + head

DROPPED = np.iinfo(np.int64).max
_DEAREST_IN_A_LABEL = 32  # so many of the dearest cost fit into a label, which also holds lateness
_MOST_PATH_WORK = 3 * 10**7  # arcs times nodes


@frozen(eq=False)
class Domain:
    """The `cells`, in order, that the better tours of the root or of one node could still use.

    Such a tour's costs add up to `bound` or more, and to `(floor + r) / scale` or more for the
    `reduced` cost r of each of its arcs. While it has `duals`, that holds for the sum of all its r.
    """

    graph: Graph
    cells: Cells
    reduced: Ints
    floor: int
    scale: int
    bound: float
    duals: ScaledDuals | None
    proof: ProofNode | None

    @classmethod
    def of(cls, graph: Graph, proof: ProofNode | None = None) -> Self:
        """All the graph's arcs that a better tour can afford, at duals of 0."""
        kept = graph.arcs & (graph.costs <= graph.cutoff)
        duals = ScaledDuals(1, np.zeros(graph.n, np.int64), [], np.empty(0, np.int64))
        cells = np.flatnonzero(kept).astype(np.int32)
        return cls(graph, cells, graph.costs[kept], 0, 1, 0, duals, proof)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def closed(self) -> bool:
        """Whether it has no better tour."""
        return self.bound > self.graph.cutoff

    @property
    def arcs(self) -> tuple[Ints, Ints]:
        """The tails and the heads."""
        return np.divmod(self.cells.astype(np.int64), self.graph.n)

    @property
    def firsts(self) -> Ints:
        """Where the arcs out of each node start, and where the last end."""
        n = self.graph.n
        return np.searchsorted(self.cells, np.arange(0, n * n + 1, n, dtype=np.int32))

    @property
    def room(self) -> int:
        """The most reduced cost that a better tour can have."""
        return max(-1, min(DROPPED - 1, self.graph.cutoff * self.scale - self.floor))

    def cost_with(self, reduced: int) -> int:
        """The least cost of a tour that has this much reduced cost."""
        return -((self.floor + reduced) // -self.scale)

    def has(self, cells: Any) -> Mask:
        """Which of these cells it has."""
        if not len(self):
            return np.zeros(len(cells), bool)
        places = np.searchsorted(self.cells, np.int32(cells))
        return self.cells.take(places, mode="clip") == cells

    def matrix(self, values: Any = True, elsewhere: Any = False) -> NDArray[Any]:
        """Spread a value for each cell over a matrix of all arcs."""
        matrix = np.full(self.graph.costs.shape, elsewhere)
        matrix.reshape(-1)[self.cells] = values
        return matrix

    def neighbours(self, count: int) -> Ints:
        """For each node, the heads of least reduced cost, and then the cheapest of the others."""
        ranks = self.graph.costs + DROPPED // 2
        ranks.reshape(-1)[self.cells] = self.reduced
        return least_in_rows(ranks, count)

    def priced(self, duals: Duals) -> Self:
        """Price the arcs at other duals. Poor ones give a weak bound, but never a wrong one."""
        graph, firsts = self.graph, self.firsts
        if not np.diff(firsts).all():
            return self.keeping(np.zeros(len(self), bool))
        reduced = graph.costs.take(self.cells)
        dearest = max(int(reduced.max()), graph.most_lateness // _DEAREST_IN_A_LABEL)
        scaled = ScaledDuals.of(duals, dearest, graph.day.hours if graph.day else 0)
        reduced *= scaled.scale
        floor = scaled.total
        if graph.day:  # what a tour pays for its legs, it gets back for the whole day
            reduced += scaled.on_day * graph.day.legs.take(self.cells)
            floor -= scaled.on_day * graph.day.hours
        for rows in self._blocks():
            graph.tracker.clock.checkpoint()
            starts = firsts[rows.start : rows.stop + 1]
            some = slice(starts[0], starts[-1])
            tails, heads = np.divmod(self.cells[some].astype(np.int64), graph.n)
            reduced[some] -= scaled.charges(tails, heads)
            out = np.minimum.reduceat(reduced[some], starts[:-1] - starts[0])
            reduced[some] -= np.repeat(out, np.diff(starts))
            floor += sum(out.tolist())
        bound = max(self.bound, -(floor // -scaled.scale))
        if self.proof:
            self.proof.steps.append(evolve(scaled))  # without what it has cached
        priced = evolve(
            self, reduced=reduced, floor=floor, scale=scaled.scale, bound=bound, duals=scaled
        )
        return priced.trimmed()

    def trimmed(self) -> Self:
        """Drop each arc whose reduced cost alone takes a tour past the cutoff."""
        return self.keeping(self.reduced <= self.room)

    def keeping(self, kept: Mask) -> Self:
        """Keep only some of the cells. The caller answers for the tours that use any other."""
        fewer = self
        if not kept.all():
            fewer = evolve(self, cells=self.cells[kept], reduced=self.reduced[kept])
        leaves_each_node = np.diff(fewer.firsts).all()
        return fewer if leaves_each_node else evolve(fewer, bound=math.inf)

    def surcharged(self, amounts: Floats) -> Self:
        """Move an amount for each node from the floor to the reduced costs of its arcs."""
        ticks = (np.nan_to_num(amounts) * self.scale).clip(0, 2.0**VALUE_BITS).astype(np.int64)
        reduced = self.reduced + np.repeat(ticks, np.diff(self.firsts))
        return evolve(self, reduced=reduced, floor=self.floor - sum(ticks.tolist()))

    def with_detours(self) -> Self:
        """Add to each reduced cost the least that the other arcs must then have.

        Any tour differs from a given assignment by cycles that alternate between the two, so it
        has at least the reduced cost of the cheapest such cycle through each of its arcs.
        """
        n, reduced = self.graph.n, self.reduced
        if self.closed or not self.duals or len(self) * n > _MOST_PATH_WORK:
            return self
        following = cheapest_assignment(self.matrix(reduced, 0), self.matrix())
        if following is None or int(reduced.max()) * (n + 1) >= 1 << 53:  # sums must be exact
            return self
        tails, heads = self.arcs
        displaced = np.argsort(following)[heads]
        distance = dijkstra(csr_array((reduced.astype(float), (tails, displaced)), (n, n)))
        detours = distance[displaced, tails].clip(max=1 << 53).astype(np.int64)
        return evolve(self, reduced=reduced + detours, duals=None).trimmed()

    def _blocks(self) -> Iterator[slice]:
        n = self.graph.n
        return row_blocks(n) if len(self) > BLOCK_CELLS else iter([slice(0, n)])
