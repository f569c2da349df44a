"""How `solve` goes on under precedences and time windows.

One core raises the LP's bound with cuts and walks, and searches. Another anneals, and runs the
dynamic programme ever wider with the latest prices. Tight rules end in the programme's proof,
and loose ones in the search's.
"""

import math

from attrs import evolve

from cpsat_atsp.bounds.cuts import Crossing, Cut
from cpsat_atsp.bounds.cutter import Cutter, Separator
from cpsat_atsp.bounds.refiner import Refiner
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.casework import Casework
from cpsat_atsp.strategies.explorer import Explorer
from cpsat_atsp.strategies.ordered_reduction import OrderedReduction
from cpsat_atsp.strategies.refinement import Refinement
from cpsat_atsp.strategies.sideline import Sideline
from cpsat_atsp.strategies.sparse_search import Outcome, SparseSearch

_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 10, 1000
_ROUNDS, _WORTHWHILE = 4, 0.005  # of cuts, and the share of the gap that they must close
_FIRST_EFFORT = 0.5  # deterministic time
_FIRST_ARCS = 30_000
_GAP_WORTH_A_RESTART = 0.2


def search_under_rules(tracker: Tracker, settings: Settings, until: float) -> None:
    with tracker.figures.reducing:
        tracker.enter("assignment")
        reduction = OrderedReduction(tracker, settings.seed)
        reduction.bound(until)
        graph, lp, implied = reduction.graph, reduction.lp, reduction.implied
        if tracker.closed:
            return
        assert lp and implied and reduction.annealer
        explorer = Explorer(graph, implied, reduction.annealer, settings)
        tracker.enter("local search")
        reduction.improve(min(_QUICK_KICKS_PER_NODE * graph.n, _MOST_QUICK_KICKS))
        explorer.glance()
    if tracker.closed:
        return
    cycle, separator = reduction.annealer.order, Separator(settings.seed, tracker.clock, implied)
    search = SparseSearch(tracker, evolve(settings, workers=max(1, settings.workers - 1)), implied)
    with Sideline(tracker, explorer.steps(), settings.workers > 1) as sideline:
        sideline.take_turn()
        with tracker.figures.reducing:
            tracker.enter("lp bound")
            sets = map(Crossing.out_of, lp.tight_sets)
            cutter, has_promise = Cutter(graph, cycle, sets, lp.support[:2], separator), True
            while has_promise and not tracker.closed:
                has_promise = cutter.advance(_ROUNDS, _WORTHWHILE)
                explorer.take_prices()
        if tracker.instance.timetable:  # of which the LP knows too little to split on
            _search(reduction, search, cutter.lp.tight_cuts, sideline)
        elif reduction.narrow():
            cases = Casework(graph, cutter, cycle, search)
            refiner = Refiner(graph, implied.before, cutter.lp.certificate(cutter.typical))
            refinement = Refinement(tracker, refiner, explorer, bool(settings.deterministic_limit))

            def take_turns() -> None:
                refinement.take_turn(cases.bound)
                sideline.take_turn()

            cases.finish(separator, take_turns)


def _search(
    reduction: OrderedReduction, search: SparseSearch, cuts: list[Cut], sideline: Sideline
) -> None:
    tracker, count = reduction.tracker, _FIRST_ARCS
    effort = math.inf if sideline.has_core else _FIRST_EFFORT
    while True:
        sideline.take_turn()
        if tracker.closed or not reduction.narrow():
            return
        gain = _GAP_WORTH_A_RESTART * (tracker.cost - tracker.bound)
        sideline.wake_below = tracker.cost - gain if tracker.tour else math.inf
        outcome = search.among(*reduction.best_arcs(count, with_tour=False), effort, cuts=cuts)
        if outcome is Outcome.STOPPED and tracker.cost >= sideline.wake_below:
            return
        count *= 2 if outcome is Outcome.FINISHED else 1
        sideline.wake_below, effort = -math.inf, effort * 2
