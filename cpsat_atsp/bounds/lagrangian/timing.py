"""Walks that also keep to the time windows. The bounds of those that don't lead the search."""

from typing import Any

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.bounds.lagrangian import timed_walks as x
from cpsat_atsp.bounds.lagrangian.guide import NO_STEPS, Guide, Table
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.rules.propagation import FAR, Propagation


@frozen(eq=False)
class Timing:
    """`kernels` is `timed_walks`, compiled or not. One search makes at most `most_labels`."""

    kernels: Any
    known: Propagation
    most_labels: int

    def least_walk(self, moves: Table, rests: Table, weights: Table, most: int) -> Ints | None:
        """As `StateSpace.least_walk` gives it. None if that takes too many labels."""
        labels, label, reached = self._search(self.known, moves, rests, weights, most, False)
        if not label and reached <= most:
            return None
        walk = [0]
        while label:
            label = labels[label, x.PARENT]
            walk.append(labels[label, x.STATE] % len(weights))
        return np.array(walk[::-1])

    def guide(self, guide: Guide, weights: Table, most: int) -> Guide:
        """The same with its costs by time, for the walks of weight `most` or less."""
        behind, steps, forwards = self._behind(self.known, guide, weights, most)
        turned = evolve(guide.mirrored, steps=steps)
        ahead, steps, backwards = self._behind(self.known.mirrored, turned, weights.T.copy(), most)
        least = max(guide.least, min(forwards, backwards))
        with_ahead = evolve(turned, behind=ahead).mirrored
        return evolve(with_ahead, behind=behind, steps=steps, least=least)

    def _behind(
        self, known: Propagation, guide: Guide, weights: Table, most: int
    ) -> tuple[Table, Ints, int]:
        """With its steps, and a bound on all walks. A search that stops short leaves its bound."""
        layers, nodes = moves = np.nonzero(guide.moves >= 0)
        states = guide.moves[moves] * len(weights) + nodes
        rests = np.zeros_like(guide.moves)
        rests.reshape(-1)[states] = guide.ahead[layers, nodes, 0]
        labels, home, reached = self._search(known, guide.moves, rests, weights, most, True)
        least = int(labels[home, x.WEIGHT]) if home else reached
        unsettled = np.maximum(reached - guide.ahead[layers, nodes, 0], guide.behind[*moves, 0])
        lasts = np.column_stack([states, np.full(len(states), NO_STEPS[0, 0]), unsettled])
        rows = np.vstack([labels[labels[:, x.STATE] > 0, : x.PARENT], lasts])
        rows = rows[np.argsort(rows[:, x.STATE] << 32 | rows[:, x.WEIGHT], kind="stable")]
        firsts = np.searchsorted(rows[:, x.STATE], states)
        behind = np.zeros_like(guide.behind)
        behind[moves] = np.column_stack([rows[firsts, x.WEIGHT], len(guide.steps) + firsts])
        rests.reshape(-1)[states] = rows[firsts, x.WEIGHT]
        rows[:, x.WEIGHT] -= rests.take(rows[:, x.STATE])
        return behind, np.vstack([guide.steps, rows[:, 1:]]), least

    def _search(
        self,
        known: Propagation,
        moves: Table,
        rests: Table,
        weights: Table,
        most: int,
        goes_on: bool,
    ) -> tuple[Ints, int, int]:
        room = self.most_labels + len(weights) + 2
        labels, heap = np.empty((room, x.COLUMNS), np.int64), np.empty(room, np.int64)
        seen = np.full((moves.size, x.SEEN_COLUMNS), FAR)
        limits = np.empty((len(moves), x.LIMIT_COLUMNS), np.int64)
        graph = weights, np.argsort(weights), *known.as_arrays[:2]
        outcome = np.zeros(2, np.int64)
        count = self.kernels.settle(
            moves, rests, *graph, most, goes_on, limits, seen, labels, heap, outcome
        )
        return labels[:count], int(outcome[0]), int(outcome[1])
