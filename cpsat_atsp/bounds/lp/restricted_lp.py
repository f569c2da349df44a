"""What every LP of a branch-and-cut does: hold some of the columns, and rows that come and go."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from cpsat_atsp.bounds.domain import Cells
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.solvers.simplex import AT_LOWER, BASIC, Simplex, Solution, Statuses

ZERO = 1e-9
_DEAREST = 1e9  # typical costs; beyond this the LP loses its accuracy


class AnyRow(Protocol):
    """A tour's coefficients add up to `rhs` or more. That of a branch holds only below it."""

    @property
    def rhs(self) -> float: ...

    @property
    def is_branch(self) -> bool: ...


_Row = TypeVar("_Row", bound=AnyRow)


class LpStart(NamedTuple, Generic[_Row]):
    """Where an LP starts. `basis` is of all its columns and rows, of which these are the last."""

    cells: Cells
    rows: Sequence[_Row] = ()
    basis: tuple[Statuses, Statuses] | None = None

    @property
    def tight_rows(self) -> list[_Row]:
        """Those that have no slack, and those of all branches."""
        statuses = self.basis[1][::-1] if self.basis else np.zeros(len(self.rows))
        pairs = zip(self.rows[::-1], statuses.tolist(), strict=False)
        return [row for row, status in pairs if status != BASIC or row.is_branch]

    def keeping(self, kept: Mask) -> Self:
        """Keep only these columns, and those that the basis needs."""
        if self.basis is None:
            return self._replace(cells=self.cells[kept])
        columns, rows = self.basis
        kept = kept | (columns[1:] != AT_LOWER)
        return self._replace(cells=self.cells[kept], basis=(columns[np.append(True, kept)], rows))


def sparse(matrix: NDArray[Any]) -> csr_array:
    """The same as SciPy's conversion, in less time."""
    places = np.flatnonzero(matrix != 0)
    width = max(1, matrix.shape[1])
    starts = np.searchsorted(places, np.arange(len(matrix) + 1) * width)
    return csr_array((matrix.take(places), places % width, starts), matrix.shape)


class RestrictedLp(ABC, Generic[_Row]):
    """An LP whose first column is a made-up tour that obeys each row, at just over the cutoff.

    So it is never infeasible, and it stops as soon as its duals show that no tour is better. Its
    first rows are fixed, and lie between the two `limits`. It counts costs in `typical` ones.
    """

    def __init__(
        self,
        graph: Graph,
        limits: tuple[Floats, Floats],
        bound: float,
        start: LpStart[_Row],
        typical: float,
    ) -> None:
        lower, upper = limits
        self.typical = typical
        self.cells: Cells = start.cells[:0]
        self.rows: list[_Row] = []
        self.solution: Solution | None = None
        self._graph = graph
        self._first = len(lower)  # of the rows that come and go
        self._idle: Ints = np.empty(0, np.int64)  # solves since each of those had a dual
        self._simplex = Simplex(graph.tracker.clock)
        self._simplex.add_rows(lower, upper, csr_array((len(lower), 0)))
        too_dear = graph.cutoff + 1 + 0.1 * (graph.cutoff - min(bound, graph.cutoff))
        self._simplex.add_columns(np.minimum([too_dear / typical], _DEAREST), sparse(lower[None]))
        self.add_columns(start.cells)
        self.add_rows(start.rows)
        if start.basis:
            self._simplex.start_from(*start.basis)

    @abstractmethod
    def _costs(self, cells: Cells) -> Ints:
        """These columns' costs, in the graph's unit."""

    @abstractmethod
    def _fixed_entries(self, cells: Cells) -> csr_array:
        """The fixed rows' coefficients, with a line for each of these columns."""

    @abstractmethod
    def _entries(self, rows: Sequence[_Row], cells: Cells) -> NDArray[Any]:
        """These rows' coefficients, with a line for each of these columns."""

    @property
    def value(self) -> float:
        """The last solve's, in the graph's costs. It is no bound, since the LP lacks arcs."""
        return self.solution.value * self.typical if self.solution else -np.inf

    @property
    def optimum(self) -> Solution | None:
        """The last solve's. None if it found none, or needed the made-up tour."""
        found = self.solution
        return found if found and found.is_optimal and found.x[0] <= 1e-7 else None

    def add_columns(self, cells: Cells) -> None:
        columns = self._fixed_entries(cells)
        if self.rows:
            columns = hstack([columns, sparse(self._entries(self.rows, cells))])
        costs = self._costs(cells) / self.typical
        self._simplex.add_columns(costs.clip(max=_DEAREST), columns)
        self.cells = np.append(self.cells, cells)

    def add_rows(self, rows: Sequence[_Row]) -> None:
        rhs = np.array([row.rhs for row in rows], np.float32)
        matrix = np.column_stack([rhs, self._entries(rows, self.cells).T])
        self._simplex.add_rows(rhs.astype(float), np.full(len(rows), np.inf), sparse(matrix))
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
            self._idle = np.where(self.solution.duals[self._first :] > ZERO, 0, self._idle + 1)
        return call.succeeded

    def purge(self, solves: int) -> list[_Row]:
        """Take out the cuts that have had no dual for so many solves. A new solve is then due."""
        spare = (self._idle >= solves) & (self._simplex.basis[1][self._first :] == BASIC)
        spare &= np.array([not row.is_branch for row in self.rows], bool)
        purged = [self.rows[k] for k in np.flatnonzero(spare)]
        if purged:
            self._simplex.delete_rows(np.append(np.zeros(self._first, bool), spare))
            self.rows = [self.rows[k] for k in np.flatnonzero(~spare)]
            self._idle = self._idle[~spare]
        return purged

    def trials(self, rows: Sequence[_Row], pivots: int) -> Iterator[LpStart[_Row] | None]:
        """Solve with each of these in turn, for so many pivots, and give where that ended.

        The LP is of no other use afterwards.
        """
        kept = list(self.rows)
        first = self._first + len(kept)
        self.add_rows(rows)
        for number in range(first, first + len(rows)):
            self._simplex.limit_row(number, -np.inf)
        basis = self._simplex.basis
        for number, row in enumerate(rows, first):
            self._simplex.start_from(*basis)
            self._simplex.limit_row(number, row.rhs)
            is_solved = self.solve(pivots)
            of_columns, of_rows = self._simplex.basis
            own = of_columns, np.append(of_rows[:first], of_rows[number])
            yield LpStart(self.cells, [*kept, row], own) if is_solved else None
            self._simplex.limit_row(number, -np.inf)

    def warm_start(self) -> LpStart[_Row]:
        """Where another LP can go on from this one."""
        basis = self._simplex.basis if self.solution else None
        return LpStart(self.cells, list(self.rows), basis)
