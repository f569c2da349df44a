"""How `solve` finishes: it searches the most promising arcs, then more, until none is left."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from attrs import evolve

from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.memory import check_fits
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.runs.clock import Stopped
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.presets import sparse_circuit_tuning
from cpsat_atsp.solvers.search import search
from cpsat_atsp.strategies.reduced_graph import reduced
from cpsat_atsp.strategies.reduction import Reduction
from cpsat_atsp.strategies.whole_model import apply_potentials, search_model, write

_LP_SHARE = 0.4  # of the time limit
_FIRST_ARCS_PER_NODE, _GROWTH = 3, 3
_FEW_ARCS = 2500  # searched at once, since a first round would cost more than it saves
_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 2, 1000
_FIRST_EFFORT_PER_NODE = 0.003  # deterministic time
_KICKS_PER_EFFORT, _MOST_KICKS_PER_NODE = 10_000, 40
_LARGE = 500  # nodes, from which a core does more good on local search than in the solver


def widen(tracker: Tracker, formulation: Formulation, settings: Settings) -> None:
    until = _LP_SHARE * settings.time_limit if settings.deterministic_limit is None else math.inf
    if formulation.write is rows.circuit and settings.solver == "cp-sat":
        _widen_circuit(tracker, formulation, settings, until)
        return
    reduction, left = reduced(tracker, settings, until)
    count = _GROWTH * _FIRST_ARCS_PER_NODE * tracker.instance.n
    while left:
        arcs, ceiling = reduction.best_arcs(_next_count(count, left), with_tour=True)
        tracker.figures.arcs_kept = int(arcs.sum())
        if not search_model(tracker, formulation, settings, tracker.tour, arcs, ceiling):
            return
        left, count = reduction.narrow(), count * _GROWTH


def _next_count(count: int, left: int) -> float:
    return math.inf if left <= max(_FEW_ARCS, 2.5 * count) else count


def _widen_circuit(
    tracker: Tracker, circuit: Formulation, settings: Settings, until: float
) -> None:
    """The first round is short. Local search then gets as much work as the instance proved hard."""
    n = tracker.instance.n
    with tracker.figures.reducing:
        tracker.enter("assignment")
        reduction = Reduction(tracker, settings.seed)
        reduction.bound(until)
        alone = n >= _LARGE and settings.workers == 1
        reduction.improve(4 * n if alone else min(_QUICK_KICKS_PER_NODE * n, _MOST_QUICK_KICKS))
        tracker.figures.arcs_kept = left = reduction.narrow()
    count, effort = _FIRST_ARCS_PER_NODE * n, _FIRST_EFFORT_PER_NODE * n
    while left:
        finished = _search_round(reduction, circuit, settings, _next_count(count, left), effort)
        if tracker.closed or (effort == math.inf and not finished):
            return
        with tracker.figures.reducing:
            tracker.enter("local search")
            reduction.resume_from_best()
            earned = int(_KICKS_PER_EFFORT * (tracker.figures.deterministic_time or 0))
            reduction.improve(min(earned, _MOST_KICKS_PER_NODE * n))
            left, count, effort = reduction.narrow(), count * _GROWTH, math.inf


def _search_round(
    reduction: Reduction, circuit: Formulation, settings: Settings, count: float, effort: float
) -> bool:
    """Look for a better tour among `count` arcs. True if that search ran to its end."""
    tracker = reduction.tracker
    arcs, ceiling = reduction.best_arcs(count, with_tour=False)
    tracker.figures.arcs_kept = int(arcs.sum())
    tracker.enter("building")
    with tracker.figures.building:
        check_fits(tracker.instance, circuit, int(arcs.sum()))
        model = Draft(tracker.instance, circuit.name, tracker.clock, arcs)
        write(model, circuit, tracker.clock)
        apply_potentials(model, settings, tracker.clock)
        for inside in reduction.lp.tight_sets if reduction.lp else ():
            model.must_leave(inside)
        if tracker.tour:
            model.cut_off(int(tracker.cost))
    spent = tracker.figures.deterministic_time or 0
    limit = min(settings.deterministic_limit or math.inf, spent + effort)
    is_large = tracker.instance.n >= _LARGE
    shared = is_large and settings.workers > 1
    settings = evolve(settings, deterministic_limit=limit, workers=settings.workers - shared)
    # CP-SAT looks for each cut with n maximum flows, which a large, easy instance can do without.
    tuning = sparse_circuit_tuning(settings.workers, cuts=not is_large or effort == math.inf)
    with _improving(reduction) if shared else nullcontext():
        return search(model, settings, tracker, ceiling, tuning)


@contextmanager
def _improving(reduction: Reduction) -> Iterator[None]:
    """Local search goes on while the solver, which needs no interpreter, works on the proof."""
    done = threading.Event()

    def improve() -> None:
        with suppress(Stopped):
            while not done.is_set() and not reduction.tracker.closed:
                reduction.improve(1)
        if reduction.tracker.closed:
            reduction.tracker.clock.stop()

    thread = threading.Thread(target=improve, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
