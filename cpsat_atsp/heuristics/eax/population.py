"""Tours that breed until they are all alike."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from cpsat_atsp.heuristics.eax import crossover, seeding
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.kernels import new_random_state, new_vectors
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timing.segments import StopWindows
from cpsat_atsp.problem.tours import cycles, successors

# Each call ends in a wait for the interpreter, and none may keep a run from stopping.
_NODES_PER_CALL = 50_000
_PATIENCE = 8  # generations in which hardly any tour gains


class Kernels(NamedTuple):
    """Compiled or not."""

    sowing: seeding.Kernels
    breeding: crossover.Kernels


class Population:
    """`founders` join `size` random local optima. `near` lists the promising heads of each node.

    No child breaks a precedence that is `known`, or is later than its parent.
    """

    def __init__(
        self,
        kernels: Kernels,
        costs: Ints,
        near: Ints,
        size: int,
        founders: Sequence[Sequence[int]],
        random: np.random.RandomState,
        checkpoint: Callable[[], None],
        known: Propagation | None = None,
    ) -> None:
        n = len(costs)
        self._kernels, self._random, self._checkpoint = kernels, random, checkpoint
        self._problem = _problem(costs, near, known)
        self._workspace = _workspace(n)
        self._random_state = new_random_state(random)
        self._vain_generations = 0

        tours = np.empty((size + len(founders), n), np.int64)
        self._sow(tours[:size])
        for tour, founder in zip(tours[size:], founders, strict=True):
            tour[:] = successors(founder)
        uses = np.zeros((n, n), np.uint16)
        np.add.at(uses, (np.arange(n), tours), 1)
        self._tours = crossover.Tours(
            successors=tours,
            lengths=costs[np.arange(n), tours].sum(axis=1),
            uses=uses,
            entropy=entr(np.arange(len(tours) + 2) / len(tours)),
        )

    @property
    def cost(self) -> int:
        """That of the best tour."""
        return int(self._tours.lengths.min())

    @property
    def best(self) -> list[int]:
        return cycles(self._tours.successors[self._tours.lengths.argmin()])[0]

    @property
    def is_spent(self) -> bool:
        return self._vain_generations >= _PATIENCE

    def breed(self) -> None:
        """Make one generation."""
        # On Windows a permutation has 32 bits.
        order = self._random.permutation(len(self._tours.lengths)).astype(np.int64)
        replaced = 0
        for ring in np.array_split(order, self._tours.successors.size // (4 * _NODES_PER_CALL) + 1):
            self._checkpoint()
            replaced += self._kernels.breeding.breed(
                self._problem, self._tours, ring, self._workspace, self._random_state
            )
        self._vain_generations = self._vain_generations + 1 if 50 * replaced < len(order) else 0

    def _sow(self, tours: Ints) -> None:
        costs, near = self._problem.costs, self._problem.near
        cycle = new_vectors(seeding.Cycle, len(costs))
        for some in np.array_split(tours, tours.size // _NODES_PER_CALL + 1):
            self._checkpoint()
            self._kernels.sowing.sow(costs, near, some, cycle, self._random_state)


def _problem(costs: Ints, near: Ints, known: Propagation | None) -> crossover.Problem:
    legs = precedences = np.zeros((0, 2), np.int64)
    earliest = latest = np.zeros(1, np.int64)
    if known is not None:
        legs, precedences = known.legs, known.direct_pairs
        earliest, latest = known.earliest, known.latest
    return crossover.Problem(
        costs=np.ascontiguousarray(costs),
        near=np.ascontiguousarray(near),
        legs=np.ascontiguousarray(legs),
        windows=StopWindows.one_each(earliest, latest),
        precedences=precedences,
    )


def _workspace(n: int) -> crossover.Workspace:
    return crossover.Workspace(
        parents=new_vectors(crossover.Parents, n),
        cycles=new_vectors(crossover.AlternatingCycles, n),
        child=new_vectors(crossover.Child, n),
        subtours=new_vectors(crossover.Subtours, n),
    )
