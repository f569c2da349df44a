"""The state-space relaxation: walks that visit key stops once each, in an order that is allowed.

A layer stands for the keys visited so far. Between two keys a walk may take any other stops that
may come there, or none. Every tour is such a walk, so the least walk gives a bound.
"""

from typing import NamedTuple, Self

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.bounds.lagrangian import walks
from cpsat_atsp.bounds.lagrangian.guide import Guide, Staircases
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.lagrangian.walks import NO_MOVE, NO_WAY, LeastWeights, Network, Scratch
from cpsat_atsp.problem.arrays import Ints, Mask, as_words
from cpsat_atsp.problem.kernels import Int32Matrix


def as_weights(reduced: Ints, room: int) -> tuple[Int32Matrix, int]:
    """Turn reduced costs into weights of 32 bits, and give their unit too.

    They are rounded down, which may keep more walks but never fewer.
    """
    unit = max(0, room) // NO_WAY + 1
    return (reduced // unit).clip(max=NO_WAY).astype(np.int32), unit


class Pruned(NamedTuple):
    """What the light walks use."""

    layers: "StateSpace"
    guide: Guide
    arcs: Mask


@frozen(eq=False)
class StateSpace:
    """The layers for some keys. No move leads to an earlier layer."""

    kernels: walks.Kernels
    keys: Mask
    moves: Int32Matrix  # by layer and stop: the layer after going to that stop, or `NO_MOVE`
    visited: Mask  # the keys of each layer

    @classmethod
    def without_keys(cls, kernels: walks.Kernels, n: int) -> Self:
        """One layer, in which a walk may go to any stop but the depot."""
        is_depot = np.arange(n) == 0
        moves = np.zeros((1, n), np.int32)
        moves[0, 0] = NO_MOVE
        return cls(kernels, keys=is_depot, moves=moves, visited=is_depot[None])

    def with_key(self, key: int, before: Mask) -> Self:
        """Split each layer in two, without the key and with it. `pruned` drops the impossible."""
        moves = np.repeat(2 * self.moves, 2, axis=0)
        without, having = moves[::2], moves[1::2]
        having += 1
        without[:, key] += 1
        having[:, key] = NO_MOVE
        without[:, before[key]] = NO_MOVE
        having[:, before[:, key]] = NO_MOVE
        visited = np.repeat(self.visited, 2, axis=0)
        visited[1::2, key] = True
        return evolve(self, keys=visited[-1], moves=moves.clip(NO_MOVE), visited=visited)

    def without_key(self, key: int) -> Self:
        """Merge the layers that differ only in this key. Each gets the moves of both."""
        visited = self.visited & (np.arange(len(self.keys)) != key)
        words = np.column_stack([visited.sum(axis=1), as_words(visited[:, self.keys])])
        order = np.lexsort(words.T[::-1])
        is_new = np.append(True, np.diff(words[order], axis=0).any(axis=1))
        merged = np.full(len(order) + 1, NO_MOVE, np.int32)  # the last entry is for `NO_MOVE`
        merged[order] = np.cumsum(is_new) - 1
        old = merged[self.moves[order]]
        moves = old[is_new]
        twins = merged[order[~is_new]]
        moves[twins] = np.maximum(moves[twins], old[~is_new])
        return evolve(self, keys=visited[-1], moves=moves, visited=visited[order[is_new]])

    def least_walk(
        self, weights: Int32Matrix, timing: Timing | None = None, most: int = 0
    ) -> Ints | None:
        """Find a least walk's stops from the depot to the depot: only the depot if there is none.

        The weights are positive, and at most `NO_WAY`. With a `timing` it is on time and weighs
        `most` or less, or it is None if that search is too long.
        """
        network = self._measured(weights)
        if timing:
            return timing.least_walk(network, most)
        walk = np.zeros(np.count_nonzero(self.keys) * len(weights) + 1, np.int64)
        if network.rests[0, 0] == NO_WAY:
            return walk[:1]
        arcs = self.kernels.trace(network, walk[1:])
        return walk[: 1 + arcs]

    def pruned(self, reduced: Ints, room: int, timing: Timing | None = None) -> Pruned | None:
        """Keep only what the walks of reduced cost `room` or less use. None if there are none."""
        weights, unit = as_weights(reduced, room)
        most = room // unit
        network = self._measured(weights)._replace(moves=self.moves.copy())
        least = int(network.rests[0, 0])
        if least > most:
            return None
        n = len(weights)
        found = LeastWeights(
            behind=np.full_like(self.moves, NO_WAY), around=np.full_like(weights, NO_WAY)
        )
        self.kernels.prune(network, most, found, Scratch(*np.zeros((3, n), np.int32)))

        is_used = (network.moves != NO_MOVE).any(axis=1)
        is_used[-1] = True
        moves = network.moves[is_used]
        ahead = Staircases.flat(network.rests[moves, np.arange(n)])
        behind = Staircases.flat(found.behind[is_used])
        renumbered = np.append(np.cumsum(is_used) - 1, NO_MOVE).astype(np.int32)
        moves = renumbered[moves]
        guide = Guide(moves=moves, ahead=ahead, behind=behind, least=least, unit=unit)
        if timing:
            guide = timing.guide(guide, network, most)
            if guide.least > most:
                return None
            moves = np.where(guide.ahead.least + guide.behind.least > most, NO_MOVE, moves)
        layers = evolve(self, moves=moves, visited=self.visited[is_used])
        return Pruned(layers, guide, arcs=found.around + weights <= most)

    def least_weight(self, weights: Int32Matrix) -> int:
        """The weight of a least walk."""
        return int(self._measured(weights).rests[0, 0])

    def _measured(self, weights: Int32Matrix) -> Network:
        network = Network(
            moves=self.moves,
            outward=weights,
            inward=np.ascontiguousarray(weights.T),
            rests=np.empty_like(self.moves),
        )
        self.kernels.measure(network, np.empty(len(weights), np.int32))
        return network
