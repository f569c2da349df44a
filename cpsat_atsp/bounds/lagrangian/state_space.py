"""The state-space relaxation: walks that visit key stops once each, in an order that is allowed.

A layer stands for the keys visited so far. Between two keys a walk may take any other stops that
may come there, or none. Every tour is such a walk, so the least walk gives a bound.
"""

from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.bounds.lagrangian.guide import Guide, Table
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.lagrangian.walks import NO_WAY
from cpsat_atsp.problem.arrays import Ints, Mask, as_words


def as_weights(reduced: Ints, room: int) -> tuple[Table, int]:
    """And their unit. They are rounded down to fit 32 bits, which may keep more but never less."""
    unit = max(0, room) // NO_WAY + 1
    return (reduced // unit).clip(max=NO_WAY).astype(np.int32), unit


@frozen(eq=False)
class StateSpace:
    """No move leads to an earlier layer. `kernels` is `walks`, compiled or not."""

    kernels: Any
    keys: Mask
    moves: Table
    visited: Mask  # the keys of each layer

    @classmethod
    def without_keys(cls, kernels: Any, n: int) -> Self:
        is_depot = np.arange(n) == 0
        return cls(kernels, is_depot, -is_depot[None].astype(np.int32), is_depot[None])

    def with_key(self, key: int, before: Mask) -> Self:
        """Each layer becomes two, without the key and with it. `pruned` drops the impossible."""
        moves = np.repeat(2 * self.moves, 2, axis=0)
        moves[1::2] += 1
        moves[::2, key] += 1
        moves[1::2, key] = moves[::2, before[key]] = moves[1::2, before[:, key]] = -1
        visited = np.repeat(self.visited, 2, axis=0)
        visited[1::2, key] = True
        return evolve(self, keys=visited[-1], moves=moves.clip(-1), visited=visited)

    def without_key(self, key: int) -> Self:
        """Layers that differ only in it become one, with the moves of both."""
        visited = self.visited & (np.arange(len(self.keys)) != key)
        words = np.column_stack([visited.sum(axis=1), as_words(visited[:, self.keys])])
        order = np.lexsort(words.T[::-1])
        is_new = np.append(True, np.diff(words[order], axis=0).any(axis=1))
        merged = np.full(len(order) + 1, -1, np.int32)
        merged[order] = np.cumsum(is_new) - 1
        old = merged[self.moves[order]]
        moves = old[is_new]
        twins = merged[order[~is_new]]
        moves[twins] = np.maximum(moves[twins], old[~is_new])
        return evolve(self, keys=visited[-1], moves=moves, visited=visited[order[is_new]])

    def least_walk(
        self, weights: Table, timing: Timing | None = None, most: int = 0
    ) -> Ints | None:
        """Its stops from the depot to the depot, or only the depot if there is none.

        The weights are positive, and at most `NO_WAY`. With a `timing` it is on time and weighs
        `most` or less, or it is None if that search is too long.
        """
        inward, rests = self._rests(weights)
        if timing:
            return timing.least_walk(self.moves, rests, weights, most)
        walk = np.zeros(np.count_nonzero(self.keys) * len(weights) + 1, np.int64)
        if rests[0, 0] == NO_WAY:
            return walk[:1]
        return walk[: 1 + self.kernels.trace(self.moves, inward, rests, walk[1:])]

    def pruned(
        self, reduced: Ints, room: int, timing: Timing | None = None
    ) -> tuple[Self, Guide, Mask] | None:
        """The layers, moves and arcs of the walks with at most so much reduced cost, if any."""
        weights, unit = as_weights(reduced, room)
        n, moves, rests = len(weights), self.moves.copy(), self._rests(weights)[1]
        most = room // unit
        if int(rests[0, 0]) > most:
            return None
        behind, around = np.full_like(moves, NO_WAY), np.full_like(weights, NO_WAY)
        self.kernels.prune(moves, weights, rests, most, behind, around, np.zeros((3, n), np.int32))
        used = np.append((moves[:-1] >= 0).any(axis=1), True)
        moves = moves[used]
        ahead = rests[moves, np.arange(n)]
        moves = np.append(np.cumsum(used) - 1, -1).astype(np.int32)[moves]
        guide = Guide.of(moves, ahead, behind[used], int(rests[0, 0]), unit)
        if timing:
            if (guide := timing.guide(guide, weights, most)).least > most:
                return None
            moves = np.where(guide.ahead[..., 0] + guide.behind[..., 0] > most, -1, moves)
        layers = evolve(self, moves=moves, visited=self.visited[used])
        return layers, guide, around + weights <= most

    def least_weight(self, weights: Table) -> int:
        return int(self._rests(weights)[1][0, 0])

    def _rests(self, weights: Table) -> tuple[Table, Table]:
        inward, rests = np.ascontiguousarray(weights.T), np.empty_like(self.moves)
        self.kernels.measure(self.moves, inward, rests, np.empty(len(weights), np.int32))
        return inward, rests
