"""An LP on some of the arcs, with one unit into and out of each node, and cuts that come and go."""

from collections.abc import Sequence
from typing import Self, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from cpsat_atsp.bounds.cuts.cut import Cut, CutMatrix, Point
from cpsat_atsp.bounds.domain import Cells, Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.lp.restricted_lp import ZERO, LpStart, RestrictedLp, sparse
from cpsat_atsp.problem.arrays import Ints


@frozen(eq=False)
class Row:
    """A cut less `shifts[0]` for each tail and `shifts[1]` for each head, as all tours pay alike.

    These make most coefficients 0 on the arcs that it was made for.
    """

    cut: Cut
    shifts: NDArray[np.int8]
    rhs: int

    @property
    def is_branch(self) -> bool:
        return self.cut.family == "branch"

    @classmethod
    def all_of(cls, cuts: Sequence[Cut], n: int, tails: Ints, heads: Ints) -> list[Self]:
        """Make a row of each cut, with shifts that suit these arcs."""
        values = CutMatrix(cuts, n).coefficients(tails, heads).astype(np.float32)
        out_of = _averages(n, tails)
        into = _averages(n, heads)
        before = np.rint(out_of @ values)
        after = np.rint(into @ (values - before[tails]))
        before = np.rint(out_of @ (values - after[heads]))
        shifts = np.array([before.T, after.T], np.int8).transpose(1, 0, 2)
        paid = shifts.sum(axis=(1, 2), dtype=np.int64).tolist()
        return [cls(k, own.copy(), k.rhs - x) for k, own, x in zip(cuts, shifts, paid, strict=True)]


def _averages(n: int, ends: Ints) -> csr_array:
    shares = 0.99 / np.bincount(ends, minlength=n)[ends]  # so that a tie is rounded to 0
    return csr_array((shares.astype(np.float32), (ends, np.arange(len(ends)))), (n, len(ends)))


def coefficients_of(rows: Sequence[Row], n: int, tails: Ints, heads: Ints) -> NDArray[np.int8]:
    """The rows' coefficients, with a line for each arc."""
    values = CutMatrix([row.cut for row in rows], n).coefficients(tails, heads).view(np.int8)
    shifts = np.array([row.shifts for row in rows], np.int8).reshape(-1, 2, n)
    out, into = shifts.transpose(1, 2, 0)
    return values - out.copy()[tails] - into.copy()[heads]


WarmStart: TypeAlias = LpStart[Row]


class CutLp(RestrictedLp[Row]):
    """The LP. Its fixed rows are for leaving each node, for entering each, and for the day."""

    def __init__(self, domain: Domain, start: WarmStart, typical: float) -> None:
        graph = domain.graph
        self.n = graph.n
        lower = np.ones(2 * self.n)
        if graph.day:
            lower = np.append(lower, -1.0)
        upper = np.where(lower > 0, 1, np.inf)
        super().__init__(graph, (lower, upper), domain.bound, start, typical)

    @property
    def arcs(self) -> tuple[Ints, Ints]:
        return self._ends(self.cells)

    @property
    def point(self) -> Point | None:
        """The last solve's optimum. None if it found none, or needed the made-up tour."""
        found = self.optimum
        return Point(self.n, *self.arcs, found.x[1:], found.reduced_costs[1:]) if found else None

    @property
    def duals(self) -> Duals:
        assert self.solution
        duals = self.solution.duals * self.typical
        into, multipliers = duals[self.n : 2 * self.n], duals[self._first :]
        used = np.flatnonzero(self.solution.duals[self._first :] > ZERO)
        shifts = np.array([self.rows[k].shifts[1] for k in used]).reshape(-1, self.n)
        into = into - np.einsum("c,cn->n", multipliers[used], shifts)
        on_day = duals[2 * self.n] / day.hours if (day := self._graph.day) else 0.0
        return Duals(into, [self.rows[k].cut for k in used], multipliers[used], on_day)

    def rows_for(self, cuts: Sequence[Cut]) -> list[Row]:
        """A row for each cut, that is sparse on the present columns."""
        return Row.all_of(cuts, self.n, *self.arcs)

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        self.add_rows(self.rows_for(cuts))

    def _ends(self, cells: Cells) -> tuple[Ints, Ints]:
        return np.divmod(cells.astype(np.int64), self.n)

    def _costs(self, cells: Cells) -> Ints:
        return self._graph.costs.take(cells)

    def _fixed_entries(self, cells: Cells) -> csr_array:
        n = self.n
        tails, heads = self._ends(cells)
        ends = np.column_stack([tails, n + heads]).ravel()
        starts = 2 * np.arange(len(cells) + 1)
        columns = csr_array((np.ones(len(ends)), ends, starts), (len(cells), 2 * n))
        if day := self._graph.day:
            columns = hstack([columns, sparse(day.legs.take(cells)[:, None] / -day.hours)])
        return columns

    def _entries(self, rows: Sequence[Row], cells: Cells) -> NDArray[np.int8]:
        return coefficients_of(rows, self.n, *self._ends(cells))


def narrowed(start: WarmStart, domain: Domain, most: int) -> WarmStart:
    """Drop the columns that the domain lacks, or that are not among its `most` promising."""
    kept = domain.has(start.cells)
    if np.count_nonzero(kept) > most:
        reduced = domain.reduced[np.searchsorted(domain.cells, start.cells[kept])]
        kept[kept] = reduced <= np.partition(reduced, most)[most]
    return start.keeping(kept)
