"""How `solve` finishes: it searches the most promising arcs, then more, until none is left."""

import math

from attrs import evolve

from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.hard_tours import HardTours
from cpsat_atsp.strategies.reduced_graph import reduced
from cpsat_atsp.strategies.reduction import Reduction
from cpsat_atsp.strategies.sparse_search import Outcome, SparseSearch, next_count
from cpsat_atsp.strategies.under_rules import search_under_rules
from cpsat_atsp.strategies.whole_model import search_model

_LP_SHARE = 0.4  # of the time limit
_FIRST_ARCS_PER_NODE, _GROWTH = 3, 3
_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 2, 1000
_FIRST_EFFORT_PER_NODE, _LATER_EFFORT = 0.003, 1.0  # deterministic time
# Among tied costs a split hardly raises a bound, and CP-SAT's learning does better.
_MANY_TIES_PER_NODE, _EFFORT_AMONG_TIES = 3.5, 10.0
_KICKS_PER_EFFORT, _MOST_KICKS_PER_NODE = 10_000, 40
_FEW_NODES, _LARGE = 200, 500
# An LP that needs so many rows (6) has nearly symmetric or clustered costs, and will leave a gap.
_MANY_SETS, _HARD_NODES = 100, 120


def widen(tracker: Tracker, formulation: Formulation, settings: Settings) -> None:
    until = _LP_SHARE * settings.time_limit if settings.deterministic_limit is None else math.inf
    rules = tracker.instance.rules
    if formulation.write is not rows.circuit or settings.solver != "cp-sat":
        _widen_any(tracker, formulation, settings, until)
    elif rules and rules.orders_stops:
        search_under_rules(tracker, settings, until)
    else:
        _widen_circuit(tracker, settings, until)


def _widen_any(
    tracker: Tracker, formulation: Formulation, settings: Settings, until: float
) -> None:
    reduction, left = reduced(tracker, settings, until)
    count = _GROWTH * _FIRST_ARCS_PER_NODE * tracker.instance.n
    while left:
        arcs, ceiling = reduction.best_arcs(next_count(count, left), with_tour=True)
        tracker.figures.arcs_kept = int(arcs.sum())
        if not search_model(tracker, formulation, settings, tracker.tour, arcs, ceiling):
            return
        left, count = reduction.narrow(), count * _GROWTH


def _widen_circuit(tracker: Tracker, settings: Settings, until: float) -> None:
    """An instance counts as easy, until its LP or CP-SAT shows otherwise."""
    n = tracker.instance.n
    with tracker.figures.reducing:
        tracker.enter("assignment")
        reduction = Reduction(tracker, settings.seed)

    def looks_hard() -> bool:
        return n >= _HARD_NODES and reduction.lp is not None and len(reduction.lp.sets) > _MANY_SETS

    with HardTours(reduction, settings) as hard:
        reduction.on_bound = lambda: hard.start_breeding() if looks_hard() else None
        with tracker.figures.reducing:
            reduction.bound(until)
            alone = n >= _LARGE and settings.workers == 1
            quick = min(_QUICK_KICKS_PER_NODE * n, _MOST_QUICK_KICKS)
            reduction.improve(4 * n if alone else quick)
            tracker.figures.arcs_kept = left = reduction.narrow()
        if left and (looks_hard() or _proves_hard(reduction, settings, left)):
            hard.prove()


def _proves_hard(reduction: Reduction, settings: Settings, left: int) -> bool:
    """The first round is short. Local search then gets as much work as the instance proved hard."""
    tracker, n = reduction.tracker, reduction.graph.n
    has_ties = reduction.graph.ties > _MANY_TIES_PER_NODE * n
    is_quick = n < _FEW_NODES and not has_ties  # more workers would cost more than they find
    search = SparseSearch(tracker, evolve(settings, workers=1) if is_quick else settings)
    count, effort, is_first = _FIRST_ARCS_PER_NODE * n, _FIRST_EFFORT_PER_NODE * n, True
    later = _EFFORT_AMONG_TIES if has_ties else _LATER_EFFORT
    while left:
        arcs, ceiling = reduction.best_arcs(next_count(count, left), with_tour=False)
        sets = reduction.lp.tight_sets if reduction.lp else ()
        # Each of CP-SAT's own cuts takes n maximum flows, and a large, easy instance needs none.
        own_cuts = n < _LARGE or not is_first
        outcome = search.among(arcs, ceiling, effort, sets, own_cuts=own_cuts)
        if tracker.closed or outcome is Outcome.STOPPED:
            return False
        with tracker.figures.reducing:
            tracker.enter("local search")
            reduction.resume_from_best()
            earned = int(_KICKS_PER_EFFORT * (tracker.figures.deterministic_time or 0))
            reduction.improve(min(earned, _MOST_KICKS_PER_NODE * n) if is_first else 0)
            left = reduction.narrow()
        if left and outcome is Outcome.OUT_OF_EFFORT and not is_first:
            return True
        count, effort, is_first = count * _GROWTH, effort + later * is_first, False
        search = SparseSearch(tracker, settings)
    return False
