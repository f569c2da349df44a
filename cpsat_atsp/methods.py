"""The ways that a run can go about its instance."""

import math
from collections.abc import Sequence

from cpsat_atsp.arrays import Mask
from cpsat_atsp.formulations.building import build
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.reduction.reducing import Reduction
from cpsat_atsp.running import Method
from cpsat_atsp.settings import Settings
from cpsat_atsp.solvers.searching import search
from cpsat_atsp.tracker import Tracker

_KICKS_PER_NODE, _MOST_KICKS = 40, 8000
_FEW_ARCS = 500  # any formulation does without probing on these
# At most about two thirds of the limit, counted in steps so that the clock can't change the graph.
_PROBING_WORK_PER_SECOND = 4e7


def for_comparison(settings: Settings) -> Method:
    return search_reduced_graph if settings.reduce else search_model


def search_model(
    tracker: Tracker,
    formulation: Formulation,
    settings: Settings,
    hint: Sequence[int] | None = None,
    arcs: Mask | None = None,
    ceiling: float = math.inf,
) -> bool:
    tracker.enter("building")
    with tracker.timing("build_seconds"):
        model = build(
            tracker.instance, formulation, arcs=arcs, tracker=tracker, workers=settings.workers
        )
        if hint is not None:
            model._hint(hint)
    return search(model, settings, tracker, ceiling)


def reduced(tracker: Tracker, settings: Settings, until: float = math.inf) -> tuple[Reduction, int]:
    """A thorough reduction that no formulation has a say in, and how many arcs it leaves."""
    with tracker.timing("reduce_seconds"):
        tracker.enter("assignment")
        reduction = Reduction(tracker, settings.seed)
        reduction.bound(until)
        reduction.improve(min(_MOST_KICKS, _KICKS_PER_NODE * tracker.instance.n))
        tracker.facts["arcs_kept"] = left = reduction.narrow()
        if left > _FEW_ARCS:
            reduction.probe(_PROBING_WORK_PER_SECOND * settings.time_limit)
            tracker.facts["arcs_kept"] = left = reduction.narrow()
    return reduction, left


def search_reduced_graph(tracker: Tracker, formulation: Formulation, settings: Settings) -> None:
    """One graph and one first tour, the same for every formulation and solver."""
    reduction, left = reduced(tracker, settings)
    if left:
        arcs, ceiling = reduction.best_arcs(math.inf, with_tour=True)
        del reduction
        tracker.facts["arcs_kept"] = int(arcs.sum())
        search_model(tracker, formulation, settings, tracker.tour, arcs, ceiling)
