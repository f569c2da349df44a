"""One run, from an instance to a verified result."""

import math
import time
import traceback
from collections.abc import Callable, Sequence

from attrs import asdict, evolve

from cpsat_atsp.problem.checker import schedule_of, visits_of
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.feasibility import why_no_tour
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import labels_of
from cpsat_atsp.runs import interrupts
from cpsat_atsp.runs.faults import SolverError, SubtourError, cause_of
from cpsat_atsp.runs.memory import MemoryWatch
from cpsat_atsp.runs.provenance import machine, versions
from cpsat_atsp.runs.result import Progress, Result, Status
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.supervisor import Callback, supervise
from cpsat_atsp.runs.tracker import BY_INSPECTION, BY_PROGRAMME, BY_TREE, Tracker

Method = Callable[[Tracker], object]

_LONGEST_TRACE = 200


def blank_result(
    instance: Instance, settings: Settings, formulation: str, checksum: str | None = None
) -> Result:
    """What is known before the run. `checksum` is that of a user's formulation."""
    return Result(
        instance=instance.name,
        nodes=instance.n,
        arcs=instance.arcs,
        tolerance=instance.tolerance,
        formulation=formulation,
        formulation_checksum=checksum,
        solver=settings.solver,
        seed=settings.seed,
        workers=settings.workers,
        time_limit=settings.time_limit,
        deterministic_limit=settings.deterministic_limit,
        reduced=settings.reduce,
        potentials=bool(settings.potentials),
        params=dict(settings.params),
        status="unknown",
    )


@interrupts.deferred()
def run(
    instance: Instance,
    blank: Result,
    method: Method,
    callback: Callback | None,
    fallback: Method | None = None,
    survives: Callable[[Exception], bool] | None = None,
) -> Result:
    """Apply `method` within the time limit. Bad input raises; a solver's fault is a result.

    `fallback` gives a rough answer to a run that ends unproven. An error that the run `survives`
    only ends the search: the result is the best tour so far, and its message has the cause.
    """
    cpu_before = time.process_time()
    tracker = Tracker(instance, blank.time_limit)

    def work() -> None:
        if instance.n == 1:
            tracker.offer([0])
            tracker.raise_bound(0, BY_INSPECTION)
        elif reason := why_no_tour(instance):
            tracker.figures.message = reason
            tracker.raise_bound(math.inf, BY_INSPECTION)
        else:
            method(tracker)

    ending = supervise(work, tracker, callback, MemoryWatch() if survives else None)
    error = ending.error
    if ending.abandoned and tracker.clock.in_users_code and not (ending.interrupted or error):
        error = SolverError(
            f"{blank.formulation} hung: it was still writing rows at the time limit"
        )
    else:
        error = error or _fall_back(tracker, fallback)
        if survives and isinstance(error, Exception) and survives(error):
            error = _salvage(tracker, error, fallback)
    if error is not None and not isinstance(error, SolverError | ArithmeticError):
        raise error
    result = _with_answer(blank, tracker) if error is None else _with_fault(blank, error)
    figures = tracker.figures
    return evolve(
        result,
        message=result.message or figures.message,
        interrupted=ending.interrupted and not tracker.closed,
        compiling=figures.compiling,
        seconds=tracker.clock.elapsed,
        reduce_seconds=figures.reducing.seconds,
        build_seconds=figures.building.seconds,
        solve_seconds=figures.solving.seconds,
        cpu_seconds=time.process_time() - cpu_before,
        deterministic_time=figures.deterministic_time,
        branches=figures.branches,
        conflicts=figures.conflicts,
        root_bound=figures.root_bound if error is None else None,
        fallback_seconds=figures.fallback_seconds,
        presolved_variables=figures.presolved.variables,
        presolved_constraints=figures.presolved.constraints,
        arcs_kept=figures.arcs_kept,
        tree_nodes=figures.tree_nodes,
        stats=figures.stats.totals(),
        parameters=figures.parameters,
        versions=dict(versions()),
        machine=dict(machine()),
        **asdict(figures.size),
    )


def _fall_back(tracker: Tracker, fallback: Method | None) -> Exception | None:
    """Give an unproven run its rough answer. An error on the way is returned, and not raised."""
    if fallback and not tracker.closed:
        tracker.stage = "starting"
        try:
            fallback(tracker)
        except Exception as error:
            return error
    return None


def _salvage(tracker: Tracker, error: Exception, fallback: Method | None) -> SolverError | None:
    """Leave in the tracker what the error can't have spoiled. Give a fault if that is nothing."""
    if isinstance(error, InputError) and tracker.tour is None:
        raise error  # nothing is lost by refusing the input
    traceback.clear_frames(error.__traceback__)  # they hold the search's memory
    cause = cause_of(error)
    if not isinstance(error, MemoryError):
        tracker.withdraw_bounds()
    _fall_back(tracker, fallback)  # it may meet the same trouble, which is reported already
    if tracker.closed:
        return None
    if tracker.tour is None:
        return SolverError(cause)
    tracker.figures.message = f"the search ended early: {cause}"
    if not isinstance(error, MemoryError):
        tracker.figures.message += "; the route is checked, but no bound is claimed"
    return None


def _with_answer(blank: Result, tracker: Tracker) -> Result:
    tour, closed, progress = tracker.freeze()
    status: Status = "feasible" if tour else "unknown"
    if closed:
        status = "optimal" if tour else "infeasible"
    return evolve(
        blank,
        status=status,
        tour=tour,
        labels=labels_of(tracker.instance, tour),
        schedule=schedule_of(tracker.instance, visits_of(tracker.instance, tour)) if tour else None,
        objective=progress.objective,
        travel_cost=progress.objective,
        goal_value=progress.objective,
        bound=progress.bound,
        gap=progress.gap,
        closed_by=_closed_by(tracker) if closed else None,
        proven_by=tracker.bound_by if closed else None,
        trace=_trace(tracker.history),
        first_tour_seconds=_first_tour_seconds(tracker.history),
    )


def _first_tour_seconds(history: Sequence[Progress]) -> float | None:
    return next((each.seconds for each in history if each.objective is not None), None)


def _closed_by(tracker: Tracker) -> str:
    """Coarser than `proven_by`."""
    if tracker.bound_by == BY_PROGRAMME and tracker.instance.rules:
        return BY_PROGRAMME
    if tracker.bound_by in (BY_PROGRAMME, BY_TREE, "cp-sat") or tracker.closed_in == "search":
        return "search"
    return "inspection" if tracker.closed_in == "starting" else "reduction"


def _with_fault(blank: Result, error: BaseException) -> Result:
    subtours = error.subtours if isinstance(error, SubtourError) else None
    return evolve(blank, status="error", message=str(error), subtours=subtours)


def _trace(history: Sequence[Progress]) -> list[list[float | None]]:
    """Evenly thinned if it is long. The first and the last change are always kept."""
    step = math.ceil(len(history) / _LONGEST_TRACE) or 1
    kept = [*history[:-1:step], *history[-1:]]
    return [[round(each.seconds, 3), each.objective, each.bound] for each in kept]
