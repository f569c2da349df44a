"""One call to CP-SAT."""

import math
import sys

from ortools.sat.python import cp_model

from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.runs.faults import SolverError
from cpsat_atsp.runs.figures import Size
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.solvers.cpsat_log import presolved_size
from cpsat_atsp.solvers.parameters import parameters_for
from cpsat_atsp.solvers.solutions import Solutions

_FLOAT_NOISE = 0.25  # the objective is an integer, reported as a float


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, solutions: Solutions) -> None:
        super().__init__()
        self._solutions = solutions
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        try:
            self._solutions.take(list(self.response_proto.solution))
        except Exception as error:  # it can't cross the solver's own threads
            self.error = self.error or error
            self.stop_search()


def search(solutions: Solutions, settings: Settings, tuning: str = "") -> bool:
    """True if the search ran to its end, and false if a limit ended it."""
    model, tracker, figures = solutions.model, solutions.tracker, solutions.tracker.figures
    parameters = parameters_for(settings, len(model.tails), tuning)
    figures.parameters = parameters
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(parameters)
    solver.parameters.catch_sigint_signal = False
    solver.parameters.log_to_stdout = False
    solver.parameters.max_time_in_seconds = tracker.clock.remaining
    if settings.deterministic_limit is not None:
        left = settings.deterministic_limit - (figures.deterministic_time or 0)
        if left <= 0:
            return False
        solver.parameters.max_deterministic_time = left
    is_shown = settings.log or solver.parameters.log_search_progress

    def read_log(text: str) -> None:
        figures.presolved = presolved_size(text) or figures.presolved
        if is_shown:
            print(text, file=sys.stderr, flush=True)

    figures.presolved = Size()
    solver.parameters.log_search_progress = True
    if tuning and not is_shown:  # each line would wait for the local search that runs beside it
        solver.parameters.log_to_response = True
    else:
        solver.log_callback = read_log
    solver.best_bound_callback = lambda bound: solutions.bound(bound, _FLOAT_NOISE)

    listener = _Listener(solutions)
    # Without the constant, floats hold the bounds exactly however large the costs are.
    model.cp.proto.objective.offset = 0
    try:
        with tracker.clock.interruptible(solver.stop_search):
            status = solver.solve(model.cp, listener)
    finally:
        model.cp.proto.objective.offset = model.constant

    figures.presolved = presolved_size(solver.response_proto.solve_log) or figures.presolved
    figures.deterministic_time = (figures.deterministic_time or 0) + solver.deterministic_time
    figures.branches = (figures.branches or 0) + solver.num_branches
    figures.conflicts = (figures.conflicts or 0) + solver.num_conflicts
    if listener.error:
        raise listener.error
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses the model or its parameters: {solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        solutions.bound(math.inf)
        return True
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        solutions.take(list(solver.response_proto.solution))
        if solver.best_objective_bound > solver.objective_value + _FLOAT_NOISE:
            raise SolverError("CP-SAT's bound is above its own solution")
    solutions.bound(solver.best_objective_bound, _FLOAT_NOISE)
    # A user's gap limit ends in OPTIMAL too, so the bound decides and the status doesn't.
    gap = solver.objective_value - solver.best_objective_bound
    return status == cp_model.OPTIMAL and gap < _FLOAT_NOISE
