"""Make tours from the walks of the Lagrangian bound, as a component.

A walk is often right about the order of the districts, which annealing hardly ever changes.
"""

import numpy as np

from cpsat_atsp.heuristics.annealing import moves
from cpsat_atsp.heuristics.annealing.annealer import Annealer, nearest_order
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.primal.eax import Eax
from cpsat_atsp.strategies.exact.scheduler import Steps, when_compiled

FEWEST_NODES = 60  # with fewer, annealing alone finds the best tour
_MOST_WALKS = 9  # in one population
_STEPS_PER_NODE, _STEPS_AT_ONCE, _HEAT = 200, 20_000, 0.3


def walk_repair_steps(context: SearchContext, known: Propagation) -> Steps:
    """Whenever there are new walks, turn some into tours, cool each a little, and cross them."""
    graph, tracker = context.graph, context.tracker
    walks = context.walks
    while context.walks is walks:
        yield None
    kernels = yield from when_compiled(moves, tracker, context.settings)
    annealer = Annealer(graph.costs, known, context.settings.seed, tracker.tour)
    annealer.kernels = kernels
    eax = Eax(context)
    while True:
        walks = context.walks
        stride = 1 + len(walks) // _MOST_WALKS
        skeletons = [_visited_once(walk) for walk in walks[::stride]]
        founders = []
        for tour in (yield from eax.completed(skeletons)):
            annealer.start_afresh(nearest_order(tour, known))
            for _ in annealer.cool(_STEPS_PER_NODE * graph.n, _HEAT, _STEPS_AT_ONCE):
                yield False
            if best := annealer.best:
                founders.append(best)
                yield annealer.cost <= graph.cutoff and graph.offer(best)
        if founders:
            bred = yield from eax.evolve(0, founders)
            yield from eax.cross_with_elites(bred)
        while context.walks is walks:
            yield None


def _visited_once(walk: Ints) -> Ints:
    """The depot, and then the stops that the walk visits exactly once."""
    return np.append(0, walk[np.bincount(walk)[walk] == 1])
