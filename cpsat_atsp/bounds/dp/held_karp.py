"""The whole dynamic programme of Held and Karp, whose time depends on the size alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.tracker import BY_PROGRAMME

MOST_NODES = 20


def held_karp(domain: Domain, before: Mask | None) -> None:
    """Offer the best tour that keeps the precedences, and take its cost as a bound."""
    graph = domain.graph
    too_dear = graph.cutoff + 1
    kind = np.int32 if too_dear < 2**30 else np.int64
    costs = np.where(domain.matrix(), graph.costs, too_dear).clip(max=too_dear).astype(kind)
    least = _least_paths(costs, before, too_dear, graph.tracker.clock)
    best = int((least[:, -1] + costs[1:, 0]).min())
    if best < too_dear:
        graph.offer(_best_tour(least, costs))
    graph.prove(min(best, too_dear), BY_PROGRAMME)


def _least_paths(
    costs: NDArray[Any], before: Mask | None, too_dear: int, clock: Clock
) -> NDArray[Any]:
    """The least cost from the depot, by the last stop and the set visited. Stop k is node k + 1."""
    stops = len(costs) - 1
    bits = 1 << np.arange(stops)
    needs = np.zeros(stops, np.int64) if before is None else bits @ before[1:, 1:]
    sizes = np.bitwise_count(np.arange(1 << stops))
    least = np.full((stops, 1 << stops), too_dear, costs.dtype)
    least[np.arange(stops), bits] = np.where(needs, too_dear, costs[0, 1:])
    for size in range(1, stops):
        clock.checkpoint()
        sets = np.flatnonzero(sizes == size)
        layer = least.take(sets, axis=1)
        for stop in range(stops):
            longer = np.full(len(sets), too_dear, costs.dtype)
            for last in np.flatnonzero(costs[1:, stop + 1] < too_dear).tolist():
                np.minimum(longer, layer[last] + costs[last + 1, stop + 1], out=longer)
            is_ready = sets & (bits[stop] | needs[stop]) == needs[stop]
            least[stop, sets[is_ready] | bits[stop]] = longer[is_ready]
    return least


def _best_tour(least: NDArray[Any], costs: NDArray[Any]) -> list[int]:
    """Read the best tour off the table, from its end."""
    visited = least.shape[1] - 1
    backwards = [0]
    while visited:
        last = int((least[:, visited] + costs[1:, backwards[-1]]).argmin())
        visited ^= 1 << last
        backwards.append(last + 1)
    return backwards[::-1]
