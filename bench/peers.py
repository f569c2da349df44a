"""The baseline, and what else users would reach for. None of them calls the package's solver."""

import time
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, vstack

from cpsat_atsp import Instance, solve
from cpsat_atsp.problem.tours import cycles


class Answer(NamedTuple):
    tour: list[int] | None
    bound: float | None


def ours(instance: Instance, limit: float) -> Answer:
    result = solve(instance, time_limit=limit, workers=2)
    return Answer(result.tour, result.bound)


def baseline(instance: Instance, limit: float) -> Answer:
    """A plain `add_circuit` on the whole graph, with `max_lp` and 2 workers."""
    started = time.perf_counter()
    tails, heads = np.nonzero(instance.allowed)
    model = cp_model.CpModel()
    used = [model.new_bool_var("") for _ in tails]
    model.add_circuit(list(zip(tails.tolist(), heads.tolist(), used, strict=True)))
    model.minimize(cp_model.LinearExpr.weighted_sum(used, instance.weights[tails, heads].tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format('subsolvers: "max_lp" num_workers: 2')
    solver.parameters.max_time_in_seconds = max(0.0, limit - (time.perf_counter() - started))
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, None)
    chosen = np.array(list(solver.response_proto.solution), bool)
    return Answer(cycles(heads[chosen])[0], round(solver.best_objective_bound))


def highs_loop(instance: Instance, limit: float) -> Answer:
    """SciPy's HiGHS on the assignment model, again and again with a row for each subtour."""
    deadline, n = time.perf_counter() + limit, instance.n
    tails, heads = np.nonzero(instance.allowed)
    arcs = np.arange(len(tails))
    ends = csr_array((np.ones(2 * len(arcs)), (np.append(tails, n + heads), np.append(arcs, arcs))))
    rows, sizes = [], []
    while (remaining := deadline - time.perf_counter()) > 0:
        subtours = [LinearConstraint(vstack(rows), ub=np.subtract(sizes, 1))] if rows else []
        answer = milp(
            instance.weights[tails, heads],
            constraints=[LinearConstraint(ends, 1, 1), *subtours],
            integrality=np.ones(len(arcs)),
            bounds=Bounds(0, 1),
            options={"time_limit": remaining, "mip_rel_gap": 0},
        )
        if not answer.success:
            break
        found = cycles(heads[answer.x > 0.5])
        if len(found) == 1:
            return Answer(found[0], round(answer.fun))
        for nodes in found:
            rows.append(csr_array((np.isin(tails, nodes) & np.isin(heads, nodes))[None] * 1.0))
            sizes.append(len(nodes))
    return Answer(None, None)


def lkh(instance: Instance, limit: float) -> Answer:
    """One run of LKH, which has no time limit here and proves nothing."""
    import elkai

    return Answer(elkai.DistanceMatrix(instance.weights.tolist()).solve_tsp(runs=1)[:-1], None)
