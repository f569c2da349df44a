"""Raise the bound with walks through ever more key stops, at the duals that suit them best."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.domain import DROPPED, Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.lagrangian import walks
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lagrangian.key_choice import KeyChoice
from cpsat_atsp.bounds.lagrangian.state_space import StateSpace, as_weights
from cpsat_atsp.bounds.lagrangian.subgradient import Multipliers, Subgradient
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.resources import usable_memory
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.runs.tracker import BY_PROGRAMME

_BYTES_PER_MOVE = 150
_MOST_ENTRIES = 30_000_000  # arcs times rows, which the subgradient steps keep in memory
_ROWS_PER_ARC = 30  # stands for their other arrays
_FEW_KEYS = 40  # among more, one hardly matters, and trying each takes too long
_WORTH_GOING_ON = 0.01  # the share of the gap that a stage closes, once the layers can't grow
_MOST_ROOM = 1 << 60


class Refinement:
    """Ever finer state spaces and their duals, from the LP's `duals`. It needs a tour to beat.

    `domain` has the latest duals and the arcs left, and `guide` the walks at those. With a
    `timing`, all but the first walks keep to the windows.
    """

    def __init__(
        self,
        kernels: walks.Kernels,
        timing: Timing | None,
        domain: Domain,
        before: Mask,
        duals: Duals,
        parameters: Parameters,
    ) -> None:
        n = domain.graph.n
        self.domain = domain
        self.guide = Guide.blank(n)
        self.bound: float = -math.inf
        self._graph = domain.graph
        self._before = before
        self._parameters = parameters
        self._timing = timing
        self._layers = StateSpace.without_keys(kernels, n)
        self._wanted_layers = parameters.first_layers
        most_moves = min(parameters.most_moves, usable_memory() // 4 // _BYTES_PER_MOVE)
        self._most_layers = most_moves // n
        self._multipliers = Multipliers(duals, np.zeros(n))
        self._walks: Sequence[Ints] = ()

    def narrow(self, known: Propagation) -> None:
        """From now on, keep to these arcs, precedences and windows."""
        self.domain = self.domain.keeping(known.arcs.take(self.domain.cells))
        self._before = known.before
        if self._timing:
            self._timing = evolve(self._timing, known=known)

    def stages(self) -> Iterator[bool]:
        """Add keys and fit the duals in turn, with twice the layers each time.

        It pauses often, and yields True when `domain` and `guide` are new.
        """
        self.domain = self.domain.trimmed()
        entries = len(self.domain) * (_ROWS_PER_ARC + len(self._multipliers.duals.cuts))
        goes_on = entries <= _MOST_ENTRIES and self._reprice()
        while goes_on:
            is_timed = self._wanted_layers >= self._parameters.timed_layers
            timing = self._timing if is_timed else None
            bound_before = self.bound
            choice = KeyChoice(self._graph.tracker.instance, self._before, self._walks)
            former = self._layers.keys
            if not timing and 2 < np.count_nonzero(former) <= min(_FEW_KEYS, len(former) - 1):
                yield from self._drop_a_key()
            while self._has_room():
                keys = self._layers.keys
                # A key that was just dropped comes back only if no other stop is left.
                key = choice.best(keys if (keys | former).all() else keys | former)
                self._layers = self._layers.with_key(key, self._before)
                if not self._prune():
                    return
                yield False
            yield from self._fit_duals(timing)
            self._wanted_layers *= 2
            if not self._reprice(timing):
                return
            yield True
            gap = self._graph.cutoff - self.bound
            goes_on = self._has_room() or self.bound - bound_before > _WORTH_GOING_ON * gap

    def _fit_duals(self, timing: Timing | None) -> Iterator[bool]:
        ascent = Subgradient(self.domain, self._layers, self._multipliers, timing)
        steps = self._parameters.subgradient_steps
        for _ in ascent.improve(steps // 2 if timing else steps):
            yield False
        self._multipliers = ascent.multipliers
        self._walks = ascent.walks

    def _drop_a_key(self) -> Iterator[bool]:
        """Drop the key that adds least to the bound for its share of the layers."""
        layers, domain = self._layers, self.domain
        weights, _ = as_weights(domain.matrix(domain.reduced, DROPPED), domain.room)
        least = layers.least_weight(weights)
        losses = {}
        for key in np.flatnonzero(layers.keys)[1:].tolist():
            fewer = layers.without_key(key)
            saved = math.log(len(layers.moves) / len(fewer.moves) + 1e-3)
            losses[key] = (least - fewer.least_weight(weights) + 1) / saved
            yield False
        self._layers = layers.without_key(min(losses, key=losses.__getitem__))

    def _has_room(self) -> bool:
        most = min(self._wanted_layers, self._most_layers)
        return len(self._layers.moves) < most and not self._layers.keys.all()

    def _reprice(self, timing: Timing | None = None) -> bool:
        """Price the domain at the latest duals, and prune. False if that is the end."""
        duals, surcharges = self._multipliers
        self.domain = self.domain.priced(duals).surcharged(surcharges)
        return self._prune(timing)

    def _prune(self, timing: Timing | None = None) -> bool:
        """Take the bound, and drop what no better tour uses. False if that is the end."""
        domain = self.domain
        room = domain.room
        if room >= _MOST_ROOM:
            return False
        pruned = self._layers.pruned(domain.matrix(domain.reduced, DROPPED), room, timing)
        if pruned is None:
            self.bound = math.inf
        else:
            self._layers = pruned.layers
            self.guide = pruned.guide
            domain = domain.keeping(pruned.arcs.take(domain.cells))
            self.bound = domain.cost_with(self.guide.least_reduced)
        self.domain = evolve(domain, bound=max(domain.bound, self.bound))
        self._graph.prove(self.domain.bound, BY_PROGRAMME)
        return not self.domain.closed
