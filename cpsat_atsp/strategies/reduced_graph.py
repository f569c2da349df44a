"""Search only the arcs that a thorough reduction leaves."""

import math

from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.ordered_reduction import reduction_for
from cpsat_atsp.strategies.reduction import Reduction
from cpsat_atsp.strategies.whole_model import search_model

_KICKS_PER_NODE, _MOST_KICKS = 40, 8000
_FEW_ARCS = 500  # any formulation does without probing on these
# At most about two thirds of the limit, counted in steps so that the clock can't change the graph.
_PROBING_WORK_PER_SECOND = 4e7


def reduced(tracker: Tracker, settings: Settings, until: float = math.inf) -> tuple[Reduction, int]:
    """A thorough reduction that no formulation has a say in, and how many arcs it leaves."""
    with tracker.figures.reducing:
        tracker.enter("assignment")
        reduction = reduction_for(tracker, settings.seed)
        reduction.bound(until)
        reduction.improve(min(_MOST_KICKS, _KICKS_PER_NODE * tracker.instance.n))
        tracker.figures.arcs_kept = left = reduction.narrow()
        if left > _FEW_ARCS:
            reduction.probe(_PROBING_WORK_PER_SECOND * settings.time_limit)
            tracker.figures.arcs_kept = left = reduction.narrow()
    return reduction, left


def search_reduced_graph(tracker: Tracker, formulation: Formulation, settings: Settings) -> None:
    """One graph and one first tour, the same for every formulation and solver."""
    reduction, left = reduced(tracker, settings)
    if left:
        arcs, ceiling = reduction.best_arcs(math.inf, with_tour=True)
        del reduction
        tracker.figures.arcs_kept = int(arcs.sum())
        search_model(tracker, formulation, settings, tracker.tour, arcs, ceiling)
