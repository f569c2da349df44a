"""Simulated annealing, as a component."""

import itertools

import numpy as np

from cpsat_atsp.bounds.domain import DROPPED
from cpsat_atsp.heuristics.annealing import moves
from cpsat_atsp.heuristics.annealing.annealer import Annealer, nearest_order
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.tours import starting_at
from cpsat_atsp.strategies.exact.context import LARGE, SearchContext
from cpsat_atsp.strategies.exact.primal.eax import Eax
from cpsat_atsp.strategies.exact.scheduler import Steps, when_compiled

_STEPS_PER_KICK, _PLAIN_STEPS_AT_ONCE = 15, 200
_FIRST_STEPS_PER_NODE, _MOST_STEPS, _STEPS_AT_ONCE = 2000, 3_000_000, 100_000
_MOST_WORK = 12 * 10**8  # steps times stops
_HEATS, _HEAT_FOR_THE_BEST, _HEAT_FOR_A_BRED_TOUR = (3.0, 1.0, 3.0, 6.0), 0.7, 0.3
_FEWEST_TO_BREED, _POPULATION = 60, 30
_LOOSE = 3  # stops for each that a rule names, from which crossover does much of the work


class Annealing:
    """Under rules that order the stops. It is both the quick heuristic and the thorough one."""

    def __init__(self, context: SearchContext, known: Propagation) -> None:
        self._context, self._known, self._eax = context, known, Eax(context)
        seed, tour = context.settings.seed, context.tracker.tour
        self._annealer = Annealer(context.graph.costs, known, seed, tour)
        self._seeds = itertools.count(seed)
        self._ruled = _ruled_stops(context.tracker.instance)

    @property
    def only_breeds(self) -> bool:
        """Whether the stops are many and few have a rule, so that crossover does the work."""
        return self._context.n >= max(LARGE, _LOOSE * len(self._ruled))

    def begin(self) -> list[int]:
        if self._context.uses("annealing"):
            self._context.graph.offer(self._annealer.order)
        return self._annealer.order

    def follow_lp(self) -> None:
        domain = self._context.domain
        self._annealer.prefer(domain.matrix(domain.reduced, DROPPED))

    def improve(self, kicks: int) -> None:
        tracker, steps = self._context.tracker, min(_STEPS_PER_KICK * kicks, 3000 + kicks)
        with tracker.figures.stats.call("annealing") as call:
            for paid in self._cool(steps, 1.0, _PLAIN_STEPS_AT_ONCE):
                tracker.clock.checkpoint()
                call.succeeded |= bool(paid)
                if tracker.closed:
                    return

    def steps(self) -> Steps:
        context, annealer, n = self._context, self._annealer, self._context.graph.n
        annealer.kernels = yield from when_compiled(moves, context.tracker, context.settings)
        steps, at_once = _FIRST_STEPS_PER_NODE * n, min(_STEPS_AT_ONCE, 10**7 // n)
        ruled = self._ruled
        for number, heat in enumerate(itertools.cycle(_HEATS)):
            steps = min(steps, _MOST_STEPS, _MOST_WORK // n)
            self.follow_lp()
            if n >= max(_LOOSE * len(ruled), _FEWEST_TO_BREED):
                yield from self._breed(ruled, number)
                yield from self._cool(steps // 8, _HEAT_FOR_A_BRED_TOUR, at_once)
            if not self.only_breeds:
                yield from self._cool(steps, heat, at_once)
            yield from self._cool(steps // 2, _HEAT_FOR_THE_BEST, at_once)
            steps *= 2

    def _breed(self, ruled: Ints, number: int) -> Steps:
        """From a good order of the `ruled` stops alone, or at times from a tour without rules."""
        context, known, costs = self._context, self._known, self._context.graph.costs
        if number % 3 == 1:
            best = nearest_order((yield from self._eax.evolve(_POPULATION, [])), known)
        else:
            # A leg between two of them stands for all the stops on the way.
            cycle = np.array(starting_at(context.cycle))
            whole, part = (
                known.legs[k, np.roll(k, -1)].sum() for k in (cycle, cycle[np.isin(cycle, ruled)])
            )
            among = known.among(ruled, whole / max(1, part))
            skeleton = Annealer(costs[np.ix_(ruled, ruled)], among, next(self._seeds))
            skeleton.kernels = self._annealer.kernels
            for _ in skeleton.cool(_FIRST_STEPS_PER_NODE * len(ruled), 1.0, _STEPS_AT_ONCE):
                yield False
            best = yield from self._eax.around(ruled[skeleton.best or skeleton.order], _POPULATION)
        self._annealer.start_from(best)

    def _cool(self, steps: int, heat: float, at_once: int) -> Steps:
        """It leaves the annealer at the best tour."""
        annealer, graph = self._annealer, self._context.graph
        for _ in annealer.cool(steps, heat, at_once) if self._context.uses("annealing") else ():
            best = annealer.best if annealer.cost <= graph.cutoff else None
            yield best is not None and graph.offer(best)
        if annealer.is_compiled and graph.n >= 8 and graph.tracker.tour:
            yield from self._eax.cross_with_elites(annealer.order)
        annealer.start_from(graph.tracker.tour or annealer.order)


def _ruled_stops(instance: Instance) -> Ints:
    """The depot, and each stop that a precedence or a window names."""
    rules = instance.rules or Rules()
    is_ruled = np.isin(np.arange(instance.n), [0, *itertools.chain(*rules.before)])
    if windows := rules.windows:
        is_ruled |= (windows.earliest > windows.earliest[0]) | (windows.latest < windows.latest[0])
    return np.flatnonzero(is_ruled)
