"""The model that a formulation writes its rows on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from ortools.sat.python.cp_model import BoundedLinearExpression, CpModel, IntVar, LinearExpr

from cpsat_atsp.arrays import Ints, Mask
from cpsat_atsp.errors import InputError
from cpsat_atsp.instance import Instance
from cpsat_atsp.limits import MAX_TOTAL_WEIGHT
from cpsat_atsp.reduction.minima import row_and_column_minima
from cpsat_atsp.tours import successors
from cpsat_atsp.tracker import Tracker

if TYPE_CHECKING:
    from cpsat_atsp.result import Result
    from cpsat_atsp.supervisor import Callback


class Arcs(dict[tuple[int, int], Any]):
    """A variable for each arc that exists. Any other pair of nodes reads as 0."""

    def __init__(self, n: int) -> None:
        super().__init__()
        self._n = n

    def __missing__(self, arc: tuple[int, int]) -> int:
        i, j = arc
        if 0 <= i < self._n and 0 <= j < self._n:
            return 0
        raise KeyError(f"there is no arc {arc}: nodes are 0 to {self._n - 1}")


class TourModel:
    """A CP-SAT model with a Boolean for each arc and the objective (1). Node 0 is the depot.

    `n` is the number of nodes, `cp` the `CpModel`, `x` the arcs' Booleans by `(i, j)`, and `u`
    the positions by node, once a formulation has made them.
    """

    def __init__(
        self,
        instance: Instance,
        formulation: str,
        *,
        arcs: Mask | None = None,
        tracker: Tracker | None = None,
        cp: CpModel | None = None,
        named: bool = False,
    ) -> None:
        self.instance = instance
        self.n = instance.n
        self.cp = cp or CpModel()
        self.x = Arcs(self.n)
        self.u: dict[int, IntVar] = {}
        self._formulation = formulation
        self._tracker = tracker or Tracker(instance)
        self._named = named
        self._positions: dict[int, IntVar] = {}
        self._continuous: set[int] = set()
        self._subtours_on_demand = False
        self._arcs = instance.allowed if arcs is None else arcs
        # The arcs are the first variables, in this order.
        self._tails, self._heads = np.nonzero(self._arcs)
        for i in self.nodes():
            for j in self.heads(i):
                self.x[i, j] = self.cp.new_bool_var(f"x_{i + 1}_{j + 1}" if named else "")
        self._minimise_cost()

    def nodes(self, *, depot: bool = True) -> Iterator[int]:
        """Every node. A loop over these ends when the run's time is up."""
        for i in range(0 if depot else 1, self.n):
            self._tracker.checkpoint()
            yield i

    def arcs(self, *, depot: bool = True) -> Iterator[tuple[int, int]]:
        """Every arc that exists; without `depot`, only those between other nodes."""
        for i in self.nodes(depot=depot):
            yield from ((i, j) for j in self.heads(i) if depot or j)

    def pairs(self, *, depot: bool = True) -> Iterator[tuple[int, int]]:
        """Every ordered pair of nodes with an arc between them, in either direction."""
        for i in self.nodes(depot=depot):
            linked = np.flatnonzero(self._arcs[i] | self._arcs[:, i]).tolist()
            yield from ((i, j) for j in linked if depot or j)

    def heads(self, i: int) -> list[int]:
        """The nodes that an arc leads to from `i`."""
        return np.flatnonzero(self._arcs[i]).tolist()

    def tails(self, j: int) -> list[int]:
        """The nodes that an arc leads from to `j`."""
        return np.flatnonzero(self._arcs[:, j]).tolist()

    def add(self, row: BoundedLinearExpression | bool, name: str, *nodes: int) -> None:
        """`cp.add(row)`, under a name that `check` and `export` show with the nodes from 1."""
        constraint = self.cp.add(row)
        if self._named:
            constraint.with_name("_".join([name, *(str(node + 1) for node in nodes)]))

    def new_continuous_var(self, lower: int, upper: int, name: str) -> IntVar:
        """An integer for CP-SAT that is continuous for MIP solvers and in MPS and LP files."""
        variable = self.cp.new_int_var(lower, upper, name)
        self._continuous.add(variable.index)
        return variable

    def solve(
        self,
        *,
        solver: str = "cp-sat",
        time_limit: float | None = None,
        deterministic_limit: float | None = None,
        workers: int | None = None,
        seed: int = 0,
        params: Mapping[str, object] | None = None,
        log: bool = False,
        callback: "Callback | None" = None,
    ) -> "Result":
        """Search this model as it stands, side constraints included. Nothing is reduced."""
        from cpsat_atsp.solving import solve_model  # the one import against the flow of data

        return solve_model(
            self,
            callback,
            solver=solver,
            time_limit=time_limit,
            deterministic_limit=deterministic_limit,
            workers=workers,
            seed=seed,
            params=params,
            log=log,
        )

    def _minimise_cost(self) -> None:
        """(1), with each row's and column's least cost moved into a constant.

        Every tour pays those, and CP-SAT can't finish a proof with a large constant in each cost.
        """
        out, into = row_and_column_minima(self.instance.weights, self._arcs)
        tails, heads = self._tails, self._heads
        self._excess: Ints = self.instance.weights[tails, heads] - out[tails] - into[heads]
        self._constant = int(out.sum() + into.sum())
        if self._excess.sum(dtype=float) > MAX_TOTAL_WEIGHT:
            raise InputError(
                f"{self.instance.name}: the costs of all arcs together would overflow the solver; "
                "use larger units, and inf rather than a large number for a forbidden arc"
            )
        costly = np.flatnonzero(self._excess)
        objective = self.cp.proto.objective
        objective.vars.extend(costly.tolist())
        objective.coeffs.extend(self._excess[costly].tolist())
        objective.offset = self._constant
        objective.scaling_factor = 1

    def _check_objective(self) -> None:
        """Bounds are reported as bounds on the tour's cost, so that must be the objective."""
        objective = self.cp.proto.objective
        if (
            objective.offset != self._constant
            or objective.scaling_factor != 1
            or list(objective.coeffs) != self._excess[self._excess != 0].tolist()
        ):
            raise InputError(f"{self._formulation} changes the objective, which is the tour's cost")

    def _hint(self, tour: Sequence[int]) -> None:
        hint = self.cp.proto.solution_hint
        hint.vars.extend(range(len(self._tails)))
        hint.values.extend((successors(tour)[self._tails] == self._heads).astype(int).tolist())
        for position, node in enumerate(tour, 1):
            if node in self._positions:
                self.cp.add_hint(self._positions[node], position)

    def _cut_off(self, weight: int) -> None:
        """Admit only tours that weigh less."""
        self.cp.proto.objective.domain.extend([-1, max(-1, weight - 1 - self._constant)])

    def _must_leave(self, inside: Mask) -> None:
        """(6) for a set of nodes, as the arcs out of it."""
        leaving = np.flatnonzero(inside[self._tails] > inside[self._heads])
        self.cp.proto.constraints.add().bool_or.literals.extend(leaving.tolist())

    def _successors(self, values: Any) -> Ints:
        """Each node's successor, from the values of the variables."""
        used = np.asarray(values[: len(self._tails)]) > 0.5
        following = np.arange(self.n)
        following[self._tails[used]] = self._heads[used]
        return following

    def _size(self) -> dict[str, int]:
        variables = self.cp.proto.variables
        domains = (variables[k].domain for k in range(len(self._tails), len(variables)))
        others = sum(len(domain) == 2 and domain[0] == 0 and domain[1] == 1 for domain in domains)
        return {
            "variables": len(variables),
            "binaries": len(self._tails) + others,
            "constraints": len(self.cp.proto.constraints),
        }


def total(terms: Any) -> LinearExpr:
    return LinearExpr.sum(list(terms))
