"""The bounds that know the order of the stops, as the search runs them."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp import labels
from cpsat_atsp.bounds.dp.beam_search import BeamSearch
from cpsat_atsp.bounds.dp.departures import DepartureSearch
from cpsat_atsp.bounds.dp.held_karp import MOST_NODES, held_karp
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.presolve import tightened
from cpsat_atsp.problem.rules.goal import DURATION
from cpsat_atsp.problem.rules.propagation import ImpossibleError
from cpsat_atsp.runs.tracker import BY_PROGRAMME
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.narrowing import Narrowing
from cpsat_atsp.strategies.exact.scheduler import Component, Steps, when_compiled
from cpsat_atsp.strategies.exact.walk_bounder import LagrangianBound

_QUICK_ARCS, _QUICK_GAPS, _QUICK_LATE_NODES = 20_000, 200, 30  # for plain Python
_MOST_ARCS = 500_000
_WIDE = 10_000
_WORTH_A_NEW_START = 0.2  # the share of the gap that newer duals close


class Bounders(NamedTuple):
    """The components for each stage of the search."""

    shortcut: list[Component]
    background: list[Component]
    beside_tree: list[Component]


def ordering_bounders(context: SearchContext, narrowing: Narrowing) -> Bounders:
    """Those that suit an instance whose rules order the stops."""
    lagrangian = LagrangianBound(context, narrowing)
    programme = DynamicProgramming(context, narrowing, lambda: lagrangian.capped)
    bounders = Bounders(
        shortcut=[Component("dynamic programming", programme.glance)],
        background=[Component("dynamic programming", programme.steps, programme.share)],
        beside_tree=[],
    )
    if _may_branch_on_departure(context):
        steps = partial(_departure_steps, context, narrowing)
        bounders.background.append(Component("departure ranges", steps, lambda: 3))
    if not context.graph.optional.any():  # a walk visits each of its keys
        bounders.beside_tree.extend(lagrangian.components())
    return bounders


def _may_branch_on_departure(context: SearchContext) -> bool:
    """Whether the departure is free, and a tour weighs nothing but the ticks that it takes."""
    graph, goal = context.graph, goal_of(context.tracker.instance)
    if not (goal and goal.name == DURATION and graph.waits):
        return False
    has_other_prices = context.rules.pricing or graph.optional.any()
    return not has_other_prices and context.uses("dynamic programming")


def _departure_steps(context: SearchContext, narrowing: Narrowing) -> Steps:
    tracker = context.tracker
    kernels = yield from when_compiled(labels, tracker, context.settings)
    search = DepartureSearch(context.graph, narrowing.latest(), kernels, context.parameters)
    while True:
        domain, guide = context.guided
        if tracker.cost == math.inf or len(domain) > _MOST_ARCS or not search.has_work:
            yield None
        else:
            yield from map(bool, search.advance(domain, guide))


class DynamicProgramming:
    """The beam search, on the domain that has the best completion bounds at the time."""

    def __init__(
        self,
        context: SearchContext,
        narrowing: Narrowing,
        capped: Callable[[], list[tuple[Domain, Guide]]] = list,
    ) -> None:
        self._context = context
        self._narrowing = narrowing
        self._capped = capped
        self._guided: tuple[Domain, Guide] | None = None

    def share(self) -> float:
        """Its share of the workers' time, which is more where it alone sees what time costs."""
        graph = self._context.graph
        if _may_branch_on_departure(self._context):
            return 1.5
        return 3 if graph.waits or graph.may_be_late else 1

    def glance(self) -> Steps:
        """Make a pass that needs no compiler, and is enough for a small or very tight instance."""
        context, tracker = self._context, self._context.tracker
        domain, guide = context.guided
        table = tracker.instance.timetable
        gaps = len(table.gaps) if table else 0
        is_small = len(domain) <= _QUICK_ARCS and gaps <= _QUICK_GAPS
        n = context.graph.n
        width = 1 + context.parameters.first_labels // n
        if context.graph.may_be_late:  # each label then looks at all the stops, and more than once
            is_small &= n <= _QUICK_LATE_NODES
            width = 1 + width // n
        if is_small and (search := self._search(domain, guide)):
            for _ in search.sweep(labels.Kernels(), width, backwards=False):
                tracker.clock.checkpoint()
        yield tracker.closed

    def steps(self) -> Steps:
        """Make ever wider passes, from each end in turn, and the widest from both."""
        context, tracker = self._context, self._context.tracker
        kernels = yield from when_compiled(labels, tracker, context.settings)
        width = context.parameters.first_width
        widest_at: list[tuple[int, float]] = []  # the starting bound and the best tour's weight
        for backwards in itertools.cycle((False, True)):
            while self._has_nothing_to_try(widest_at):
                yield None
            domain, guide = self._best_guided()
            before = tracker.bound
            search = self._search(domain, guide)
            if search is None:
                return
            start = _starting_bound(domain, guide)
            if width >= search.widest:
                width = search.widest
                widest_at.append((start, tracker.cost))
            for _ in search.sweep(kernels, width, backwards):
                is_stale = width > _WIDE // 4 and self._is_outdone(start)
                if is_stale or not self._could_prove(domain):
                    break
                yield False
            yield tracker.bound > before and tracker.bound_by == BY_PROGRAMME
            if not self._could_prove(domain):  # its cap is reached, and the next may need no more
                continue
            # Each widening gains about as much as the last, and a pass that nearly proves is waste.
            gain = tracker.bound - before
            is_near = width >= _WIDE and gain < tracker.cost - tracker.bound < 2 * gain
            width *= context.parameters.widening * (2 if is_near else 1)
            if self._is_outdone(start):
                width = min(width, _WIDE)

    def _best_guided(self) -> tuple[Domain, Guide]:
        """The domain and the guide that the next pass starts from.

        Under lateness the latest may be useless: each narrowing brings cuts that the LP's arcs
        can't obey, and its duals are wild until it has priced others in.
        """
        latest, kept = self._latest(), self._guided
        is_worse = kept and _starting_bound(*latest) < _starting_bound(*kept)
        if kept and is_worse and self._context.graph.may_be_late:
            return kept
        self._guided = latest
        return latest

    def _latest(self) -> tuple[Domain, Guide]:
        """Of the whole domain and the capped ones that could prove more, the one of best bound."""
        capped = [each for each in self._capped() if self._could_prove(each[0])]
        return max([self._context.guided, *capped], key=lambda guided: _starting_bound(*guided))

    def _could_prove(self, domain: Domain) -> bool:
        return domain.graph.weight_bound(math.inf) > self._context.tracker.bound

    def _has_nothing_to_try(self, widest_at: list[tuple[int, float]]) -> bool:
        """Whether the arcs are too many, or nothing is new since the widest pass from each end."""
        domain, guide = self._best_guided()
        now = _starting_bound(domain, guide), self._context.tracker.cost
        return len(domain) > _MOST_ARCS or widest_at.count(now) > 1

    def _search(self, domain: Domain, guide: Guide) -> BeamSearch | None:
        """Prepare a search, or prove that no tour is better and give None."""
        graph = domain.graph
        table = graph.tracker.instance.timetable
        domain = domain.trimmed()
        known = self._narrowing.latest()
        if table and graph.waits and graph.tracker.cost < math.inf:
            # Under a goal in time the best tour sets a deadline.
            most_ticks = (graph.weight(graph.cutoff) - graph.least_lateness) // table.wait_weight
            try:
                known = tightened(graph.tracker.instance, known, most_ticks)
            except ImpossibleError:
                graph.prove(math.inf, BY_PROGRAMME)
                return None
        if graph.waits or graph.may_be_late:
            domain = domain.keeping(known.arcs.take(domain.cells))
        return BeamSearch(domain, known, guide, orders_twins=self._context.uses("symmetry"))

    def _is_outdone(self, start: int) -> bool:
        """Whether a new pass would start from a much better bound than this."""
        gap = self._context.graph.cutoff + 1 - start
        return _starting_bound(*self._latest()) - start > _WORTH_A_NEW_START * gap


def whole_programme(context: SearchContext) -> Steps:
    """Run Held and Karp's programme on a few stops, where ties can make a tree of any size."""
    if context.graph.n <= MOST_NODES and not (context.proof or context.graph.optional.any()):
        held_karp(context.domain, context.propagation.before if context.propagation else None)
        yield context.tracker.closed


def _starting_bound(domain: Domain, guide: Guide) -> int:
    """The bound that a pass starts from."""
    return domain.cost_with(guide.least_reduced)
