"""Ruin and recreate, as a component."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cpsat_atsp.bounds.graph import offer_order
from cpsat_atsp.heuristics.construction.building import first_route
from cpsat_atsp.heuristics.eax.population import Population
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.recreator import MOST_STOPS_FOR_ALL_PLACES, Recreator
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.checker import broken_rule
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.primal.eax import eax_kernels
from cpsat_atsp.strategies.exact.scheduler import Steps, in_one_step, when_compiled

# Work is steps times the places and windows that each tries.
_PLAIN_WORK = 30_000  # and stops squared, in plain Python
_WORK_AT_ONCE = 200_000
_FIRST_STEPS_PER_NODE, _MOST_STEPS_PER_NODE = 50, 3000
_QUICK_STEPS_PER_NODE = 2  # before anything else gets this worker
_FRESH_STEPS_PER_NODE = 50
_LATE_STEPS_PER_NODE = 5, 15, 5  # of the attempts at a first route that is on time
_ATTEMPTS_PER_RISE = 9  # of those steps
_THRIFT, _HEAT_FOR_THE_BEST = 0.3, 0.3
_ROUNDS = (1.0, 0.0), (3.0, _THRIFT), (0.5, 0.0), (6.0, _THRIFT)  # their heat and thrift
_FEWEST_TO_BREED, _NEIGHBOURS, _POPULATION = 8, 8, 60


class RuinAndRecreate:
    """The heuristic that knows every kind of rule, and needs no presolve."""

    def __init__(self, context: SearchContext) -> None:
        self._context = context
        instance = context.tracker.instance
        further_windows = len(instance.timetable.gaps) if instance.timetable else 0
        self._size = instance.n + further_windows
        self._work_per_step = self._size * min(instance.n, MOST_STOPS_FOR_ALL_PLACES) // instance.n

    @cached_property
    def _search(self) -> Recreator:
        return Recreator(self._context.tracker.instance, self._context.settings.seed)

    def begin(self) -> list[int]:
        return self._context.cycle

    def follow_lp(self) -> None:
        pass

    def improve(self, kicks: int) -> None:
        tracker, n = self._context.tracker, self._context.n
        if self._context.uses("ruin and recreate") and n * self._size <= _PLAIN_WORK:
            steps = min(kicks, _PLAIN_WORK // 20 // self._size)
            with tracker.figures.stats.call("ruin and recreate") as call:
                call.succeeded = in_one_step(self._cool(steps, 0.5, 5), tracker)

    def steps(self) -> Steps:
        context, search = self._context, self._search
        tracker, n = context.tracker, context.n
        search.kernels = yield from when_compiled(insertion, tracker, context.settings)
        at_once = _WORK_AT_ONCE // self._work_per_step + 1
        yield from self._until_on_time(at_once)
        if n > MOST_STOPS_FOR_ALL_PLACES:
            # A route that was never late may cross the map to be so, and cooling keeps its outline.
            # One that is built with time warp is often shorter, if it gets on time at all.
            yield self._begin_at([0], at_once)
        if tracker.tour and (n > MOST_STOPS_FOR_ALL_PLACES or tracker.cost < search.weight):
            search.start_afresh(tracker.tour)
        steps = _FIRST_STEPS_PER_NODE * n
        for heat, thrift in itertools.cycle(_ROUNDS):
            yield from self._cool(steps, heat, at_once, thrift)
            if n <= MOST_STOPS_FOR_ALL_PLACES:
                # No heat changes which stops are late or left out as surely as a new start does.
                for _ in range(steps // (2 * _FRESH_STEPS_PER_NODE * n)):
                    search.start_from([0])
                    yield from self._cool(_FRESH_STEPS_PER_NODE * n, heat, at_once, thrift)
            if not context.rules.orders_stops and len(search.best) >= _FEWEST_TO_BREED:
                yield from self._reorder(np.array(search.best))
            if tracker.tour:
                search.start_from(tracker.tour)
            yield from self._cool(steps // 2, _HEAT_FOR_THE_BEST, at_once)
            steps = min(steps * 3 // 2, _MOST_STEPS_PER_NODE * n)

    def _until_on_time(self, at_once: int) -> Steps:
        """Make new routes until one obeys the rules.

        One that stays late for long has whole districts at the wrong time of day. No small step
        mends that, and a new start often does.
        """
        search, tracker, n = self._search, self._context.tracker, self._context.n
        for attempt, steps_per_node in enumerate(itertools.cycle(_LATE_STEPS_PER_NODE)):
            part = self._first_part(self._context.settings.seed + attempt)
            yield self._begin_at(part, at_once)
            steps = steps_per_node * n * (1 + attempt // _ATTEMPTS_PER_RISE)
            yield from self._offering(search.get_on_time(steps, at_once))
            if search.best or tracker.tour:
                return

    def _begin_at(self, part: list[int], at_once: int) -> bool:
        """Complete a route and cool it briefly, and say whether that paid."""
        self._search.start_afresh(part)
        steps = _QUICK_STEPS_PER_NODE * self._context.n
        quick = self._cool(steps, _HEAT_FOR_THE_BEST, at_once, _THRIFT)
        return in_one_step(quick, self._context.tracker)

    def _first_part(self, seed: int) -> list[int]:
        """For a long route, the best one known, or else what the construction can place."""
        tracker = self._context.tracker
        if self._context.n <= MOST_STOPS_FOR_ALL_PLACES:
            return [0]
        if tracker.tour:
            return tracker.tour
        part = first_route(tracker.instance, seed, tracker.clock.checkpoint)
        return [0] if broken_rule(tracker.instance, part) else part

    def _reorder(self, stops: Ints) -> Steps:
        """Find the best order of the stops that are served, by crossover."""
        context, graph = self._context, self._context.graph
        kernels = yield from eax_kernels(context)
        # The presolve may be changing these. That could spoil a tour, but each one is checked.
        costs = graph.costs[np.ix_(stops, stops)]
        tours = Population(
            kernels,
            costs,
            least_in_rows(costs, _NEIGHBOURS),
            _POPULATION,
            founders=[range(len(stops))],
            random=np.random.RandomState(len(stops)),
            checkpoint=context.tracker.clock.checkpoint,
        )
        while not tours.is_spent:
            tours.breed()
            yield False
        yield graph.offer(stops[tours.best].tolist())

    def _cool(self, steps: int, heat: float, at_once: int, thrift: float = 0) -> Steps:
        return self._offering(self._search.cool(steps, heat, at_once, thrift))

    def _offering(self, pauses: Iterator[None]) -> Steps:
        search, tracker = self._search, self._context.tracker
        offered = None
        for _ in pauses:
            is_new = search.weight != offered and search.weight < tracker.cost
            offered = search.weight
            yield is_new and bool(search.best) and offer_order(tracker, search.best)
