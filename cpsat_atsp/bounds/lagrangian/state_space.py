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

_LIGHT_SLACK = 0.15  # the share of the gap by which a light walk may outweigh the least
_LIGHT_EFFORT = 0.02  # the share of its labels that a search with time makes for them
_LIGHT_MOVES, _LIGHT_ARCS = 20, 12  # for each stop, at most


def as_weights(reduced: Ints, room: int) -> tuple[Int32Matrix, int]:
    """Turn reduced costs into weights of 32 bits, and give their unit too.

    They are rounded down, which may keep more walks but never fewer.
    """
    unit = max(0, room) // NO_WAY + 1
    return (reduced // unit).clip(max=NO_WAY).astype(np.int32), unit


class Pruned(NamedTuple):
    """What the walks of the better tours use."""

    layers: "StateSpace"
    guide: Guide
    arcs: Mask
    least: int  # reduced cost of any walk
    room: int  # the most reduced cost of the walks that were kept


class Least(NamedTuple):
    """The weight of a least walk, and its stops if they were needed to find that."""

    weight: int
    walk: Ints | None


class Light(NamedTuple):
    """What the lightest walks use."""

    moves: Mask
    arcs: Mask

    @classmethod
    def of_nothing(cls, layers: "StateSpace") -> "Light":
        n = len(layers.keys)
        return cls(np.zeros(layers.moves.shape, bool), np.zeros((n, n), bool))

    def joined(self, other: "Light") -> "Light":
        return Light(self.moves | other.moves, self.arcs | other.arcs)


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
        network = self.measured(weights)
        if timing:
            return timing.least_walk(network, most)
        walk = np.zeros(np.count_nonzero(self.keys) * len(weights) + 1, np.int64)
        if network.rests[0, 0] == NO_WAY:
            return walk[:1]
        arcs = self.kernels.trace(network, walk[1:])
        return walk[: 1 + arcs]

    def pruned(
        self,
        reduced: Ints,
        room: int,
        timing: Timing | None = None,
        effort: float = 1,
        may_lose_room: bool = False,
    ) -> Pruned | None:
        """Keep only what the walks of reduced cost `room` or less use. None if there are none.

        If it `may_lose_room`, it keeps only the walks that a search with time reaches.
        """
        weights, unit = as_weights(reduced, room)
        most = room // unit
        network = self.measured(weights)._replace(moves=self.moves.copy())
        if network.rests[0, 0] > most:
            return None
        guide, around, is_used = self._guide(network, most)
        moves, least = guide.moves, guide.least
        if timing:
            guide, least, reached = timing.guide(guide, network, most, effort, may_lose_room)
            if least > most:
                return None
            if reached < most:
                most, room = reached, reached * unit
            moves = np.where(guide.through > most, NO_MOVE, moves)
        return Pruned(
            layers=evolve(self, moves=moves, visited=self.visited[is_used]),
            guide=guide._replace(unit=unit),
            arcs=around + weights <= most,
            least=least * unit,
            room=room,
        )

    def least(self, network: Network, timing: Timing | None, most: int) -> Least:
        """Find a least walk's weight, or else a lower bound, which may be only `most + 1`."""
        weight = min(int(network.rests[0, 0]), most + 1)
        walk = timing.least_walk(network, most) if timing and weight <= most else None
        if walk is None:
            return Least(weight, None)
        if len(walk) == 1:
            return Least(most + 1, None)
        return Least(int(network.outward[walk[:-1], walk[1:]].sum()), walk)

    def light(self, network: Network, timing: Timing | None, least: Least, most: int) -> Light:
        """Find what the lightest walks use, of those that weigh much less than `most`."""
        n = len(self.keys)
        most = least.weight + int(_LIGHT_SLACK * max(0, most - least.weight))
        network = network._replace(moves=self.moves.copy())
        guide, around, is_used = self._guide(network, most)
        arcs = _lightest(around + network.outward, _LIGHT_ARCS * n, guide.least, most)
        if timing and least.walk is not None:
            arcs[least.walk[:-1], least.walk[1:]] = True
            guide = timing.guide(guide, network, most, _LIGHT_EFFORT, may_lower=True).guide
        moves = np.zeros(self.moves.shape, bool)
        moves[is_used] = _lightest(guide.through, _LIGHT_MOVES * n, guide.least, most)
        return Light(moves, arcs)

    def keeping(self, kept: Mask) -> Self:
        """Keep only these moves, and the layers that they leave."""
        is_used = np.asarray(kept.any(axis=1))
        is_used[[0, -1]] = True
        moves = np.where(kept[is_used], self.moves[is_used], NO_MOVE)
        return evolve(self, moves=_renumbered(moves, is_used), visited=self.visited[is_used])

    def _guide(self, network: Network, most: int) -> tuple[Guide, Int32Matrix, Mask]:
        """Strike out the network's heavy moves, and give a guide to the rest, without time.

        With it come the least weight around each arc, and which layers it has.
        """
        n = len(self.keys)
        found = LeastWeights(
            behind=np.full_like(self.moves, NO_WAY), around=np.full((n, n), NO_WAY, np.int32)
        )
        self.kernels.prune(network, most, found, Scratch(*np.zeros((3, n), np.int32)))
        is_used = (network.moves != NO_MOVE).any(axis=1)
        is_used[-1] = True
        moves = network.moves[is_used]
        guide = Guide(
            moves=_renumbered(moves, is_used),
            ahead=Staircases.flat(network.rests[moves, np.arange(n)]),
            behind=Staircases.flat(found.behind[is_used]),
            least=int(network.rests[0, 0]),
            unit=1,
        )
        return guide, found.around, is_used

    def least_weight(self, weights: Int32Matrix) -> int:
        """The weight of a least walk."""
        return int(self.measured(weights).rests[0, 0])

    def measured(self, weights: Int32Matrix) -> Network:
        """The network at these weights, with the least weight from each state to the end."""
        network = Network(
            moves=self.moves,
            outward=weights,
            inward=np.ascontiguousarray(weights.T),
            rests=np.empty_like(self.moves),
        )
        self.kernels.measure(network, np.empty(len(weights), np.int32))
        return network


def _renumbered(moves: Int32Matrix, is_used: Mask) -> Int32Matrix:
    """The moves, with the numbers that the layers have among those that are used."""
    numbers = np.where(is_used, np.cumsum(is_used) - 1, NO_MOVE)
    return np.append(numbers, NO_MOVE).astype(np.int32)[moves]


def _lightest(weights: Int32Matrix, count: int, least: int, most: int) -> Mask:
    """Up to about so many of the entries of `most` or less, and all of `least` or less."""
    candidates = weights[weights <= most]
    if len(candidates) > count:
        most = max(least, np.partition(candidates, count)[count] - 1)
    return weights <= most
