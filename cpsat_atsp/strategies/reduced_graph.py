"""Any formulation, on the arcs that the root of the branch-and-cut leaves after probing."""

import math

import numpy as np

from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.core_search import widen
from cpsat_atsp.strategies.exact.root import RootPlan, run_root
from cpsat_atsp.strategies.whole_model import search_model

_LP_SHARE = 0.4  # of the time limit
_KICKS_PER_NODE, _MOST_KICKS = 40, 8000
# At most about two thirds of the limit, counted in steps so that the clock can't change the graph.
_PROBING_WORK_PER_SECOND = 4e7


def search_reduced_graph(
    tracker: Tracker,
    formulation: Formulation,
    settings: Settings,
    at_once: bool = True,
    parameters: Parameters = Parameters(),  # noqa: B008
) -> None:
    """`at_once`, every formulation and solver gets the same graph. Otherwise a core comes first."""

    def solve(arcs: Mask, outside_bound: float) -> bool:
        if tracker.tour:
            arcs[np.arange(len(arcs)), successors(tracker.tour)] = True
        tracker.figures.arcs_kept = int(arcs.sum())
        return search_model(tracker, formulation, settings, tracker.tour, arcs, outside_bound)

    with tracker.figures.reducing:
        context = SearchContext(tracker, settings, parameters)
        is_timed = not (at_once or settings.deterministic_limit)
        plan = RootPlan(
            kicks=min(_MOST_KICKS, _KICKS_PER_NODE * context.graph.n),
            lp_until=_LP_SHARE * settings.time_limit if is_timed else math.inf,
        )
        run_root(context, plan)
        if not tracker.closed and (tracker.figures.arcs_kept or 0) > parameters.probing_from:
            context.probe(_PROBING_WORK_PER_SECOND * settings.time_limit)
        if tracker.closed:
            tracker.figures.arcs_kept = 0
            return
    count = math.inf if at_once else 3 * parameters.core_arcs * context.graph.n
    for finished in widen(context, count, solve):
        if tracker.closed or not finished:
            return
