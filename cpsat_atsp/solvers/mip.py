"""One call to the SCIP or HiGHS that OR-Tools bundles, on one thread.

Each goes through the interface that serves it best. MathOpt can't interrupt SCIP, and the linear
solver wrapper loses HiGHS's tour at a time limit. Neither can interrupt HiGHS.
"""

import math
import sys
from datetime import timedelta
from itertools import pairwise

import numpy as np
from attrs import frozen
from ortools.linear_solver import pywraplp
from ortools.linear_solver.linear_solver_pb2 import MPModelProto, MPSolutionResponse
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.python import mathopt

from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.faults import SolverError
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.linear import LinearModel
from cpsat_atsp.solvers.parameters import parameters_for
from cpsat_atsp.solvers.solutions import Solutions

# These solvers compute in floating point, so their bounds are trusted only this far.
_ABSOLUTE_NOISE, _RELATIVE_NOISE = 1e-4, 1e-9
_MOST_NOISE = 0.5


@frozen
class _Answer:
    values: list[float] | None
    bound: float
    finished: bool


def search(solutions: Solutions, settings: Settings) -> bool:
    """True if the search ran to its end, and false if a limit ended it."""
    model, tracker = solutions.model, solutions.tracker
    solutions.bound(0)
    tracker.figures.parameters = parameters_for(settings, len(model.tails))
    with tracker.figures.building:
        linear = LinearModel.of(model, tracker.clock)
    hint = dict(
        zip(model.cp.proto.solution_hint.vars, model.cp.proto.solution_hint.values, strict=True)
    )
    with tracker.figures.solving:
        answer = (_scip if settings.solver == "scip" else _highs)(linear, hint, settings, tracker)
    if answer.values is not None:
        solutions.take(answer.values)
    noise = _ABSOLUTE_NOISE + _RELATIVE_NOISE * abs(answer.bound)
    solutions.bound(answer.bound, min(noise, _MOST_NOISE) if answer.finished else noise)
    return answer.finished


def _scip(
    linear: LinearModel, hint: dict[int, int], settings: Settings, tracker: Tracker
) -> _Answer:
    solver = pywraplp.Solver.CreateSolver("SCIP")
    if refusal := solver.LoadModelFromProto(_for_wrapper(linear, tracker.clock)):
        raise SolverError(f"scip refuses the model: {refusal}")
    if hint:
        solver.SetHint([solver.variable(k) for k in hint], list(map(float, hint.values())))
    options = parameters_for(settings, 0).replace(", ", "\n")
    solver.SetSolverSpecificParametersAsString(options + "\nmisc/catchctrlc = FALSE")
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    solver.SetTimeLimit(math.ceil(1000 * tracker.clock.remaining) + 1)
    if settings.log:
        solver.EnableOutput()
    with tracker.clock.interruptible(solver.InterruptSolve):
        status = solver.Solve(parameters)
    tracker.figures.branches = (tracker.figures.branches or 0) + solver.nodes()
    if status in (solver.OPTIMAL, solver.FEASIBLE):
        response = MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        bound = solver.Objective().BestBound()
        return _Answer(list(response.variable_value), bound, status == solver.OPTIMAL)
    if status == solver.INFEASIBLE:
        return _Answer(None, math.inf, True)
    if status == solver.NOT_SOLVED or tracker.clock.stopping:
        return _Answer(None, 0, False)
    raise SolverError(f"scip failed, with status {status}")


def _highs(
    linear: LinearModel, hint: dict[int, int], settings: Settings, tracker: Tracker
) -> _Answer:
    model = mathopt.Model.from_model_proto(_for_mathopt(linear))
    variables = list(model.variables())
    hinted = mathopt.SolutionHint({variables[k]: float(value) for k, value in hint.items()})
    tracker.clock.checkpoint()
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=tracker.clock.remaining),
        random_seed=settings.seed,
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0,
    )
    parameters.highs.int_options["threads"] = 1
    result = mathopt.solve(
        model,
        mathopt.SolverType.HIGHS,
        params=parameters,
        model_params=mathopt.ModelSolveParameters(solution_hints=[hinted] if hint else []),
        msg_cb=(lambda lines: print(*lines, sep="\n", file=sys.stderr)) if settings.log else None,
    )
    tracker.figures.branches = (tracker.figures.branches or 0) + result.solve_stats.node_count
    ending, reasons = result.termination, mathopt.TerminationReason
    if ending.reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):
        return _Answer(None, math.inf, True)
    if ending.reason not in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND):
        raise SolverError(f"highs failed: {ending.reason.name} {ending.detail}")
    values = result.variable_values(variables) if result.has_primal_feasible_solution() else None
    bound = ending.objective_bounds.dual_bound
    return _Answer(values, bound if math.isfinite(bound) else 0, ending.reason == reasons.OPTIMAL)


def _for_wrapper(linear: LinearModel, clock: Clock) -> MPModelProto:
    proto = MPModelProto()
    columns = (each.tolist() for each in (linear.lower, linear.upper, linear.integer, linear.costs))
    for lower, upper, integer, cost in zip(*columns, strict=True):
        proto.variable.add(
            lower_bound=lower, upper_bound=upper, is_integer=integer, objective_coefficient=cost
        )
    indices, values = linear.matrix.indices.tolist(), linear.matrix.data.tolist()
    sides = linear.row_lower.tolist(), linear.row_upper.tolist()
    for (start, end), lower, upper in clock.paced(
        zip(pairwise(linear.matrix.indptr.tolist()), *sides, strict=True)
    ):
        proto.constraint.add(
            var_index=indices[start:end],
            coefficient=values[start:end],
            lower_bound=lower,
            upper_bound=upper,
        )
    return proto


def _for_mathopt(linear: LinearModel) -> ModelProto:
    proto = ModelProto()
    rows, columns = linear.matrix.shape
    proto.variables.ids.extend(range(columns))
    proto.variables.lower_bounds.extend(linear.lower.tolist())
    proto.variables.upper_bounds.extend(linear.upper.tolist())
    proto.variables.integers.extend(linear.integer.tolist())
    costly = np.flatnonzero(linear.costs)
    proto.objective.linear_coefficients.ids.extend(costly.tolist())
    proto.objective.linear_coefficients.values.extend(linear.costs[costly].tolist())
    proto.linear_constraints.ids.extend(range(rows))
    proto.linear_constraints.lower_bounds.extend(linear.row_lower.tolist())
    proto.linear_constraints.upper_bounds.extend(linear.row_upper.tolist())
    cells = linear.matrix.tocoo()
    proto.linear_constraint_matrix.row_ids.extend(cells.row.tolist())
    proto.linear_constraint_matrix.column_ids.extend(cells.col.tolist())
    proto.linear_constraint_matrix.coefficients.extend(cells.data.tolist())
    return proto
