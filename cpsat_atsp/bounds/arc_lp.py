"""An LP in GLOP on a few arcs, which grows as needed. Nothing here is trusted."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.linear_solver.linear_solver_pb2 import MPSolutionResponse

from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.runs.clock import Clock

DEAREST = 1e9  # typical costs; beyond this the LP loses its accuracy
ZERO = 1e-9
_SETTINGS = "use_preprocessing: false  use_scaling: false  use_dual_simplex: {dual}"
_FROM_SCRATCH = "use_preprocessing: true  use_scaling: true  change_status_to_imprecise: false"


class ArcLp:
    """Minimise over the arcs added, with one unit into and out of each node."""

    def __init__(self, n: int, clock: Clock) -> None:
        self.n = n
        self.tails: Ints = np.empty(0, np.int64)
        self.heads: Ints = np.empty(0, np.int64)
        self.present: Mask = np.zeros((n, n), bool)
        self.x: Floats = np.empty(0)
        self.duals: Floats = np.zeros(2 * n)  # out of each node, into each node, then other rows
        self.reduced_costs: Floats = np.empty(0)
        self.value = -math.inf
        self._clock = clock
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._rows = [self._solver.Constraint(1.0, 1.0) for _ in range(2 * n)]
        self._columns: list[pywraplp.Variable] = []
        self._columns_are_new = False

    @property
    def prices(self) -> Floats:
        """Of the other rows that were there at the last solve."""
        return self.duals[2 * self.n :]

    @property
    def support(self) -> tuple[Ints, Ints, Floats]:
        """The tails, heads and values of the arcs that the last solution uses."""
        used = np.flatnonzero(self.x > ZERO)
        return self.tails[used], self.heads[used], self.x[used]

    def add_arcs(self, tails: Ints, heads: Ints, costs: Floats) -> None:
        rows, objective, first = self._rows, self._solver.Objective(), len(self._columns)
        for i, j, cost in zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True):
            column = self._solver.NumVar(0.0, math.inf, "")
            objective.SetCoefficient(column, cost)
            rows[i].SetCoefficient(column, 1)
            rows[self.n + j].SetCoefficient(column, 1)
            self._columns.append(column)
        self.tails, self.heads = np.append(self.tails, tails), np.append(self.heads, heads)
        self.present[tails, heads] = True
        self._columns_are_new = first > 0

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
        usual = _SETTINGS.format(dual=str(not self._columns_are_new).lower())
        self._columns_are_new = False
        for settings in (usual, _FROM_SCRATCH):  # costs of very different sizes can need that
            solver.SetSolverSpecificParametersAsString(settings)
            with self._clock.interruptible(solver.InterruptSolve):
                status = solver.Solve()
            if status != solver.ABNORMAL:
                break
        if status != solver.OPTIMAL:
            return False
        response = MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        arcs = slice(-len(self._columns), None)  # any other columns come first
        self.x, self.duals = np.array(response.variable_value)[arcs], np.array(response.dual_value)
        self.reduced_costs = np.array(response.reduced_cost)[arcs]
        self.value = response.objective_value
        return True
