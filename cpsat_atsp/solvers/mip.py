"""One call to the SCIP or HiGHS that OR-Tools bundles."""

import math
import sys
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from ortools.math_opt.model_pb2 import ModelProto
from ortools.math_opt.python import mathopt
from ortools.util.python.solve_interrupter import SolveInterrupter

from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.linear import LinearModel
from cpsat_atsp.solvers.solutions import Solutions, SolverError

_Reason = mathopt.TerminationReason
_SOLVERS = {"scip": mathopt.SolverType.GSCIP, "highs": mathopt.SolverType.HIGHS}
# These solvers compute in floating point, so their bounds are trusted only this far.
_ABSOLUTE_NOISE, _RELATIVE_NOISE = 1e-4, 1e-9


def search(solutions: Solutions, settings: Settings) -> bool:
    """True if the search ran to its end, and false if a limit ended it."""
    model, tracker = solutions.model, solutions.tracker
    with tracker.timing("build_seconds"):
        mip = mathopt.Model.from_model_proto(_as_proto(LinearModel.of(model)))
        variables = list(mip.variables())
    arcs = variables[: len(model.x)]
    hint = model.cp.proto.solution_hint
    hinted = {variables[k]: float(value) for k, value in zip(hint.vars, hint.values, strict=True)}
    hints = [mathopt.SolutionHint(variable_values=hinted)] if hinted else []
    errors: list[Exception] = []

    def bound(value: float) -> None:
        solutions.bound(value, _ABSOLUTE_NOISE + _RELATIVE_NOISE * abs(value))

    def on_solution(data: mathopt.CallbackData) -> mathopt.CallbackResult:
        try:
            if data.solution:
                solutions.take([data.solution[arc] for arc in arcs])
        except Exception as error:
            errors.append(error)
        return mathopt.CallbackResult(terminate=bool(errors))

    def log(lines: Sequence[str]) -> None:
        print(*lines, sep="\n", file=sys.stderr, flush=True)

    # OR-Tools passes neither solutions nor interruptions between HiGHS and us while it runs.
    live = settings.solver == "scip"
    events = mathopt.CallbackRegistration(events={mathopt.Event.MIP_SOLUTION})
    interrupter = SolveInterrupter()
    with tracker.timing("solve_seconds"), tracker.interruptible(interrupter.interrupt):
        result = mathopt.solve(
            mip,
            _SOLVERS[settings.solver],
            params=_parameters(solutions, settings),
            model_params=mathopt.ModelSolveParameters(solution_hints=hints),
            msg_cb=log if settings.log else None,
            callback_reg=events if live else None,
            cb=on_solution if live else None,
            interrupter=interrupter if live else None,
            remove_names=True,
        )
    if errors:
        raise errors[0]
    tracker.count("branches", result.solve_stats.node_count)
    reason = result.termination.reason
    if reason in (_Reason.INFEASIBLE, _Reason.INFEASIBLE_OR_UNBOUNDED):
        solutions.bound(math.inf)
        return True
    if reason not in (_Reason.OPTIMAL, _Reason.FEASIBLE, _Reason.NO_SOLUTION_FOUND):
        raise SolverError(f"{settings.solver} failed: {reason.name} {result.termination.detail}")
    if result.has_primal_feasible_solution():
        solutions.take(result.variable_values(arcs))
    if math.isfinite(dual := result.termination.objective_bounds.dual_bound):
        bound(dual)
    return reason == _Reason.OPTIMAL


def _parameters(solutions: Solutions, settings: Settings) -> mathopt.SolveParameters:
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=solutions.tracker.remaining),
        random_seed=settings.seed,
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0,
    )
    if settings.solver == "scip":
        parameters.gscip.bool_params["misc/catchctrlc"] = False
    described = f"relative_gap: 0 absolute_gap: 0 random_seed: {settings.seed}"
    solutions.tracker.facts["parameters"] = described
    return parameters


def _as_proto(linear: LinearModel) -> ModelProto:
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
