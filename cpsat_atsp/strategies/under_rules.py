"""How `solve` goes on under precedences and time windows.

One core raises the LP's bound with cuts, and then searches. Another runs the dynamic programme
ever wider, with the LP's latest prices. Tight rules end in the programme's proof, and loose ones
in the search's. The second core anneals between its passes.
"""

import itertools
import math
import time
from collections.abc import Generator, Iterator
from types import ModuleType
from typing import Any

from attrs import evolve

from cpsat_atsp.bounds import extension
from cpsat_atsp.bounds.cuts import Crossing, Cut
from cpsat_atsp.bounds.cutter import Cutter, Separator
from cpsat_atsp.bounds.programme import Programme
from cpsat_atsp.heuristics import ordered_moves
from cpsat_atsp.runs.compiling import compiled, compiled_if_ready
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.casework import Casework
from cpsat_atsp.strategies.ordered_reduction import OrderedReduction
from cpsat_atsp.strategies.sideline import POLL, Sideline
from cpsat_atsp.strategies.sparse_search import Outcome, SparseSearch

_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 10, 1000
_QUICK_PATHS = 1000  # in plain Python, in all
_ROUNDS, _WORTHWHILE = 4, 0.005  # of cuts, and the share of the gap that they must close
_FIRST_EFFORT = 0.5  # deterministic time
_FIRST_WIDTH, _WIDENING, _WIDE = 200, 4, 10_000
_FIRST_STEPS_PER_NODE, _MOST_STEPS, _STEPS_AT_ONCE = 2000, 3_000_000, 100_000
_HEATS, _HEAT_FOR_THE_BEST = (3.0, 1.0, 3.0, 6.0), 0.7
_GAP_WORTH_A_RESTART = 0.2


def search_under_rules(tracker: Tracker, settings: Settings, until: float) -> None:
    with tracker.figures.reducing:
        tracker.enter("assignment")
        reduction = OrderedReduction(tracker, settings.seed)
        reduction.bound(until)
        if tracker.closed:
            return
        explorer = _Explorer(reduction, bool(settings.deterministic_limit))
        tracker.enter("local search")
        reduction.improve(min(_QUICK_KICKS_PER_NODE * reduction.graph.n, _MOST_QUICK_KICKS))
        explorer.glance()
    if tracker.closed:
        return
    cycle = explorer.order
    with Sideline(tracker, explorer.steps(), settings.workers > 1) as sideline:
        sideline.start()
        separator = Separator(settings.seed, tracker.clock, reduction.implied)
        with tracker.figures.reducing:
            cutter = _cut(reduction, cycle, separator, explorer)
        others = evolve(settings, workers=max(1, settings.workers - 1))
        search = SparseSearch(tracker, others, reduction.implied)
        if tracker.instance.timetable:  # of which the LP knows too little to split on
            _search(reduction, search, cutter.lp.tight_cuts, sideline)
        elif reduction.narrow():
            Casework(reduction.graph, cutter, cycle, search).finish(separator, sideline)


class _Explorer:
    """The compiled work."""

    def __init__(self, reduction: OrderedReduction, must_repeat: bool) -> None:
        assert reduction.annealer and reduction.implied
        self._graph, self._implied = reduction.graph, reduction.implied
        self._annealer = reduction.annealer
        self._load = compiled if must_repeat else compiled_if_ready
        self.take_prices()

    @property
    def order(self) -> list[int]:
        return self._annealer.order

    def take_prices(self) -> None:
        self._programme = Programme(self._graph, self._implied)

    def glance(self) -> None:
        """A pass that needs no compiler, and is enough for a small or very tight instance."""
        for _ in self._programme.sweep(extension, 1 + _QUICK_PATHS // self._graph.n, False):
            self._graph.tracker.clock.checkpoint()

    def steps(self) -> Iterator[bool]:
        self._annealer.kernels = yield from self._kernels(ordered_moves)
        steps = _FIRST_STEPS_PER_NODE * self._graph.n
        passes = self._passes()
        for heat in itertools.cycle(_HEATS):
            yield from self._anneal(steps := min(steps, _MOST_STEPS), heat)
            yield from next(passes, ())
            steps *= 2
            yield True

    def _passes(self) -> Iterator[Iterator[bool]]:
        """From each end in turn, and the widest from both."""
        tracker, width = self._graph.tracker, _FIRST_WIDTH
        for backwards in itertools.cycle((False, True)):
            before, is_last = tracker.bound, width >= self._programme.widest
            yield self._pass(width, backwards)
            if is_last:
                yield self._pass(width, not backwards)
                return
            # Each widening gains about as much as the last, and a pass that nearly proves is waste.
            gain = tracker.bound - before
            is_near = width >= _WIDE and gain < tracker.cost - tracker.bound < 2 * gain
            width *= _WIDENING * (1 + is_near)

    def _pass(self, width: int, backwards: bool) -> Iterator[bool]:
        kernels = yield from self._kernels(extension)
        for _ in self._programme.sweep(kernels, min(width, self._programme.widest), backwards):
            yield False

    def _anneal(self, steps: int, heat: float) -> Iterator[bool]:
        annealer, graph = self._annealer, self._graph
        for now in (heat, _HEAT_FOR_THE_BEST):
            for _ in annealer.cool(steps if now == heat else steps // 2, now, _STEPS_AT_ONCE):
                if annealer.cost <= graph.budget and annealer.best:
                    graph.offer(annealer.best)
                yield False
            annealer.start_from(graph.tracker.tour or annealer.order)

    def _kernels(self, module: ModuleType) -> Generator[bool, None, Any]:
        while (kernels := self._load(module)) is None:
            time.sleep(POLL)
            yield True
        return kernels


def _cut(
    reduction: OrderedReduction, cycle: list[int], separator: Separator, explorer: _Explorer
) -> Cutter:
    tracker, graph, lp = reduction.tracker, reduction.graph, reduction.lp
    assert lp
    tracker.enter("lp bound")
    cutter = Cutter(graph, cycle, map(Crossing.out_of, lp.tight_sets), lp.support[:2], separator)
    has_promise = True
    while has_promise:
        has_promise = cutter.advance(_ROUNDS, _WORTHWHILE)
        if not tracker.closed:
            explorer.take_prices()
    return cutter


def _search(
    reduction: OrderedReduction, search: SparseSearch, cuts: list[Cut], sideline: Sideline
) -> None:
    tracker = reduction.tracker
    effort = math.inf if sideline.has_core else _FIRST_EFFORT
    while True:
        sideline.take_turn()
        if tracker.closed or not reduction.narrow():
            return
        gap = tracker.cost - tracker.bound
        sideline.wake_below = (
            tracker.cost - _GAP_WORTH_A_RESTART * gap if tracker.tour else math.inf
        )
        outcome = search.among(*reduction.best_arcs(math.inf, with_tour=False), effort, cuts=cuts)
        if outcome is Outcome.STOPPED and tracker.cost >= sideline.wake_below:
            return
        sideline.wake_below, effort = -math.inf, effort * 2
