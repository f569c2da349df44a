"""Plain CP-SAT and DIDP on a tour problem with precedences or with time windows."""

import math

import numpy as np
from ortools.sat.python import cp_model

from bench.peers import Answer
from cpsat_atsp import Instance
from cpsat_atsp.problem.tours import cycles


def plain_cp_sat(problem: Instance, limit: float) -> Answer:
    """`add_circuit` with enforced positions or times, `max_lp` and 2 workers."""
    n, table = problem.n, problem.timetable
    tails, heads = np.nonzero(problem.allowed)
    model = cp_model.CpModel()
    used = [model.new_bool_var("") for _ in tails]
    arcs = list(zip(tails.tolist(), heads.tolist(), used, strict=True))
    model.add_circuit(arcs)
    limits = zip(table.earliest, table.latest, strict=True) if table else [(0, n)] * n
    at = [model.new_int_var(int(low), int(high), "") for low, high in limits]
    for i, j, literal in arcs:
        left = (at[i] if i else at[0].domain.min()) + (int(table.legs[i, j]) if table else 1)
        model.add(at[j] >= left).only_enforce_if(literal)
    for a, b in problem.rules.before:
        if a:
            model.add(at[a] < at[b])
    model.minimize(cp_model.LinearExpr.weighted_sum(used, problem.weights[tails, heads].tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format('subsolvers: "max_lp" num_workers: 2')
    solver.parameters.max_time_in_seconds = limit
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, None)
    chosen = np.array([solver.value(each) for each in used], bool)
    return Answer(cycles(heads[chosen])[0], round(solver.best_objective_bound))


def didp(problem: Instance, limit: float) -> Answer:
    """Complete anytime beam search on 2 threads, with the least arcs in and out as bounds."""
    import didppy as dp

    n, table, allowed = problem.n, problem.timetable, problem.allowed
    model = dp.Model()
    stop = model.add_object_type(number=n)
    left = model.add_set_var(object_type=stop, target=list(range(1, n)))
    here = model.add_element_var(object_type=stop, target=0)
    cost, exists = (
        model.add_int_table(problem.weights.tolist()),
        model.add_bool_table(allowed.tolist()),
    )
    if table:
        now = model.add_int_resource_var(target=int(table.earliest[0]), less_is_better=True)
        legs = model.add_int_table(table.legs.tolist())
        quickest = table.legs.copy()
        for k in range(n):
            np.minimum(quickest, quickest[:, k, None] + quickest[k], out=quickest)
        quickest = model.add_int_table(quickest.tolist())
    for j in range(n):
        earlier = [a for a, b in problem.rules.before if b == j and a] if j else range(1, n)
        needs = model.create_set_const(object_type=stop, value=list(earlier))
        conditions = [left.contains(j) if j else here != 0, exists[here, j], left.isdisjoint(needs)]
        effects = [(left, left.remove(j)), (here, j)]
        if table:
            conditions.append(now + legs[here, j] <= int(table.latest[j]))
            effects.append((now, dp.max(now + legs[here, j], int(table.earliest[j]))))
            model.add_state_constr(
                ~left.contains(j) | (now + quickest[here, j] <= int(table.latest[j]))
            )
        total = cost[here, j] + dp.IntExpr.state_cost()
        model.add_transition(dp.Transition(str(j), total, conditions, effects))
    model.add_base_case([left.is_empty(), here == 0])
    for axis, last in ((0, 0), (1, here)):
        least = problem.weights.min(axis, where=allowed, initial=problem.weights.max())
        least = model.add_int_table(least.tolist())
        model.add_dual_bound(least[left] + (here != 0).if_then_else(least[last], 0))
    solution = dp.CABS(model, time_limit=limit, threads=2, quiet=True).search()
    if solution.cost is None:
        return Answer(None, None)
    tour = [0, *(int(step.name) for step in solution.transitions[:-1])]
    return Answer(tour, solution.cost if solution.is_optimal else solution.best_bound or -math.inf)
