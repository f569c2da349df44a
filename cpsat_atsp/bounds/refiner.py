"""Raise the bound with walks through ever more key stops, at the prices that suit them best."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds import walks
from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.cut_lp import Certificate
from cpsat_atsp.bounds.direction import NO_LIMIT
from cpsat_atsp.bounds.key_choice import KeyChoice
from cpsat_atsp.bounds.layers import Guide, Layers
from cpsat_atsp.bounds.walk_prices import Prices, WalkPricer
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.resources import usable_memory
from cpsat_atsp.runs.tracker import BY_PROGRAMME

_FIRST_LAYERS, _GROWTH = 32, 2
_MOST_MOVES = 2_000_000  # layers times stops, before the last key
_BYTES_PER_MOVE = 150
_MOST_ENTRIES = 30_000_000  # arcs times rows, which the pricing keeps in memory
_ROWS_PER_ARC = 30  # stands for its other arrays
_ENTRIES_PER_MOVE, _LAYERS_PER_STEP = 40, 200  # that take about as long


class Refiner:
    """It needs a tour to beat, and starts from the LP's `certificate`.

    `priced` has the latest prices, and `guide` the walks at those.
    """

    def __init__(self, graph: Candidates, before: Mask, certificate: Certificate) -> None:
        self.priced, self.guide = graph, Guide.blank(graph.n)
        self.bound: float = -math.inf
        self._graph, self._before = graph, before
        self._layers, self._size = Layers.without_keys(walks, graph.n), _FIRST_LAYERS
        self._most_layers = min(_MOST_MOVES, usable_memory() // 4 // _BYTES_PER_MOVE) // graph.n
        self._prices = Prices(certificate, np.zeros(graph.n))
        self._walks: Sequence[Ints] = ()

    @property
    def effort(self) -> int:
        """Of the work between two pauses, in layers."""
        pricing = self._entries // (_ENTRIES_PER_MOVE * self._graph.n)
        return _LAYERS_PER_STEP + len(self._layers.moves) + pricing

    def stages(self, kernels: Any) -> Iterator[bool]:
        """It pauses often, and yields True when `priced` and `guide` are new."""
        self._layers = evolve(self._layers, kernels=kernels)
        self._graph.drop_arcs()
        goes_on = self._entries <= _MOST_ENTRIES and self._take_prices()
        while goes_on and self._has_room():
            choice = KeyChoice(self._graph.tracker.instance, self._before, self._walks)
            while self._has_room():
                self._layers = self._layers.with_key(choice.best(self._layers.keys), self._before)
                if not self._prune():
                    return
                yield False
            pricer = WalkPricer(self._graph, self._layers, self._prices)
            yield from (False for _ in pricer.improve())
            self._prices, self._walks = pricer.prices, pricer.walks
            self._size *= _GROWTH
            if goes_on := self._take_prices():
                yield True

    @property
    def _entries(self) -> int:
        return int(np.count_nonzero(self._graph.alive)) * (
            _ROWS_PER_ARC + len(self._prices.certificate[1])
        )

    def _has_room(self) -> bool:
        most = min(self._size, self._most_layers)
        return len(self._layers.moves) < most and not self._layers.keys.all()

    def _take_prices(self) -> bool:
        self.priced = self._graph.part(self._graph.alive.copy())
        self.priced.certify(*self._prices.certificate)
        self.priced.surcharge(self._prices.surcharges)
        return self._prune()

    def _prune(self) -> bool:
        """Take the bound, and drop what no better tour uses. False if that is the end."""
        graph, priced = self._graph, self.priced
        most = int(graph.budget) * priced.scale - priced.floor
        if most >= NO_LIMIT:
            return False
        if found := self._layers.pruned(priced.slack, most):
            self._layers, self.guide, arcs = found
            graph.keep(arcs)
            priced.keep(arcs)
        may_be_beaten = found and graph.reaches_every_node
        least = self.guide.least * self.guide.unit
        self.bound = priced.weight_with(least) if may_be_beaten else math.inf
        graph.tracker.raise_bound(self.bound, BY_PROGRAMME)
        return not graph.closed
