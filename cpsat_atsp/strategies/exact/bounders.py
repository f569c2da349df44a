"""The bounds that know the order of the stops, as the search runs them."""

import itertools
import math

from attrs import evolve

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp import labels
from cpsat_atsp.bounds.dp.beam_search import BeamSearch
from cpsat_atsp.bounds.dp.held_karp import MOST_NODES, held_karp
from cpsat_atsp.bounds.lagrangian import timed_walks, walks
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lagrangian.refinement import Refinement
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.problem.presolve import tightened
from cpsat_atsp.problem.rules.propagation import ImpossibleError, Propagation
from cpsat_atsp.runs.tracker import BY_PROGRAMME
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.scheduler import Steps, when_compiled

_QUICK_ARCS, _QUICK_GAPS = 20_000, 200  # for plain Python
_MOST_ARCS = 500_000
_WIDE = 10_000
_WORTH_A_NEW_START = 0.2  # the share of the gap that newer duals close


class DynamicProgramming:
    def __init__(self, context: SearchContext, known: Propagation) -> None:
        self._context, self._known = context, known

    def glance(self) -> Steps:
        """A pass that needs no compiler, and is enough for a small or very tight instance."""
        context, table = self._context, self._context.tracker.instance.timetable
        gaps = len(table.gaps) if table else 0
        is_small = len(context.guided[0]) <= _QUICK_ARCS and gaps <= _QUICK_GAPS
        if is_small and (search := self._search(*context.guided)):
            for _ in search.sweep(
                labels, 1 + context.parameters.first_labels // context.graph.n, False
            ):
                context.tracker.clock.checkpoint()
        yield context.tracker.closed

    def steps(self) -> Steps:
        """Ever wider passes, from each end in turn, and the widest from both."""
        context, tracker = self._context, self._context.tracker
        kernels = yield from when_compiled(labels, tracker, context.settings)
        width, widest_at = context.parameters.first_width, list[tuple[int, float]]()
        for backwards in itertools.cycle((False, True)):
            while (
                len(context.guided[0]) > _MOST_ARCS
                or widest_at.count((_bound(*context.guided), tracker.cost)) > 1
            ):
                yield None
            (domain, guide), before = context.guided, tracker.bound
            if (search := self._search(domain, guide)) is None:
                return
            bound, cost = _bound(domain, guide), tracker.cost
            if (width := min(width, search.widest)) == search.widest:
                widest_at.append((bound, cost))
            for _ in search.sweep(kernels, width, backwards):
                if width > _WIDE and self._is_outdone(bound):
                    break
                yield False
            yield tracker.bound > before and tracker.bound_by == BY_PROGRAMME
            # Each widening gains about as much as the last, and a pass that nearly proves is waste.
            gain = tracker.bound - before
            is_near = width >= _WIDE and gain < tracker.cost - tracker.bound < 2 * gain
            width *= context.parameters.widening * (1 + is_near)
            width = min(width, _WIDE) if self._is_outdone(bound) else width

    def _search(self, domain: Domain, guide: Guide) -> BeamSearch | None:
        """Under a goal in time the best tour sets a deadline. None if no tour can meet that."""
        graph, known, domain = self._context.graph, self._known, domain.trimmed()
        if graph.waits and graph.tracker.cost < math.inf:
            try:
                known = tightened(graph.tracker.instance, known, graph.weight(graph.cutoff))
            except ImpossibleError:
                graph.prove(math.inf, BY_PROGRAMME)
                return None
            domain = domain.keeping(known.arcs.take(domain.cells))
        return BeamSearch(domain, known, guide)

    def _is_outdone(self, bound: int) -> bool:
        gap = self._context.graph.cutoff + 1 - bound
        return _bound(*self._context.guided) - bound > _WORTH_A_NEW_START * gap


def whole_programme(context: SearchContext) -> Steps:
    """Ties and wide gaps can make a tree of any size, even on a few stops."""
    if context.graph.n <= MOST_NODES and not (context.proof or context.graph.optional.any()):
        held_karp(context.domain, context.propagation.before if context.propagation else None)
        yield context.tracker.closed


def _bound(domain: Domain, guide: Guide) -> int:
    """What a pass starts from."""
    return domain.cost_with(guide.least * guide.unit)


class LagrangianBound:
    """It starts when the root's cut loop is done, and then guides the dynamic programme."""

    def __init__(self, context: SearchContext, known: Propagation) -> None:
        self._context, self._known = context, known

    def share(self) -> float:
        return 3 if self._context.tracker.bound_by == BY_PROGRAMME else 1

    def steps(self) -> Steps:
        """Walks that are on time cost far more to find, and so get a second round of their own."""
        context, tracker, parameters = (
            self._context,
            self._context.tracker,
            self._context.parameters,
        )
        timings: list[Timing | None] = [None]
        kernels = yield from when_compiled(walks, tracker, context.settings)
        if tracker.instance.timetable:
            timed = yield from when_compiled(timed_walks, tracker, context.settings)
            timings.append(Timing(timed, self._known, parameters.timed_labels))
            parameters = evolve(parameters, most_moves=parameters.most_moves // 3)
        given = context.domain, self._known.before, context.duals, parameters
        rounds = [Refinement(kernels, timing, *given) for timing in timings]
        cost, best = math.inf, -math.inf
        while True:
            while tracker.cost == cost:  # a better tour would make room for more keys
                yield None
            cost = tracker.cost
            for refinement in rounds:
                for has_news in refinement.stages():
                    if has_news and refinement.bound >= best:
                        context.guided, best = (
                            (refinement.domain, refinement.guide),
                            refinement.bound,
                        )
                        context.restrict(refinement.domain, BY_PROGRAMME)
                    yield has_news
