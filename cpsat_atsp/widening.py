"""How `solve` finishes: it searches the most promising arcs, then more, until none is left."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from attrs import evolve

from cpsat_atsp import rows
from cpsat_atsp.formulations.building import build
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.methods import reduced, search_model
from cpsat_atsp.reduction.reducing import Reduction
from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.parameters import sparse_circuit_tuning
from cpsat_atsp.solvers.searching import search
from cpsat_atsp.tracker import Stopped, Tracker

_LP_SHARE = 0.4  # of the time limit
_FIRST_ARCS_PER_NODE, _GROWTH = 3, 3
_FEW_ARCS = 2500  # searched at once, since a first round would cost more than it saves
_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 2, 1000
_EFFORT_PER_NODE = 0.005  # deterministic time, after which a round counts as hard
X = {}


def widen(tracker: Tracker, formulation: Formulation, settings: Settings) -> None:
    until = _LP_SHARE * settings.time_limit if settings.deterministic_limit is None else math.inf
    if formulation.write is rows.circuit and settings.solver == "cp-sat":
        _widen_circuit(tracker, formulation, settings, until)
        return
    reduction, left = reduced(tracker, settings, until)
    count = 10 * tracker.instance.n
    while left:
        arcs, ceiling = reduction.best_arcs(_next_count(count, left), with_tour=True)
        tracker.facts["arcs_kept"] = int(arcs.sum())
        if not search_model(tracker, formulation, settings, tracker.tour, arcs, ceiling):
            return
        left, count = reduction.narrow(), count * _GROWTH


def _next_count(count: int, left: int) -> float:
    return math.inf if left <= max(_FEW_ARCS, 1.5 * count) else count


def _widen_circuit(
    tracker: Tracker, circuit: Formulation, settings: Settings, until: float
) -> None:
    n = tracker.instance.n
    with tracker.timing("reduce_seconds"):
        tracker.enter("assignment")
        reduction = Reduction(tracker, settings.seed)
        reduction.bound(until)
        reduction.improve(min(_QUICK_KICKS_PER_NODE * n, _MOST_QUICK_KICKS))
        tracker.facts["arcs_kept"] = left = reduction.narrow()
    count, is_hard = _FIRST_ARCS_PER_NODE * n, False
    while left:
        size = _next_count(count, left)
        effort = math.inf if is_hard else _EFFORT_PER_NODE * n
        t0 = tracker.elapsed
        finished = _search_round(reduction, circuit, settings, size, effort)
        if X.get("v"):
            print(
                f"  {t0:.2f} {tracker.elapsed:.2f} left {left} arcs {tracker.facts['arcs_kept']} {tracker.bound}..{tracker.cost} {finished} dt {tracker.facts['deterministic_time']:.2f}"
            )
        if tracker.closed or (is_hard and not finished):
            return
        with tracker.timing("reduce_seconds"):
            tracker.enter("local search")
            reduction.resume_from_best()
            if not finished:
                is_hard = True
                reduction.improve(min(30 * n, 5000))
            left, count = reduction.narrow(), count * _GROWTH


def _search_round(
    reduction: Reduction, circuit: Formulation, settings: Settings, size: float, effort: float
) -> bool:
    tracker = reduction.tracker
    long = effort == math.inf and size < math.inf
    lns = long and X.get("long") == "lns"
    side = long and X.get("long") == "side"
    arcs, ceiling = reduction.best_arcs(size, with_tour=lns)
    tracker.facts["arcs_kept"] = int(arcs.sum())
    tracker.enter("building")
    with tracker.timing("build_seconds"):
        model = build(tracker.instance, circuit, arcs=arcs, tracker=tracker)
        for inside in reduction.lp.tight_sets if reduction.lp else ():
            model._must_leave(inside)
        if lns:
            model._hint(tracker.tour)
        elif tracker.tour:
            model._cut_off(int(tracker.cost))
    limit = min(
        settings.deterministic_limit or math.inf,
        tracker.facts.get("deterministic_time", 0) + effort,
    )
    settings = evolve(settings, deterministic_limit=limit, workers=1 if side else settings.workers)
    with _improving(reduction) if side else nullcontext():
        return search(
            model, settings, tracker, ceiling, sparse_circuit_tuning(1 if lns else settings.workers)
        )


@contextmanager
def _improving(reduction: Reduction) -> Iterator[None]:
    """Local search goes on while the solver, which needs no interpreter, works on the proof."""
    done = threading.Event()

    def improve() -> None:
        with suppress(Stopped):
            while not done.is_set() and not reduction.tracker.closed:
                reduction.improve(1)

    thread = threading.Thread(target=improve, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
