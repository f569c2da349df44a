"""Raise the bound with walks through ever more key stops, at the duals that suit them best."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.cuts.cut import Separator
from cpsat_atsp.bounds.domain import DROPPED, Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.lagrangian import walks
from cpsat_atsp.bounds.lagrangian.ascent import Ascent
from cpsat_atsp.bounds.lagrangian.capped import CappedGraph
from cpsat_atsp.bounds.lagrangian.conflicts import Conflicts, conflicts_of
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lagrangian.key_choice import KeyChoice
from cpsat_atsp.bounds.lagrangian.state_space import StateSpace, as_weights
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.resources import usable_memory
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.runs.tracker import BY_PROGRAMME

_BYTES_PER_MOVE = 200
_MOST_ENTRIES = 30_000_000  # arcs times the LP's rows, which each round of the ascent prices
_ROWS_PER_ARC = 30  # stands for its other work
_FEW_KEYS = 40  # among more, one hardly matters, and trying each takes too long
_WORTH_GOING_ON = 0.01  # the share of the gap that a stage closes, once the layers can't grow
_GROWTH, _TIMED_GROWTH = 2, 3  # of the layers in a stage
_CAP_KEEPS = 0.6, 0.9  # the least and the most of the room above the best bound, in one stage
_WORTH_DIVING = 0.04  # the share of the gap that lies below the cap
_EFFORT = 0.05  # for a guide with time, outside a dive
_IDLE, _MOST_IDLE_STAGES = 0.004, 2  # the share of the gap that such a stage closes at most
_MOST_ROOM = 1 << 60


def _layers_that_fit(moves: int, n: int) -> int:
    """The layers that have so many moves, or fewer if memory is short."""
    return min(moves, usable_memory() // 4 // _BYTES_PER_MOVE) // n


class Refinement:
    """Ever finer state spaces and their duals, from the LP's `duals`. It needs a tour to beat.

    `domain` has the latest duals and the arcs left, and `guide` the walks at those. Its methods
    that give stages pause often, and yield True when `domain` and `guide` are new.
    """

    def __init__(
        self,
        kernels: walks.Kernels,
        domain: Domain,
        before: Mask,
        duals: Duals,
        parameters: Parameters,
        separators: Sequence[Separator] = (),
    ) -> None:
        n = domain.graph.n
        self.domain = domain
        self.guide = Guide.blank(n)
        self.bound: float = -math.inf
        self.most_layers = _layers_that_fit(parameters.most_moves, n)
        self._graph = domain.graph
        self._most_arcs = _MOST_ENTRIES // (_ROWS_PER_ARC + len(duals.cuts))
        self._before = before
        self._parameters = parameters
        self._timing: Timing | None = None
        self._layers = StateSpace.without_keys(kernels, n)
        self._wanted_layers = parameters.first_layers
        self._ascent = Ascent(domain.graph, duals, separators)
        self._is_over = False
        self._diving_effort = 0.0  # until it dives

    @property
    def latest_walks(self) -> tuple[Ints, ...]:
        """The least walks at the last few duals, without the depot."""
        return tuple(self._ascent.walks)

    def narrow(self, known: Propagation) -> None:
        """From now on, keep to these arcs, precedences and windows."""
        self.domain = self.domain.keeping(known.arcs.take(self.domain.cells))
        self._before = known.before
        if self._timing:
            self._timing = evolve(self._timing, known=known)

    def forked(self, timing: Timing | None = None) -> Self:
        """A copy that goes on by itself. With a `timing`, its walks keep to the windows."""
        fork = copy.copy(self)
        vars(fork).update(_ascent=self._ascent.forked(), _timing=timing or self._timing)
        return fork

    def enlarge(self) -> bool:
        """Allow more layers from now on, if that is possible and hasn't been done."""
        parameters, n = self._parameters, self._graph.n
        layers = _layers_that_fit(parameters.enlargement * parameters.most_moves, n)
        if self._timing or n > parameters.most_enlarged_nodes or layers <= self.most_layers:
            return False
        self.most_layers = layers
        return True

    def grow(self, layers: int) -> Iterator[bool]:
        """Add keys and fit the duals in turn, until there are so many layers.

        With time, there is one stage at least.
        """
        self.domain = self.domain.trimmed()
        self._is_over = len(self.domain) > self._most_arcs
        if not self._is_over:
            self._reprice(None)
        if self._timing and not self._is_over:
            yield from self._stage(min(layers, self._wanted_layers))
        while not self._is_over and self._has_room(layers):
            yield from self._stage(min(layers, self._wanted_layers))

    def polish(self) -> Iterator[bool]:
        """Exchange keys and fit the duals, for as long as that pays."""
        while not self._is_over:
            bound_before = self.bound
            former = self._layers.keys
            if 2 < np.count_nonzero(former) <= min(_FEW_KEYS, len(former) - 1):
                yield from self._drop_a_key()
            yield from self._stage(self.most_layers, former)
            if self.bound - bound_before <= _WORTH_GOING_ON * (self._graph.cutoff - self.bound):
                return

    def dive(self, layers: int, effort: float) -> Iterator[bool]:
        """Go on adding keys to so many layers, and make room by lowering a cap on the cost.

        The bound rises and the cap falls until they meet. The `domain` is then one of a capped
        graph, and has lost better tours, so only a fork should dive. The cap also falls to what a
        search with time reaches with the share `effort` of its labels.
        """
        graph = self._graph
        self._diving_effort = effort
        if self._timing and not self._is_over:
            self._prune(self._timing)
            yield not self._is_over
        idle_stages = 0
        while not self._is_over and idle_stages < _MOST_IDLE_STAGES:
            proven = self._best_proven()
            below_cap = self.domain.graph.cutoff + 1 - proven
            if below_cap <= max(1, _WORTH_DIVING * (graph.cutoff + 1 - proven)):
                return
            if self._layers.keys.all():
                return
            if not self._has_room(layers // _GROWTH):
                low, high = (proven + int(share * below_cap) - 1 for share in _CAP_KEEPS)
                self._cap(min(max(low, self._cap_for(layers // _GROWTH)), high))
            bound_before = self.bound
            yield from self._stage(min(layers, self._wanted_layers))
            has_risen = self.bound - bound_before > _IDLE * (graph.cutoff + 1 - bound_before)
            idle_stages = 0 if has_risen else idle_stages + 1

    def _best_proven(self) -> int:
        """The best bound on the costs that any part of the search has, while this isn't over."""
        graph = self._graph
        weight = max(graph.weight(int(self.bound)), graph.tracker.bound)
        return (int(min(weight, graph.weight(graph.cutoff + 1))) - graph.offset) // graph.unit

    def _stage(self, layers: int, former: Mask | None = None) -> Iterator[bool]:
        """Add keys up to so many layers, and fit the duals. The `former` keys come back last."""
        timing = self._timing
        instance = self._graph.tracker.instance
        choice = KeyChoice(instance, self._before, self._ascent.walks, self._conflicts(former))
        while not self._is_over and self._has_room(layers):
            taken = self._layers.keys
            if former is not None and not (taken | former).all():
                taken = taken | former
            spread = np.mean(self._layers.moves != walks.NO_MOVE, axis=0)
            self._layers = self._layers.with_key(choice.best(taken, spread), self._before)
            self._prune()
            yield False
        if self._is_over:
            return
        steps = max(1, self._parameters.subgradient_steps // 2)
        for _ in self._ascent.improve(self.domain, self._layers, timing, steps):
            yield False
        self._reprice(timing)
        growth = _TIMED_GROWTH if timing else _GROWTH
        self._wanted_layers = max(self._wanted_layers, min(layers, self.most_layers) * growth)
        if not self._is_over:
            yield True

    def _cap_for(self, layers: int) -> int:
        """The greatest cost at which the guide has no more than so many layers."""
        least_in_each = np.sort(self.guide.through.min(axis=1))
        weight = int(least_in_each[min(layers, len(least_in_each) - 1)])
        return self.domain.cost_with(weight * self.guide.unit) - 1

    def _capped(self, cap: int) -> Domain:
        """The domain under this cap, or under its own if that is lower."""
        lowest = min(cap, self.domain.graph.cutoff)
        return evolve(self.domain, graph=CappedGraph(self._graph, lowest))

    def _cap(self, cap: int) -> None:
        """Give up the tours that cost more than this."""
        self.domain = self._capped(cap)
        kept = self.guide.through <= self.domain.room // self.guide.unit
        self._layers = self._layers.keeping(kept & (self._layers.moves != walks.NO_MOVE))
        self._prune()

    def _conflicts(self, keys: Mask | None) -> Conflicts:
        """In shares of the gap, for the last walks, which went through these keys."""
        keys = self._layers.keys if keys is None else keys
        domain = self.domain
        gap = max(1, domain.room - self.guide.least_reduced)
        reduced = domain.matrix(domain.reduced / gap, (domain.room + 1) / gap)
        return conflicts_of(self._ascent.walks, keys, self._before, reduced)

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

    def _has_room(self, layers: int) -> bool:
        return len(self._layers.moves) < layers and not self._layers.keys.all()

    def _reprice(self, timing: Timing | None) -> None:
        """Price the domain at the latest duals, and prune."""
        duals, surcharges = self._ascent.multipliers
        self.domain = self.domain.priced(duals).surcharged(surcharges)
        self._prune(timing)

    def _prune(self, timing: Timing | None = None) -> None:
        """Take the bound, and drop what no better tour uses."""
        self._graph.tracker.clock.checkpoint()
        domain = self.domain
        room = domain.room
        if room >= _MOST_ROOM:
            self._is_over = True
            return
        reduced = domain.matrix(domain.reduced, DROPPED)
        is_diving = self._diving_effort > 0
        effort = self._diving_effort if is_diving else _EFFORT
        pruned = self._layers.pruned(reduced, room, timing, effort, may_lose_room=is_diving)
        if pruned is None:
            self.bound = math.inf
        else:
            if pruned.room < room:
                domain = self._capped((domain.floor + pruned.room) // domain.scale)
            self._layers = pruned.layers
            self.guide = pruned.guide
            domain = domain.keeping(pruned.arcs.take(domain.cells))
            self.bound = domain.cost_with(pruned.least)
        self.domain = evolve(domain, bound=max(domain.bound, self.bound))
        domain.graph.prove(self.domain.bound, BY_PROGRAMME)
        self._is_over = self.domain.closed
