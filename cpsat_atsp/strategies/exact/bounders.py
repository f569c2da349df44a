"""The bounds that know the order of the stops, as the search runs them."""

import itertools
import math
from functools import partial
from typing import NamedTuple

from attrs import evolve

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp import labels
from cpsat_atsp.bounds.dp.beam_search import BeamSearch
from cpsat_atsp.bounds.dp.departures import DepartureSearch
from cpsat_atsp.bounds.dp.held_karp import MOST_NODES, held_karp
from cpsat_atsp.bounds.lagrangian import timed_walks, walks
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lagrangian.refinement import Refinement
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.presolve import tightened
from cpsat_atsp.problem.rules.goal import DURATION
from cpsat_atsp.problem.rules.propagation import ImpossibleError
from cpsat_atsp.runs.tracker import BY_PROGRAMME
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.narrowing import Narrowing
from cpsat_atsp.strategies.exact.scheduler import Component, Steps, when_compiled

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
    programme = DynamicProgramming(context, narrowing)
    bounders = Bounders(
        shortcut=[Component("dynamic programming", programme.glance)],
        background=[Component("dynamic programming", programme.steps, programme.share)],
        beside_tree=[],
    )
    if _may_branch_on_departure(context):
        steps = partial(_departure_steps, context, narrowing)
        bounders.background.append(Component("departure ranges", steps, lambda: 3))
    if not context.graph.optional.any():  # a walk visits each of its keys
        lagrangian = LagrangianBound(context, narrowing)
        bounders.beside_tree.append(
            Component("lagrangian bound", lagrangian.steps, lagrangian.share)
        )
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

    def __init__(self, context: SearchContext, narrowing: Narrowing) -> None:
        self._context = context
        self._narrowing = narrowing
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
                if width > _WIDE and self._is_outdone(start):
                    break
                yield False
            yield tracker.bound > before and tracker.bound_by == BY_PROGRAMME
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
        latest, kept = self._context.guided, self._guided
        is_worse = kept and _starting_bound(*latest) < _starting_bound(*kept)
        if kept and is_worse and self._context.graph.may_be_late:
            return kept
        self._guided = latest
        return latest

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
        return _starting_bound(*self._context.guided) - start > _WORTH_A_NEW_START * gap


def whole_programme(context: SearchContext) -> Steps:
    """Run Held and Karp's programme on a few stops, where ties can make a tree of any size."""
    if context.graph.n <= MOST_NODES and not (context.proof or context.graph.optional.any()):
        held_karp(context.domain, context.propagation.before if context.propagation else None)
        yield context.tracker.closed


def _starting_bound(domain: Domain, guide: Guide) -> int:
    """The bound that a pass starts from."""
    return domain.cost_with(guide.least_reduced)


class LagrangianBound:
    """The walks' bound. It starts after the root's cut loop, and guides the dynamic programme."""

    def __init__(self, context: SearchContext, narrowing: Narrowing) -> None:
        self._context = context
        self._narrowing = narrowing

    def share(self) -> float:
        """Its share of the workers' time."""
        context = self._context
        is_ahead = context.tracker.bound_by == BY_PROGRAMME and not context.graph.may_be_late
        return 3 if is_ahead else 1

    def steps(self) -> Steps:
        """Refine the walks, and again after each better tour, which makes room for more keys.

        Walks that are on time cost far more to find, and so get a second round of their own.
        """
        context, tracker = self._context, self._context.tracker
        parameters = context.parameters
        known = self._narrowing.latest()
        timings: list[Timing | None] = [None]
        kernels = yield from when_compiled(walks, tracker, context.settings)
        if tracker.instance.timetable:
            timed = yield from when_compiled(timed_walks, tracker, context.settings)
            timings.append(Timing(timed, known, parameters.timed_labels))
            parameters = evolve(parameters, most_moves=parameters.most_moves // 3)
        domain, duals = context.domain, context.duals
        rounds = [
            Refinement(kernels, timing, domain, known.before, duals, parameters)
            for timing in timings
        ]
        cost_to_beat = math.inf
        best_bound = -math.inf
        while True:
            while tracker.cost == cost_to_beat:
                yield None
            cost_to_beat = tracker.cost
            for refinement in rounds:
                if context.graph.may_be_late:
                    refinement.narrow(self._narrowing.latest())
                for has_news in refinement.stages():
                    if has_news and refinement.bound >= best_bound:
                        best_bound = refinement.bound
                        context.guided = refinement.domain, refinement.guide
                        context.restrict(refinement.domain, BY_PROGRAMME)
                    yield has_news
