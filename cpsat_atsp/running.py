"""One run, from an instance to a verified result."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from cpsat_atsp.feasibility import why_no_tour
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.instance import Instance
from cpsat_atsp.provenance import machine, versions
from cpsat_atsp.result import Progress, Result, Status, relative_gap
from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.solutions import SolverError, SubtourError
from cpsat_atsp.supervisor import Callback, supervise
from cpsat_atsp.tracker import Tracker

Method = Callable[[Tracker, Formulation, Settings], object]

_LONGEST_TRACE = 200
_CLOSERS = {"starting": "inspection", "search": "search"}


def run(
    instance: Instance,
    formulation: Formulation,
    settings: Settings,
    method: Method,
    *,
    callback: Callback | None = None,
    fallback: Callable[[Tracker], None] | None = None,
) -> Result:
    """Apply `method` within the time limit. Bad input raises; a solver's fault is a result."""
    cpu_before = time.process_time()
    tracker = Tracker(instance, settings.time_limit)

    def work() -> None:
        if instance.n == 1:
            tracker.offer([0])
            tracker.raise_bound(0)
        elif reason := why_no_tour(instance):
            tracker.facts["message"] = reason
            tracker.raise_bound(math.inf)
        else:
            method(tracker, formulation, settings)

    ending = supervise(work, tracker, callback)
    error = ending.error
    if error is not None and not isinstance(error, SolverError | ArithmeticError):
        raise error
    if ending.abandoned and tracker.in_users_code and not ending.interrupted:
        error = SolverError(f"{formulation.name} hung: it was still writing rows at the time limit")
    if fallback and error is None and not tracker.closed:
        tracker.stage = "starting"
        fallback(tracker)
    answer = _answer(tracker)
    facts = {**describe(instance, formulation, settings), **tracker.facts}
    facts.update(answer if error is None else _failure(error))
    return Result(
        **facts,
        interrupted=ending.interrupted and not tracker.closed,
        seconds=tracker.elapsed,
        cpu_seconds=time.process_time() - cpu_before,
        versions=dict(versions()),
        machine=dict(machine()),
    )


def describe(instance: Instance, formulation: Formulation, settings: Settings) -> dict[str, Any]:
    """The fields of a result that are known before the run."""
    return {
        "instance": instance.name,
        "nodes": instance.n,
        "arcs": instance.arcs,
        "tolerance": instance.tolerance,
        "formulation": formulation.name,
        "formulation_checksum": formulation.checksum,
        "solver": settings.solver,
        "seed": settings.seed,
        "workers": settings.workers,
        "time_limit": settings.time_limit,
        "deterministic_limit": settings.deterministic_limit,
        "reduced": settings.reduce,
        "params": dict(settings.params),
    }


def _answer(tracker: Tracker) -> dict[str, Any]:
    tour, closed, progress = tracker.freeze()
    status: Status = "feasible" if tour else "unknown"
    if closed:
        status = "optimal" if tour else "infeasible"
    labels = tracker.instance.labels
    return {
        "status": status,
        "tour": tour,
        "labels": [labels[node] for node in tour] if tour and labels else None,
        "objective": progress.objective,
        "bound": progress.bound,
        "gap": relative_gap(progress.objective, progress.bound),
        "closed_by": _CLOSERS.get(tracker.closed_in or "", "reduction") if closed else None,
        "trace": _trace(tracker.history),
    }


def _failure(error: BaseException) -> dict[str, Any]:
    subtours = error.subtours if isinstance(error, SubtourError) else None
    return {"status": "error", "message": str(error), "subtours": subtours}


def _trace(history: Sequence[Progress]) -> list[list[float | None]]:
    """Evenly thinned if it is long. The first and the last change are always kept."""
    step = math.ceil(len(history) / _LONGEST_TRACE) or 1
    kept = [*history[:-1:step], *history[-1:]]
    return [[round(each.seconds, 3), each.objective, each.bound] for each in kept]
