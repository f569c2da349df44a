"""An LP on some of the arcs, with one unit into and out of each node, and cuts that come and go."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from cpsat_atsp.bounds.cuts.cut import Cut, CutMatrix, Point
from cpsat_atsp.bounds.domain import Cells, Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.solvers.simplex import AT_LOWER, BASIC, Simplex, Solution, Statuses

_DEAREST = 1e9  # typical costs; beyond this the LP loses its accuracy
_ZERO = 1e-9


@frozen(eq=False)
class Row:
    """A cut less `shifts[0]` for each tail and `shifts[1]` for each head, as all tours pay alike.

    These make most coefficients 0 on the arcs that it was made for.
    """

    cut: Cut
    shifts: NDArray[np.int8]
    rhs: int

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


def _sparse(matrix: NDArray[Any]) -> csr_array:
    places = np.flatnonzero(matrix != 0)
    width = max(1, matrix.shape[1])
    starts = np.searchsorted(places, np.arange(len(matrix) + 1) * width)
    return csr_array((matrix.take(places), places % width, starts), matrix.shape)


class WarmStart(NamedTuple):
    """Where an LP starts. `basis` is of all its columns and rows, of which these are the last."""

    cells: Cells
    rows: Sequence[Row] = ()
    basis: tuple[Statuses, Statuses] | None = None

    @property
    def tight_cuts(self) -> list[Cut]:
        """The cuts that have no slack, and all branching rows."""
        statuses = self.basis[1][::-1] if self.basis else np.zeros(len(self.rows))
        pairs = zip(self.rows[::-1], statuses.tolist(), strict=False)
        return [row.cut for row, status in pairs if status != BASIC or row.cut.family == "branch"]


class CutLp:
    """The LP. Its first column is a made-up tour that obeys each row, at just over the cutoff.

    So the LP is never infeasible, and it stops as soon as its duals close the domain.
    """

    def __init__(self, domain: Domain, start: WarmStart, typical: float) -> None:
        graph = self._graph = domain.graph
        self.n, self.typical = graph.n, typical
        self.cells: Cells = start.cells[:0]
        self.rows: list[Row] = []
        self.solution: Solution | None = None
        self._idle: Ints = np.empty(0, np.int64)  # solves since each cut had a dual
        self._simplex = Simplex(graph.tracker.clock)
        lower = np.ones(2 * self.n)
        if graph.day:
            lower = np.append(lower, -1.0)
        self._first = len(lower)  # of the cuts' rows
        upper = np.where(lower > 0, 1, np.inf)
        self._simplex.add_rows(lower, upper, csr_array((len(lower), 0)))
        too_dear = graph.cutoff + 1 + 0.1 * (graph.cutoff - min(domain.bound, graph.cutoff))
        self._simplex.add_columns(np.minimum([too_dear / typical], _DEAREST), _sparse(lower[None]))
        self.add_columns(start.cells)
        self.add_rows(start.rows)
        if start.basis:
            self._simplex.start_from(*start.basis)

    @property
    def arcs(self) -> tuple[Ints, Ints]:
        return np.divmod(self.cells.astype(np.int64), self.n)

    @property
    def value(self) -> float:
        """The last solve's, in the graph's costs. It is no bound, since the LP lacks arcs."""
        return self.solution.value * self.typical if self.solution else -np.inf

    @property
    def point(self) -> Point | None:
        """The last solve's optimum. None if it found none, or needed the made-up tour."""
        found = self.solution
        if not found or not found.is_optimal or found.x[0] > 1e-7:
            return None
        return Point(self.n, *self.arcs, found.x[1:], found.reduced_costs[1:])

    @property
    def duals(self) -> Duals:
        assert self.solution
        duals = self.solution.duals * self.typical
        into, multipliers = duals[self.n : 2 * self.n], duals[self._first :]
        used = np.flatnonzero(self.solution.duals[self._first :] > _ZERO)
        shifts = np.array([self.rows[k].shifts[1] for k in used]).reshape(-1, self.n)
        into = into - np.einsum("c,cn->n", multipliers[used], shifts)
        on_day = duals[2 * self.n] / day.hours if (day := self._graph.day) else 0.0
        return Duals(into, [self.rows[k].cut for k in used], multipliers[used], on_day)

    def add_columns(self, cells: Cells) -> None:
        n = self.n
        tails, heads = np.divmod(cells.astype(np.int64), n)
        ends = np.column_stack([tails, n + heads]).ravel()
        starts = 2 * np.arange(len(cells) + 1)
        columns = csr_array((np.ones(len(ends)), ends, starts), (len(cells), 2 * n))
        if day := self._graph.day:
            columns = hstack([columns, _sparse(day.legs.take(cells)[:, None] / -day.hours)])
        if self.rows:
            columns = hstack([columns, _sparse(coefficients_of(self.rows, n, tails, heads))])
        costs = self._graph.costs.take(cells) / self.typical
        self._simplex.add_columns(costs.clip(max=_DEAREST), columns)
        self.cells = np.append(self.cells, cells)

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        self.add_rows(Row.all_of(cuts, self.n, *self.arcs))

    def add_rows(self, rows: Sequence[Row]) -> None:
        rhs = np.array([row.rhs for row in rows], np.int32)
        matrix = np.column_stack([rhs, coefficients_of(rows, self.n, *self.arcs).T])
        self._simplex.add_rows(rhs.astype(float), np.full(len(rows), np.inf), _sparse(matrix))
        self.rows += rows
        self._idle = np.append(self._idle, np.zeros(len(rows), np.int64))

    def bar(self, columns: Mask) -> None:
        """Hold these columns at 0, and no others."""
        self._simplex.limit_columns(np.append(True, ~columns))

    def solve(self, pivots: int | None = None) -> bool:
        """Solve the LP, or stop after so many pivots. False if the LP solver gave no answer."""
        with self._graph.tracker.figures.stats.call("simplex") as call:
            self.solution = self._simplex.solve(pivots)
            call.succeeded = self.solution is not None
        if self.solution and not pivots:
            self._idle = np.where(self.solution.duals[self._first :] > _ZERO, 0, self._idle + 1)
        return call.succeeded

    def purge(self, solves: int) -> list[Cut]:
        """Take out the cuts that have had no dual for so many solves. A new solve is then due."""
        spare = (self._idle >= solves) & (self._simplex.basis[1][self._first :] == BASIC)
        spare &= np.array([row.cut.family != "branch" for row in self.rows], bool)
        purged = [self.rows[k].cut for k in np.flatnonzero(spare)]
        if purged:
            self._simplex.delete_rows(np.append(np.zeros(self._first, bool), spare))
            self.rows = [self.rows[k] for k in np.flatnonzero(~spare)]
            self._idle = self._idle[~spare]
        return purged

    def trials(self, cuts: Sequence[Cut], pivots: int) -> Iterator[WarmStart | None]:
        """Solve with each of these in turn, for so many pivots, and give where that ended.

        The LP is of no other use afterwards.
        """
        kept = list(self.rows)
        first = self._first + len(kept)
        self.add_cuts(cuts)
        for number in range(first, first + len(cuts)):
            self._simplex.limit_row(number, -np.inf)
        basis = self._simplex.basis
        for number, row in enumerate(self.rows[len(kept) :], first):
            self._simplex.start_from(*basis)
            self._simplex.limit_row(number, row.rhs)
            is_solved = self.solve(pivots)
            columns, rows = self._simplex.basis
            own = columns, np.append(rows[:first], rows[number])
            yield WarmStart(self.cells, [*kept, row], own) if is_solved else None
            self._simplex.limit_row(number, -np.inf)

    def warm_start(self) -> WarmStart:
        """Where another LP can go on from this one."""
        basis = self._simplex.basis if self.solution else None
        return WarmStart(self.cells, list(self.rows), basis)


def narrowed(start: WarmStart, domain: Domain, most: int) -> WarmStart:
    """Drop the columns that the domain lacks, or that are not among its `most` promising."""
    kept = domain.has(start.cells)
    if np.count_nonzero(kept) > most:
        reduced = domain.reduced[np.searchsorted(domain.cells, start.cells[kept])]
        kept[kept] = reduced <= np.partition(reduced, most)[most]
    if start.basis is None:
        return start._replace(cells=start.cells[kept])
    columns, rows = start.basis
    kept |= columns[1:] != AT_LOWER
    return WarmStart(start.cells[kept], start.rows, (columns[np.append(True, kept)], rows))
