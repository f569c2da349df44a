"""How `solve` finishes: search the most promising arcs, and then more of them, until none is left."""

import math
import os

from attrs import evolve

from cpsat_atsp import rows
from cpsat_atsp.formulations.building import build
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.methods import reduced, search_model
from cpsat_atsp.reduction.reducing import Reduction
from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.searching import search
from cpsat_atsp.tracker import Tracker

_LP_SHARE = 0.4  # of the time limit
_GROWTH = 3
_SPARSE = """
    cp_model_presolve: false  use_sat_inprocessing: false  add_lp_constraints_lazily: false
    search_branching: PSEUDO_COST_SEARCH
"""
X = eval(os.environ.get("X", "{}"))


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
    return math.inf if left <= max(X.get("all", 1200), 2 * count) else count


def _widen_circuit(
    tracker: Tracker, circuit: Formulation, settings: Settings, until: float
) -> None:
    n = tracker.instance.n
    with tracker.timing("reduce_seconds"):
        reduction = Reduction(tracker, settings.seed)
        reduction.bound(until)
        reduction.improve(min(X.get("k", 3) * n, 1000))
        tracker.facts["arcs_kept"] = left = reduction.narrow()
    count = X.get("c", 3) * n
    effort = X.get("e", 0.05) * max(1, n / 50)
    while left:
        arcs, ceiling = reduction.best_arcs(size := _next_count(count, left), with_tour=False)
        tracker.facts["arcs_kept"] = int(arcs.sum())
        tracker.enter("building")
        with tracker.timing("build_seconds"):
            model = build(tracker.instance, circuit, arcs=arcs, tracker=tracker)
            for inside in reduction.lp.tight_sets if reduction.lp else ():
                model._must_leave(inside)
            if tracker.tour:
                model._cut_off(int(tracker.cost))
        t0 = tracker.elapsed
        done = search(
            model,
            evolve(settings, workers=X.get("w", 1)),
            tracker,
            ceiling,
            _SPARSE + X.get("p", ""),
        )
        if X.get("v"):
            print(
                f"{t0:.2f} {tracker.elapsed:.2f} left {left} arcs {arcs.sum()} ceil {ceiling} {tracker.bound}..{tracker.cost} {done} dt {tracker.facts['deterministic_time']:.2f}"
            )
        if not done:
            return
        with tracker.timing("reduce_seconds"):
            reduction.resume_from_best()
            left, count = reduction.narrow(), count * _GROWTH
