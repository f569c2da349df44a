"""The LP with rows (6), on a few arcs and rows that grow as needed. Nothing here is trusted."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.linear_solver.linear_solver_pb2 import MPSolutionResponse

from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.runs.clock import Clock

DEAREST = 1e9  # typical costs; beyond this the LP loses its accuracy
_ZERO = 1e-9
_SETTINGS = "use_preprocessing: false  use_scaling: false  use_dual_simplex: {dual}"


class SubtourLp:
    """Minimise over the arcs added, with one unit into and out of each node and out of each set."""

    def __init__(self, n: int, clock: Clock) -> None:
        self.n = n
        self.tails: Ints = np.empty(0, np.int64)
        self.heads: Ints = np.empty(0, np.int64)
        self.present: Mask = np.zeros((n, n), bool)
        self.sets: Mask = np.empty((0, n), bool)
        self.x: Floats = np.empty(0)
        self.duals: Floats = np.zeros(2 * n)  # out of each node, into each node, then the sets
        self._clock = clock
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._rows = [self._solver.Constraint(1.0, 1.0) for _ in range(2 * n)]
        self._columns: list[pywraplp.Variable] = []
        self._known: set[bytes] = set()
        self._columns_are_new = False

    @property
    def prices(self) -> Floats:
        """Of the sets that were there at the last solve."""
        return self.duals[2 * self.n :]

    @property
    def tight_sets(self) -> Mask:
        return self.sets[: len(self.prices)][self.prices > _ZERO]

    @property
    def support(self) -> tuple[Ints, Ints, Floats]:
        """The tails, heads and values of the arcs that the last solution uses."""
        used = np.flatnonzero(self.x > _ZERO)
        return self.tails[used], self.heads[used], self.x[used]

    def certificate(self, unit: float) -> tuple[Floats, Mask, Floats]:
        """The arguments of `Candidates.certify`, for costs that were divided by `unit`."""
        into = self.duals[self.n : 2 * self.n]
        return into * unit, self.sets[: len(self.prices)], self.prices * unit

    def add_arcs(self, tails: Ints, heads: Ints, costs: Floats) -> None:
        rows, objective, first = self._rows, self._solver.Objective(), len(self._columns)
        for i, j, cost in zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True):
            column = self._solver.NumVar(0.0, math.inf, "")
            objective.SetCoefficient(column, cost)
            rows[i].SetCoefficient(column, 1)
            rows[self.n + j].SetCoefficient(column, 1)
            self._columns.append(column)
        for number, arc in np.argwhere(self.sets[:, tails] > self.sets[:, heads]).tolist():
            rows[2 * self.n + number].SetCoefficient(self._columns[first + arc], 1)
        self.tails, self.heads = np.append(self.tails, tails), np.append(self.heads, heads)
        self.present[tails, heads] = True
        self._columns_are_new = first > 0

    def add_sets(self, sets: Iterable[list[int]]) -> int:
        """How many of them are new."""
        added = []
        for nodes in sets:
            inside = np.zeros(self.n, bool)
            inside[nodes] = True
            if 2 * len(nodes) + inside[0] > self.n:  # the rest of the nodes make the same row
                inside = ~inside
            if (key := np.packbits(inside).tobytes()) not in self._known:
                self._known.add(key)
                row = self._solver.Constraint(1.0, math.inf)
                for arc in np.flatnonzero(inside[self.tails] > inside[self.heads]).tolist():
                    row.SetCoefficient(self._columns[arc], 1)
                self._rows.append(row)
                added.append(inside)
        self.sets = np.vstack([self.sets, *added])
        return len(added)

    def set_cost(self, arc: int, cost: float) -> None:
        self._solver.Objective().SetCoefficient(self._columns[arc], cost)

    @contextmanager
    def forcing(self, arc: int) -> Iterator[None]:
        self._columns[arc].SetLb(1)
        yield
        self._columns[arc].SetLb(0)

    def solve(self) -> bool:
        """False if the LP solver gave no answer."""
        solver = self._solver
        solver.SetSolverSpecificParametersAsString(
            _SETTINGS.format(dual=str(not self._columns_are_new).lower())
        )
        self._columns_are_new = False
        with self._clock.interruptible(solver.InterruptSolve):
            if solver.Solve() != solver.OPTIMAL:
                return False
        response = MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        self.x, self.duals = np.array(response.variable_value), np.array(response.dual_value)
        return True
