"""One call to CP-SAT."""

import math

from ortools.sat.python import cp_model

from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.runs.faults import SolverError
from cpsat_atsp.runs.figures import Size
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.cpsat_log import LogReader
from cpsat_atsp.solvers.parameters import parameters_for
from cpsat_atsp.solvers.presets import patience
from cpsat_atsp.solvers.solutions import Solutions

_MANY_TICKS = 10**8  # through which one propagator would walk the start times, a leg at a time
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
    model, tracker = solutions.model, solutions.tracker
    tracker.figures.parameters = parameters_for(settings, len(model.tails), tuning)
    tracker.figures.presolved = Size()
    cp, is_lost = model.cp, False
    wait = (
        None
        if tuning or tracker.tour
        else patience(settings, len(model.tails), tracker.clock.remaining)
    )
    while solver := _configured(settings, tracker):
        if is_lost:
            solver.parameters.search_branching = cp_model.AUTOMATIC_SEARCH
        log = LogReader(solver, tracker.figures, settings.log, live=not tuning)
        # With rows on demand, a solution needn't be a tour, and so is no cut-off.
        log.may_restart &= not model.subtours_on_demand
        with log.expecting_solution(wait):
            finished = _solve(solver, cp, solutions)
        log.read_rest()
        if finished or not (log.wants_restart or log.gave_up) or tracker.closed:
            return finished
        wait, is_lost = None, is_lost or log.gave_up
        if log.wants_restart:
            excess = model.excess_of(list(solver.response_proto.solution))
            cp = _narrowed(cp, solver, excess)
            solutions.ceiling = min(solutions.ceiling, model.constant + excess)
    return False


def _configured(settings: Settings, tracker: Tracker) -> cp_model.CpSolver | None:
    """None if the deterministic limit is used up."""
    solver = cp_model.CpSolver()
    solver.parameters.absolute_gap_limit = 0  # which it would test in floats
    if (table := tracker.instance.timetable) and table.span > _MANY_TICKS:
        solver.parameters.auto_detect_greater_than_at_least_one_of = False
    solver.parameters.merge_text_format(tracker.figures.parameters or "")
    solver.parameters.catch_sigint_signal = False
    # In steps it would give up a whole step early, so there the run's own clock stops it.
    if not solver.parameters.interleave_search:
        solver.parameters.max_time_in_seconds = tracker.clock.remaining
    if settings.deterministic_limit is not None:
        left = settings.deterministic_limit - (tracker.figures.deterministic_time or 0)
        if left <= 0:
            return None
        solver.parameters.max_deterministic_time = left
    return solver


def _narrowed(cp: cp_model.CpModel, solver: cp_model.CpSolver, excess: int) -> cp_model.CpModel:
    """A copy with only better solutions, within the domains that CP-SAT has proven for those."""
    narrow = cp.clone()
    narrow.clear_hints()
    for number, tightened in enumerate(solver.response_proto.tightened_variables):
        domain = narrow.proto.variables[number].domain
        domain.clear()
        domain.extend(list(tightened.domain))
    narrow.proto.objective.domain.clear()
    narrow.proto.objective.domain.extend([-1, excess - 1])
    return narrow


def _solve(solver: cp_model.CpSolver, cp: cp_model.CpModel, solutions: Solutions) -> bool:
    tracker, figures = solutions.tracker, solutions.tracker.figures
    solver.best_bound_callback = lambda bound: solutions.bound(bound, _FLOAT_NOISE)
    listener = _Listener(solutions)
    # Without the constant, floats hold the bounds exactly however large the costs are.
    cp.proto.objective.offset = 0
    try:
        with tracker.clock.interruptible(solver.stop_search):
            status = solver.solve(cp, listener)
    finally:
        cp.proto.objective.offset = solutions.model.constant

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
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        solutions.bound(solver.best_objective_bound, _FLOAT_NOISE)
        return False
    solutions.take(values := list(solver.response_proto.solution))
    bound = solver.response_proto.inner_objective_lower_bound
    if bound > (excess := solutions.model.excess_of(values)):
        raise SolverError("CP-SAT's bound is above its own solution")
    solutions.bound(bound)
    # A user's gap limit ends in OPTIMAL too, so the bound decides and the status doesn't.
    return status == cp_model.OPTIMAL and bound == excess
