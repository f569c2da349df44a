"""One call to CP-SAT."""

import math

from attrs import define
from ortools.sat.python import cp_model

from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.runs.clock import Clock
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


@define
class Allowance:
    """The deterministic time that one search has left. No other thread's search draws on it."""

    left: float = math.inf


def search(solutions: Solutions, settings: Settings, tuning: str, allowance: Allowance) -> bool:
    """Search the model. True if the search ran to its end, and false if a limit ended it.

    Any `tuning` takes the preset's place.
    """
    model, tracker = solutions.model, solutions.tracker
    parameters = parameters_for(settings, len(model.tails), tuning)
    # The figures only record. Another thread may be in a search of its own, and overwrite them.
    tracker.figures.parameters = parameters
    tracker.figures.presolved = Size()
    cp = model.cp
    has_fallen_back = False
    wait = None
    if not (tuning or tracker.tour):
        wait = patience(settings, len(model.tails), tracker.clock.remaining)
    while (budget := min(allowance.left, _deterministic_time_left(settings, tracker))) > 0:
        solver = configured(parameters, tracker.instance, tracker.clock)
        if budget < math.inf:
            solver.parameters.max_deterministic_time = budget
        if has_fallen_back:
            solver.parameters.search_branching = cp_model.AUTOMATIC_SEARCH
        log = LogReader(solver, tracker.figures, settings.log, live=not tuning)
        # With rows on demand, a solution needn't be a tour, and so is no cut-off.
        log.may_restart &= not model.subtours_on_demand
        with log.expecting_solution(wait):
            finished = _solve(solver, cp, solutions)
        allowance.left -= solver.deterministic_time
        log.read_rest()
        if finished or not (log.wants_restart or log.gave_up) or tracker.closed:
            return finished
        wait = None
        if log.gave_up:
            has_fallen_back = True
            tracker.figures.fallback_seconds = tracker.clock.elapsed
        if log.wants_restart:
            excess = model.excess_of(list(solver.response_proto.solution))
            cp = _narrowed(cp, solver, excess)
            solutions.outside_bound = min(solutions.outside_bound, model.constant + excess)
    return False


def _deterministic_time_left(settings: Settings, tracker: Tracker) -> float:
    if settings.deterministic_limit is None:
        return math.inf
    return settings.deterministic_limit - (tracker.figures.deterministic_time or 0)


def configured(parameters: str, instance: Instance, clock: Clock) -> cp_model.CpSolver:
    """A solver with these parameters, and with those that every search needs."""
    solver = cp_model.CpSolver()
    solver.parameters.absolute_gap_limit = 0  # which it would test in floats
    if (table := instance.timetable) and table.span > _MANY_TICKS:
        solver.parameters.auto_detect_greater_than_at_least_one_of = False
    solver.parameters.merge_text_format(parameters)
    solver.parameters.catch_sigint_signal = False
    # In steps it would give up a whole step early, so there the run's own clock stops it.
    if not solver.parameters.interleave_search:
        solver.parameters.max_time_in_seconds = clock.remaining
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

    figures.add_effort(solver.deterministic_time, solver.num_branches, solver.num_conflicts)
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
