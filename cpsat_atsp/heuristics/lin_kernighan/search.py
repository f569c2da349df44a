"""Chained Lin-Kernighan on one tour: its costs, its candidates and its kernels' state."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cpsat_atsp.heuristics.lin_kernighan import candidates, chains
from cpsat_atsp.heuristics.lin_kernighan.cycle import Cycle, CycleState, Reversal
from cpsat_atsp.heuristics.lin_kernighan.distances import (
    distances,
    reward_fixed_edges,
    take_out_stays,
)
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.kernels import new_random_state, new_record, new_records, new_vectors

_CANDIDATES, _NEAREST = 7, 10
_LOGGED_REVERSALS = 5000
_NODES_AT_ONCE, _KICKS_AT_ONCE, _FEWEST_STAGES = 10_000, 1000, 8
_HEAT = 15  # times what a node's fourth cheapest candidate costs more than its cheapest


def problem_of(
    instance: Instance,
    is_symmetric: bool,
    kernels: candidates.Kernels,
    checkpoint: Callable[[], None],
) -> chains.Problem:
    """What the search reads. The instance must have more nodes than `_NEAREST`."""
    n = instance.n
    costs = distances(instance, is_symmetric)
    checkpoint()
    nearest = np.empty((n, _NEAREST), np.int64)
    kernels.find_nearest(costs, nearest)
    take_out_stays(costs, nearest)
    reward_fixed_edges(costs, instance)
    near = np.empty((n, _CANDIDATES), np.int64)
    checkpoint()
    kernels.choose(costs, near, new_vectors(candidates.Workspace, n))
    near_costs = np.take_along_axis(costs, near, axis=1).astype(np.int64)
    return chains.Problem(costs, near, near_costs, is_symmetric)


class ChainedSearch:
    """Improves one tour."""

    def __init__(
        self, kernels: chains.Kernels, problem: chains.Problem, tour: Sequence[int], seed: int
    ) -> None:
        n = len(tour)
        self._kernels, self._problem = kernels, problem
        order = np.array(tour, np.int64)
        log = new_records(Reversal, _LOGGED_REVERSALS)
        counts = new_record(chains.Counts)
        counts.queued = n
        self._search = chains.Search(
            cycle=Cycle(order, np.argsort(order), log, new_record(CycleState)),
            queue=order.copy(),
            is_queued=np.ones(n, bool),
            counts=counts,
            touched=np.zeros(4 * chains.MOST_LINKS, np.int64),
            corners=np.zeros(4, np.int64),
            random=new_random_state(np.random.RandomState(seed)),
        )
        self._gain = 0  # since the first tour
        self._best_gain = -1
        steps = np.diff(np.sort(problem.near_costs, axis=1)[:, [0, 3]])
        self._typical_step = float(np.median(steps))

    @property
    def tour(self) -> list[int]:
        cycle = self._search.cycle
        return cycle.order[:: -1 if cycle.state.is_backwards else 1].tolist()

    def cool(self, kicks: int) -> Iterator[bool]:
        """Anneal over so many kicks, after a descent the first time.

        At each pause it says whether the tour is its best so far.
        """
        while queued := self._search.counts.queued:
            self._improve(min(queued, _NODES_AT_ONCE), 0.0)
        yield self._is_new_best()
        stages = max(_FEWEST_STAGES, kicks // _KICKS_AT_ONCE)
        for share_left in np.linspace(1, 0, stages).tolist():
            self._improve(kicks // stages + 1, _HEAT * self._typical_step * share_left**2)
            yield self._is_new_best()

    def _improve(self, steps: int, heat: float) -> None:
        self._gain += self._kernels.improve(self._problem, self._search, steps, heat)

    def _is_new_best(self) -> bool:
        is_best = self._gain > self._best_gain
        self._best_gain = max(self._gain, self._best_gain)
        return is_best
