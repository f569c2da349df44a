"""Ruin and recreate, as a component."""

import itertools

import numpy as np

from cpsat_atsp.heuristics.eax.population import Population
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.recreator import Recreator
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.primal.eax import eax_kernels
from cpsat_atsp.strategies.exact.scheduler import Steps, when_compiled

_PLAIN_WORK = 30_000  # steps times stops, and stops squared, in plain Python
_FIRST_STEPS_PER_NODE, _MOST_WORK = 50, 10**7
_HEATS = 1.0, 3.0, 0.5, 6.0


class RuinAndRecreate:
    """Where stops are optional, waiting counts, or a stop has several windows."""

    def __init__(self, context: SearchContext) -> None:
        self._context = context
        instance = context.tracker.instance
        self._search = Recreator(instance, context.settings.seed)
        # A step tries each window of a stop at each place, so its time grows with both.
        self._size = instance.n + (len(instance.timetable.gaps) if instance.timetable else 0)

    def begin(self) -> list[int]:
        return self._context.cycle

    def follow_lp(self) -> None:
        pass

    def improve(self, kicks: int) -> None:
        tracker, n = self._context.tracker, self._context.graph.n
        if self._context.uses("ruin and recreate") and n * self._size <= _PLAIN_WORK:
            with tracker.figures.stats.call("ruin and recreate") as call:
                for paid in self._cool(min(kicks, _PLAIN_WORK // 20 // self._size), 0.5, 5):
                    tracker.clock.checkpoint()
                    call.succeeded |= bool(paid)

    def steps(self) -> Steps:
        context, search, n = self._context, self._search, self._context.graph.n
        search.kernels = yield from when_compiled(insertion, context.tracker, context.settings)
        steps, at_once = _FIRST_STEPS_PER_NODE * n, 100_000 // self._size + 1
        for heat in itertools.cycle(_HEATS):
            steps = min(steps, _MOST_WORK // n)
            yield from self._cool(steps, heat, at_once)
            if context.propagation is None and len(route := search.best) >= 8:
                yield from self._reorder(np.array(route))
            if context.tracker.tour:
                search.start_from(context.tracker.tour)
            yield from self._cool(steps // 2, 0.3, at_once)
            steps = steps * 3 // 2

    def _reorder(self, stops: Ints) -> Steps:
        """Crossover finds the best order of the stops that are served."""
        context, graph = self._context, self._context.graph
        kernels = yield from eax_kernels(context)
        costs, random = graph.costs[np.ix_(stops, stops)], np.random.RandomState(len(stops))
        near, checkpoint = least_in_rows(costs, 8), context.tracker.clock.checkpoint
        tours = Population(kernels, costs, near, 60, [range(len(stops))], random, checkpoint)
        while not tours.is_spent:
            tours.breed()
            yield False
        yield graph.offer(stops[tours.best].tolist())

    def _cool(self, steps: int, heat: float, at_once: int) -> Steps:
        search, tracker, offered = self._search, self._context.tracker, None
        for _ in search.cool(steps, heat, at_once):
            is_new = search.weight != offered and search.weight < tracker.cost
            offered = search.weight
            yield is_new and bool(search.best) and self._context.graph.offer(search.best)
