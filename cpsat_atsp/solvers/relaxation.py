"""The LP relaxation of the very model that CP-SAT gets."""

import math
from typing import Any

import numpy as np
from attrs import asdict, evolve, frozen
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack

from cpsat_atsp.arrays import Floats, Mask
from cpsat_atsp.errors import UnsupportedError
from cpsat_atsp.formulations.building import FormulationLike, build, resolve
from cpsat_atsp.formulations.model import TourModel
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.instance import Instance
from cpsat_atsp.reduction.assignment import cheapest_assignment, potentials
from cpsat_atsp.reduction.candidates import DROPPED, least_in_rows
from cpsat_atsp.reduction.patching import patched
from cpsat_atsp.reduction.separation import violated_sets
from cpsat_atsp.solvers.linear import LinearModel
from cpsat_atsp.solvers.solutions import SolverError
from cpsat_atsp.supervisor import supervise
from cpsat_atsp.tours import successors
from cpsat_atsp.tracker import Stopped, Tracker

_ALL_ARCS_AT_ONCE = 4000
_FIRST_ARCS_PER_NODE = 6
_TOLERANCE = 1e-7
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


@frozen(kw_only=True)
class Relaxation:
    instance: str
    nodes: int
    formulation: str
    lp_bound: float | None = None
    variables: int | None = None
    binaries: int | None = None
    constraints: int | None = None
    infeasible: bool = False
    message: str | None = None  # why there is no bound

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def lp_bound(instance: Instance, formulation: FormulationLike) -> float | None:
    """The LP relaxation's value: None if there is no linear form, `inf` if it is infeasible."""
    relaxation = relax(instance, resolve(formulation))
    return math.inf if relaxation.infeasible else relaxation.lp_bound


def assignment_bound(instance: Instance) -> float | None:
    if instance.n == 1:
        return 0
    following = cheapest_assignment(instance.weights, instance.allowed)
    if following is None:
        return None
    return instance._bound_in_units(int(instance.weights[np.arange(instance.n), following].sum()))


def relax(instance: Instance, formulation: Formulation, time_limit: float = math.inf) -> Relaxation:
    tracker = Tracker(instance, time_limit)
    facts: dict[str, Any] = {"message": f"no value within the time limit of {time_limit:g} s"}

    def work() -> None:
        model = build(instance, formulation, tracker=tracker)
        facts.update(model._size())
        if not formulation.linear:
            raise UnsupportedError(f"{formulation.name} has no linear form, and so no LP bound")
        value = _value(model, LinearModel.of(model), tracker)
        if value == math.inf:
            facts.update(infeasible=True, message="the LP is infeasible, so there is no tour")
        else:
            weight = model._constant + round(value, 6)
            facts.update(lp_bound=float(instance._bound_in_units(weight)), message=None)

    ending = supervise(work, tracker, None)
    if ending.interrupted:
        raise KeyboardInterrupt
    if isinstance(ending.error, UnsupportedError | SolverError):
        facts["message"] = str(ending.error)
    elif ending.error:
        raise ending.error
    return Relaxation(
        instance=instance.name, nodes=instance.n, formulation=formulation.name, **facts
    )


def _value(model: TourModel, linear: LinearModel, tracker: Tracker) -> float:
    """Solve on some of the arcs, and add arcs and rows (6) until that is the whole LP's optimum."""
    arcs = len(model._tails)
    if not arcs:
        return 0 if model.n == 1 else math.inf
    active = np.ones(len(linear.costs), bool)
    active[:arcs], floor = _first_arcs(model, tracker)
    while True:
        solution = _solve(linear, active, tracker)
        if solution is None:
            if active.all():
                return math.inf
            active[:] = True
            continue
        value, x, reduced_costs = solution
        if (
            model._subtours_on_demand
            and (rows := _broken_rows(model, x[:arcs], tracker)) is not None
        ):
            linear = evolve(
                linear,
                matrix=vstack([linear.matrix, rows], format="csr"),
                row_lower=np.append(linear.row_lower, np.ones(rows.shape[0])),
                row_upper=np.append(linear.row_upper, np.full(rows.shape[0], np.inf)),
            )
            continue
        entering = np.flatnonzero(~active & (reduced_costs < -_TOLERANCE))
        if not entering.size or value <= floor + _TOLERANCE:
            return value
        active[entering[np.argsort(reduced_costs[entering])][: np.count_nonzero(active[:arcs])]] = (
            True
        )


def _first_arcs(model: TourModel, tracker: Tracker) -> tuple[Mask, float]:
    """Promising arcs with a tour among them, and the assignment bound, which no LP is below."""
    arcs = model._tails, model._heads
    weights, allowed, nodes = model.instance.weights, model.instance.allowed, np.arange(model.n)
    following = cheapest_assignment(weights, allowed) if len(arcs[0]) > _ALL_ARCS_AT_ONCE else None
    if following is None:
        return np.ones(len(arcs[0]), bool), -math.inf
    out, into = potentials(weights, allowed, following, tracker)
    slack = np.where(allowed, weights - out[:, None] - into, DROPPED // 8)
    chosen = np.zeros_like(allowed)
    chosen[nodes[:, None], least_in_rows(slack, _FIRST_ARCS_PER_NODE)] = True
    chosen[nodes, successors(patched(slack, following))] = True
    return chosen[arcs], int(weights[nodes, following].sum()) - model._constant


def _broken_rows(model: TourModel, x: Floats, tracker: Tracker) -> csr_array | None:
    tails, heads = model._tails, model._heads
    rows = []
    for nodes in violated_sets(model.n, tails, heads, x, tracker):
        inside = np.isin(np.arange(model.n), nodes)
        row = csr_array((inside[tails] > inside[heads])[None, :].astype(float))
        row.resize((1, len(model.cp.proto.variables)))
        rows.append(row)
    return vstack(rows, format="csr") if rows else None


def _solve(
    linear: LinearModel, active: Mask, tracker: Tracker
) -> tuple[float, Floats, Floats] | None:
    """The value, the solution and the reduced costs, with the other variables at 0."""
    matrix, lower, upper = linear.matrix[:, active], linear.lower[active], linear.upper[active]
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    equal = linear.row_lower == linear.row_upper
    # Most rows of the arcs left out hold for all values.
    above = ~equal & (positive @ upper + negative @ lower > linear.row_upper)
    below = ~equal & (positive @ lower + negative @ upper < linear.row_lower)
    tracker.checkpoint()
    answer = linprog(
        linear.costs[active],
        A_ub=vstack([matrix[above], -matrix[below]]),
        b_ub=np.append(linear.row_upper[above], -linear.row_lower[below]),
        A_eq=matrix[equal],
        b_eq=linear.row_upper[equal],
        bounds=np.column_stack([lower, upper]),
        options={"time_limit": tracker.remaining},
    )
    if answer.status == _INFEASIBLE:
        return None
    if answer.status == _OUT_OF_TIME:
        raise Stopped
    if answer.status != _OPTIMAL:
        raise SolverError(f"the LP solver failed: {answer.message}")
    duals = np.zeros(len(equal))
    from_above, from_below = np.split(answer.ineqlin.marginals, [np.count_nonzero(above)])
    duals[equal] = answer.eqlin.marginals
    duals[above] += from_above
    duals[below] -= from_below
    x = np.zeros(len(active))
    x[active] = answer.x
    return answer.fun, x, linear.costs - duals @ linear.matrix
