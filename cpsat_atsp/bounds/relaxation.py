"""The LP relaxation of the very model that CP-SAT gets."""

import math

import numpy as np
from attrs import evolve
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack

from cpsat_atsp.bounds.assignment import cheapest_assignment, potentials
from cpsat_atsp.bounds.cuts.subtour import violated_sets
from cpsat_atsp.bounds.domain import DROPPED
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.heuristics.patching import patched
from cpsat_atsp.problem.arrays import Floats, Mask
from cpsat_atsp.problem.costing import bound_in_units
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.runs.clock import Clock, Stopped
from cpsat_atsp.runs.faults import SolverError
from cpsat_atsp.solvers.linear import LinearModel

_TOLERANCE = 1e-7
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


def assignment_bound(instance: Instance) -> float | None:
    """The cost of the cheapest assignment, in the user's unit. None if there is none."""
    if instance.n == 1:
        return 0
    following = cheapest_assignment(instance.weights, instance.allowed)
    if following is None:
        return None
    return bound_in_units(instance, int(instance.weights[np.arange(instance.n), following].sum()))


def relaxed_value(model: Draft, clock: Clock, parameters: Parameters) -> float:
    """Solve on some of the arcs, and add arcs and rows (6) until that is the whole LP's optimum."""
    arcs = len(model.tails)
    linear = LinearModel.of(model, clock)
    if not arcs:
        return 0 if model.instance.n == 1 else math.inf
    active = np.ones(len(linear.costs), bool)
    active[:arcs], floor = _first_arcs(model, clock, parameters)
    while True:
        solution = _solve(linear, active, clock)
        if solution is None:
            if active.all():
                return math.inf
            active[:] = True
            continue
        value, x, reduced_costs = solution
        if model.subtours_on_demand and (rows := _broken_rows(model, x[:arcs], clock)) is not None:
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
        best_first = entering[np.argsort(reduced_costs[entering])]
        active[best_first[: np.count_nonzero(active[:arcs])]] = True


def _first_arcs(model: Draft, clock: Clock, parameters: Parameters) -> tuple[Mask, float]:
    """Promising arcs with a tour among them, and the assignment bound, which no LP is below."""
    weights, allowed = model.instance.weights, model.instance.allowed
    nodes = np.arange(model.instance.n)
    is_large = len(model.tails) > parameters.whole_relaxation
    following = cheapest_assignment(weights, allowed) if is_large else None
    if following is None:
        return np.ones(len(model.tails), bool), -math.inf
    out, into = potentials(weights, allowed, following, clock)
    slack = np.where(allowed, weights - out[:, None] - into, DROPPED // 8)
    chosen = np.zeros_like(allowed)
    chosen[nodes[:, None], least_in_rows(slack, parameters.first_relaxation_arcs)] = True
    chosen[nodes, successors(patched(slack, following))] = True
    floor = int(weights[nodes, following].sum()) - model.constant
    return chosen[model.tails, model.heads], floor


def _broken_rows(model: Draft, x: Floats, clock: Clock) -> csr_array | None:
    tails, heads = model.tails, model.heads
    rows = []
    for nodes in violated_sets(model.instance.n, tails, heads, x, clock):
        inside = np.isin(np.arange(model.instance.n), nodes)
        row = csr_array((inside[tails] > inside[heads])[None, :].astype(float))
        row.resize((1, len(model.cp.proto.variables)))
        rows.append(row)
    return vstack(rows, format="csr") if rows else None


def _solve(linear: LinearModel, active: Mask, clock: Clock) -> tuple[float, Floats, Floats] | None:
    """The value, the solution and the reduced costs, with the other variables at 0."""
    matrix, lower, upper = linear.matrix[:, active], linear.lower[active], linear.upper[active]
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    equal = linear.row_lower == linear.row_upper
    # Most rows of the arcs left out hold for all values.
    above = ~equal & (positive @ upper + negative @ lower > linear.row_upper)
    below = ~equal & (positive @ lower + negative @ upper < linear.row_lower)
    clock.checkpoint()
    answer = linprog(
        linear.costs[active],
        A_ub=vstack([matrix[above], -matrix[below]]),
        b_ub=np.append(linear.row_upper[above], -linear.row_lower[below]),
        A_eq=matrix[equal],
        b_eq=linear.row_upper[equal],
        bounds=np.column_stack([lower, upper]),
        options={"time_limit": clock.remaining},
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
