"""Raise the bound with walks through ever more key stops, at the duals that suit them best."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.domain import DROPPED, Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lagrangian.key_choice import KeyChoice
from cpsat_atsp.bounds.lagrangian.state_space import StateSpace, as_weights
from cpsat_atsp.bounds.lagrangian.subgradient import Multipliers, Subgradient
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.resources import usable_memory
from cpsat_atsp.runs.tracker import BY_PROGRAMME

_BYTES_PER_MOVE = 150
_MOST_ENTRIES = 30_000_000  # arcs times rows, which the subgradient steps keep in memory
_ROWS_PER_ARC = 30  # stands for their other arrays
_FEW_KEYS = 40  # among more, one hardly matters, and trying each takes too long
_WORTH_GOING_ON = 0.01  # the share of the gap that a stage closes, once the layers can't grow
_MOST_ROOM = 1 << 60


class Refinement:
    """It needs a tour to beat, and starts from the LP's `duals`.

    `domain` has the latest duals and the arcs left, and `guide` the walks at those. With a
    `timing`, all but the first walks keep to the windows.
    """

    def __init__(
        self,
        kernels: Any,
        timing: Timing | None,
        domain: Domain,
        before: Mask,
        duals: Duals,
        parameters: Parameters,
    ) -> None:
        n, self._graph = domain.graph.n, domain.graph
        self.domain, self.guide = domain, Guide.blank(n)
        self.bound: float = -math.inf
        self._before, self._steps = before, parameters.subgradient_steps
        self._layers, self._size = StateSpace.without_keys(kernels, n), parameters.first_layers
        self._most_layers = min(parameters.most_moves, usable_memory() // 4 // _BYTES_PER_MOVE) // n
        self._multipliers = Multipliers(duals, np.zeros(n))
        self._timing, self._timed_from = timing, parameters.timed_layers
        self._walks: Sequence[Ints] = ()

    def stages(self) -> Iterator[bool]:
        """It pauses often, and yields True when `domain` and `guide` are new."""
        self.domain = self.domain.trimmed()
        entries = len(self.domain) * (_ROWS_PER_ARC + len(self._multipliers.duals.cuts))
        goes_on = entries <= _MOST_ENTRIES and self._reprice()
        while goes_on:
            timing, before = self._timing if self._size >= self._timed_from else None, self.bound
            choice = KeyChoice(self._graph.tracker.instance, self._before, self._walks)
            former = self._layers.keys
            if not timing and 2 < np.count_nonzero(former) <= min(_FEW_KEYS, len(former) - 1):
                yield from self._drop_a_key()
            while self._has_room():
                keys = self._layers.keys
                key = choice.best(keys if (keys | former).all() else keys | former)
                self._layers = self._layers.with_key(key, self._before)
                if not self._prune():
                    return
                yield False
            ascent = Subgradient(self.domain, self._layers, self._multipliers, timing)
            yield from (False for _ in ascent.improve(self._steps // (2 if timing else 1)))
            self._multipliers, self._walks = ascent.multipliers, ascent.walks
            self._size *= 2
            if not self._reprice(timing):
                return
            yield True
            has_paid = self.bound - before > _WORTH_GOING_ON * (self._graph.cutoff - self.bound)
            goes_on = self._has_room() or has_paid

    def _drop_a_key(self) -> Iterator[bool]:
        """The one whose share of the layers adds least to the bound. Another takes its place."""
        layers, domain, losses = self._layers, self.domain, {}
        weights = as_weights(domain.matrix(domain.reduced, DROPPED), domain.room)[0]
        least = layers.least_weight(weights)
        for key in np.flatnonzero(layers.keys)[1:].tolist():
            fewer = layers.without_key(key)
            saved = math.log(len(layers.moves) / len(fewer.moves) + 1e-3)
            losses[key] = (least - fewer.least_weight(weights) + 1) / saved
            yield False
        self._layers = layers.without_key(min(losses, key=losses.__getitem__))

    def _has_room(self) -> bool:
        most = min(self._size, self._most_layers)
        return len(self._layers.moves) < most and not self._layers.keys.all()

    def _reprice(self, timing: Timing | None = None) -> bool:
        duals, surcharges = self._multipliers
        self.domain = self.domain.priced(duals).surcharged(surcharges)
        return self._prune(timing)

    def _prune(self, timing: Timing | None = None) -> bool:
        """Take the bound, and drop what no better tour uses. False if that is the end."""
        domain, room = self.domain, self.domain.room
        if room >= _MOST_ROOM:
            return False
        if found := self._layers.pruned(domain.matrix(domain.reduced, DROPPED), room, timing):
            self._layers, self.guide, arcs = found
            domain = domain.keeping(arcs.take(domain.cells))
        self.bound = domain.cost_with(self.guide.least * self.guide.unit) if found else math.inf
        self.domain = evolve(domain, bound=max(domain.bound, self.bound))
        self._graph.prove(self.domain.bound, BY_PROGRAMME)
        return not self.domain.closed
