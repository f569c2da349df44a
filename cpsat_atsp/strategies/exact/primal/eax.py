"""Edge assembly crossover, as a component and as a help to annealing."""

import itertools
from collections.abc import Generator

import numpy as np

from cpsat_atsp.heuristics.eax import crossover, seeding
from cpsat_atsp.heuristics.eax.population import Kernels, Population
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.tours import cycles
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.scheduler import Steps, when_compiled

_NEIGHBOURS, _ELITES, _FEWEST_NODES = 8, 30, 8


def eax_kernels(context: SearchContext) -> Generator[None, None, Kernels]:
    """Idle steps until a population's kernels are compiled."""
    tracker, settings = context.tracker, context.settings
    return Kernels(
        sowing=(yield from when_compiled(seeding, tracker, settings)),
        breeding=(yield from when_compiled(crossover, tracker, settings)),
    )


class Eax:
    """Ever larger populations, on the arcs of least reduced cost."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._random = context, np.random.RandomState(context.settings.seed)
        self._elites: list[list[int]] = []

    def steps(self) -> Steps:
        """A step for each generation. Random tours would break any rule that orders the stops."""
        for size in itertools.chain((30, 100), itertools.cycle((300, 300, 600))):
            if self._context.graph.n < _FEWEST_NODES:
                return
            yield from self.cross_with_elites((yield from self.evolve(size, [])))

    def cross_with_elites(self, tour: list[int]) -> Generator[bool | None, None, list[int]]:
        """Good tours end up differing in small, separate places, and crossing joins the best."""
        self._elites = [*self._elites[-_ELITES:], tour]
        founders = [*self._elites, self._context.tracker.tour or tour]
        return (yield from self.evolve(0, founders * (1 + _ELITES // len(founders))))

    def around(self, skeleton: Ints, size: int) -> Generator[bool | None, None, list[int]]:
        """Breed tours that have these stops in this order, and all others inserted at random."""
        founders = yield from self.completed([skeleton] * size)
        return (yield from self.evolve(0, founders))

    def completed(self, skeletons: list[Ints]) -> Generator[bool | None, None, list[list[int]]]:
        """A tour for each, with all other stops inserted in a random order. It ignores rules."""
        context, costs = self._context, self._context.graph.costs
        kernels: seeding.Kernels = yield from when_compiled(
            seeding, context.tracker, context.settings
        )
        transposed = np.ascontiguousarray(costs.T)
        tours = []
        for skeleton in skeletons:
            others = np.setdiff1d(np.arange(len(costs)), skeleton)
            order = np.append(skeleton, self._random.permutation(others))
            tour, cost_out = np.empty((2, len(costs)), np.int64)
            kernels.insert(costs, transposed, order, len(skeleton), tour, cost_out)
            tours += cycles(tour)
            yield False
        return tours

    def evolve(
        self, size: int, founders: list[list[int]]
    ) -> Generator[bool | None, None, list[int]]:
        """Breed so many random tours and the founders until they are alike, and give the best."""
        context, graph = self._context, self._context.graph
        kernels = yield from eax_kernels(context)
        near = context.domain.neighbours(_NEIGHBOURS)
        known = context.propagation if founders else None
        checkpoint = context.tracker.clock.checkpoint
        tours = Population(
            kernels, graph.costs, near, size, founders, self._random, checkpoint, known
        )
        while True:
            yield tours.cost <= graph.cutoff and graph.offer(tours.best)
            if tours.is_spent:
                return tours.best
            tours.breed()
