"""The search that is left where the LP solver can't be loaded: CP-SAT, on ever more of the arcs."""

import math
from collections.abc import Callable

import numpy as np

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.core_search import solve_on_cp_sat
from cpsat_atsp.strategies.exact.root import RootPlan, run_root
from cpsat_atsp.strategies.whole_model import search_model

_KICKS_PER_NODE, _MOST_KICKS = 10, 3000
_FIRST_ARCS_PER_NODE, _FEWEST_ARCS, _GROWTH = 15, 5000, 3


def search_without_lp(
    tracker: Tracker, formulation: Formulation | None, settings: Settings
) -> None:
    """With no `formulation` the model is the branch-and-cut's own, which knows every goal."""
    context = SearchContext(tracker, settings, Parameters())

    def solve(arcs: Mask, outside_bound: float) -> bool:
        if formulation is None:
            return solve_on_cp_sat(context, arcs, outside_bound, [], math.inf, settings.workers)
        return search_model(tracker, formulation, settings, tracker.tour, arcs, outside_bound)

    with tracker.figures.reducing:
        kicks = min(_KICKS_PER_NODE * context.graph.n, _MOST_KICKS)
        run_root(context, RootPlan(kicks=kicks, has_lp=False))
    if context.uses("cp-sat on the core"):  # which a kind of rule may forbid
        _widen(context, solve)


def _widen(context: SearchContext, solve: Callable[[Mask, float], bool]) -> None:
    """Search the arcs of least reduced cost in the assignment, until the others can't help."""
    tracker, graph = context.tracker, context.graph
    count = max(_FIRST_ARCS_PER_NODE * graph.n, _FEWEST_ARCS)
    while not tracker.closed:
        domain = Domain.of(graph)
        is_whole = len(domain) <= count
        if is_whole:
            arcs, outside_bound = domain.matrix(), tracker.cost
        else:
            ranked = np.argpartition(domain.reduced, count)
            chosen = np.zeros(len(domain), bool)
            chosen[ranked[:count]] = True
            least_with_another = domain.cost_with(int(domain.reduced[ranked[count]]))
            arcs, outside_bound = domain.matrix(chosen), graph.weight_bound(least_with_another)
        if tracker.tour:
            arcs[np.arange(graph.n), successors(tracker.tour, graph.n)] = True
        tracker.figures.arcs_kept = int(arcs.sum())
        if not solve(arcs, outside_bound) or is_whole:
            return
        count *= _GROWTH
