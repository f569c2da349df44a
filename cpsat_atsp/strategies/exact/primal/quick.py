"""The heuristic that runs before any compiler, and the one for tours without rules."""

from typing import Protocol

from cpsat_atsp.bounds.assignment import heaviest_matching
from cpsat_atsp.heuristics.local_search import LocalSearch
from cpsat_atsp.heuristics.patching import patched
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.strategies.exact.context import LARGE, SearchContext

_NEIGHBOURS = 6
_BATCH = 32  # kicks between two looks at the bound
_PATIENCE = 4  # kicks per node without a gain, before the search is moved elsewhere


class QuickHeuristic(Protocol):
    """Plain Python, so that an easy instance needs no compiler."""

    def begin(self) -> list[int]:
        """Before the LP. It gives a cycle for the LP to start with."""

    def follow_lp(self) -> None: ...

    def improve(self, kicks: int) -> None: ...


class IteratedLocalSearch:
    def __init__(self, context: SearchContext) -> None:
        self._context, self._graph, self._vain_kicks = context, context.graph, 0
        self._search: LocalSearch | None = None

    def begin(self) -> list[int]:
        graph = self._graph
        self._restart(least_in_rows(graph.costs, _NEIGHBOURS), self._context.cycle)
        self.improve(graph.n // 4 * (graph.n >= LARGE))
        return graph.tracker.tour or self._context.cycle

    def follow_lp(self) -> None:
        """From a tour that shares as much as it can with the LP's solution."""
        context, point = self._context, self._context.lp.point
        following = heaviest_matching(point.n, *point.support) if point else None
        cycle = context.cycle if following is None else patched(self._graph.costs, following)
        self._restart(context.domain.neighbours(_NEIGHBOURS), cycle)

    def improve(self, kicks: int) -> None:
        search, graph, tracker = self._search, self._graph, self._graph.tracker
        if search and tracker.tour and search.cost > graph.cutoff + 1:
            search.restart(tracker.tour)
            graph.offer(search.tour)
        for _ in range(0, kicks, _BATCH):
            if search is None or tracker.closed:
                return
            tracker.clock.checkpoint()
            with tracker.figures.stats.call("local search") as call:
                before = search.cost
                search.kick(_BATCH)
                self._vain_kicks = 0 if search.cost < before else self._vain_kicks + _BATCH
                call.succeeded = search.cost <= graph.cutoff and graph.offer(search.tour)
                if self._vain_kicks > _PATIENCE * graph.n:
                    search.kick(2 + graph.n // 10, keep_worse=True)
                    self._vain_kicks = 0

    def _restart(self, neighbours: Ints, cycle: list[int]) -> None:
        context, tracker = self._context, self._context.tracker
        if context.uses("local search"):
            with tracker.figures.stats.call("local search") as call:
                self._search = LocalSearch(
                    context.graph.costs,
                    neighbours,
                    cycle,
                    context.settings.seed,
                    tracker.clock.checkpoint,
                )
                call.succeeded = context.graph.offer(self._search.tour)
