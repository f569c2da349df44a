"""Fit the duals to a state space, in rounds of subgradient steps, with new cuts between them.

A step on the whole state space is slow, and few of its walks are nearly least. So each round looks
at all walks once, and then takes its steps on a core: the moves and arcs of the light walks. Cuts
that the steps' mean solution violates get duals too, which is known as relax-and-cut.

Nothing here is trusted: `Refinement` takes the bound from the duals, in integers.
"""

import copy
import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from cpsat_atsp.bounds.cuts.cut import Cut, Separator
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.duals import Duals, ScaledDuals
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lagrangian.mean_cuts import TRACE, Separation, mean_point
from cpsat_atsp.bounds.lagrangian.state_space import Light, StateSpace
from cpsat_atsp.bounds.lagrangian.subgradient import (
    WEIGHT_OF_ROOM,
    Arcs,
    Pace,
    Priced,
    Subgradient,
    right_sides,
)
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.minima import least_in_rows

_ROUNDS, _ROUNDS_PER_SEPARATION = 3, 2
_FIRST_STEP, _LAST_STEP = 0.8, 0.05  # times the gap for each stop
_BOLD_ROUNDS = 6  # at the start, whose steps are twice as long
_STEPS_AT_ONCE = 10
_WALKS_KEPT = 100
_MISLEADING = 0.05  # the share of the gap by which a core's bound may be above the true one
_CHEAP_ARCS = 4  # out of each node and into it, which are in every core


class Multipliers(NamedTuple):
    """Duals, and the least reduced cost that they leave on the arcs out of each node."""

    duals: Duals
    surcharges: Floats


class Ascent:
    """An ascent from the LP's `duals`, which goes on while the state space grows.

    `multipliers` are the best for the latest state space.
    """

    def __init__(self, graph: Graph, duals: Duals, separators: Sequence[Separator]) -> None:
        n = graph.n
        self.multipliers = Multipliers(duals, np.zeros(n))
        self.walks: deque[Ints] = deque(maxlen=_WALKS_KEPT)  # the last ones, without the depot
        self._graph = graph
        self._separation = Separation(separators)
        self._cuts = list(duals.cuts)
        self._duals = np.concatenate([np.zeros(n), duals.into, duals.multipliers])
        self._mean_duals = self._duals  # over the last round
        self._best_duals = self._duals
        self._pace = Pace.at_rest(len(self._duals))
        self._uses = np.zeros((n, n))  # of the arcs, in which each round counts twice the last
        self._rounds = 0

    def forked(self) -> Self:
        """A copy that goes on by itself. The other arrays are replaced, and never changed."""
        fork = copy.copy(self)
        fork.walks = self.walks.copy()
        return fork

    def improve(
        self, domain: Domain, layers: StateSpace, timing: Timing | None, steps: int
    ) -> Iterator[None]:
        """Make a few rounds of so many ever shorter steps each, with pauses.

        A round is made again if its core lacked walks that turn out to be much lighter.
        """
        graph, n = self._graph, self._graph.n
        arcs = Arcs(domain.graph, *domain.arcs, layers.keys)
        if not self._rounds:
            out = arcs.least_out(self._reduced_costs(arcs, self._duals))
            self._duals = self._mean_duals = np.append(out, self._duals[n:])
        lengths = np.geomspace(_FIRST_STEP, _LAST_STEP, _ROUNDS * steps).reshape(_ROUNDS, steps)
        lengths *= 2 if self._rounds < _BOLD_ROUNDS else 1
        light = Light.of_nothing(layers)
        best_value = core_value = -math.inf
        done = 0
        for rounds_left in range(2 * _ROUNDS, -1, -1):
            priced = self._priced(arcs, self._mean_duals)
            network = layers.measured(priced.weights)
            least = layers.least(network, timing, most=WEIGHT_OF_ROOM + n)
            value = priced.value(least.weight)
            if value > best_value:
                best_value = value
                self._keep(arcs, priced)
            yield
            gap = graph.cutoff + 1 - best_value
            was_misled = core_value - value > _MISLEADING * gap
            done -= was_misled
            if best_value > domain.graph.cutoff + 0.1 or done == _ROUNDS or not rounds_left:
                return
            if was_misled and value < best_value:
                self._duals = self._best_duals
            self._rounds += 1
            if self._rounds % _ROUNDS_PER_SEPARATION == 0 and not was_misled:
                self._renew_cuts(arcs, priced)
                yield
            light = light.joined(layers.light(network, timing, least, most=WEIGHT_OF_ROOM + n))
            core_arcs = self._core_arcs(arcs, priced, light)
            subgradient = Subgradient(core_arcs, self._cuts, layers.keeping(light.moves), timing)
            core_value = yield from self._take_steps(subgradient, lengths[done] * gap / n)
            done += 1

    def _reduced_costs(self, arcs: Arcs, duals: Floats) -> Floats:
        scaled = ScaledDuals.of(self._without_out(duals), dearest=0)
        charges = scaled.charges(arcs.tails, arcs.heads) / scaled.scale
        return arcs.costs - charges - duals[arcs.tails]

    def _without_out(self, duals: Floats) -> Duals:
        n = self._graph.n
        return Duals(into=duals[n : 2 * n], cuts=self._cuts, multipliers=duals[2 * n :])

    def _priced(self, arcs: Arcs, duals: Floats) -> Priced:
        rhs = right_sides(self._graph.n, self._cuts)
        return arcs.priced(duals, self._reduced_costs(arcs, duals), rhs)

    def _keep(self, arcs: Arcs, priced: Priced) -> None:
        self._best_duals = priced.duals
        surcharges = arcs.least_out(priced.reduced)
        self.multipliers = Multipliers(self._without_out(priced.duals), surcharges)

    def _core_arcs(self, arcs: Arcs, priced: Priced, light: Light) -> Arcs:
        """Those of the light walks and of the mean solution, and the cheapest."""
        nodes = np.arange(self._graph.n)[:, None]
        weights = priced.weights.astype(np.int64)
        count = min(_CHEAP_ARCS, len(nodes) - 1)
        is_kept = light.arcs | (self._uses > TRACE)
        is_kept[nodes, least_in_rows(weights, count)] = True
        is_kept[least_in_rows(weights.T, count), nodes] = True
        is_least_out = priced.reduced == arcs.least_out(priced.reduced)[arcs.tails]
        return arcs.keeping(is_kept[arcs.tails, arcs.heads] | is_least_out)

    def _take_steps(
        self, subgradient: Subgradient, lengths: Floats
    ) -> Generator[None, None, float]:
        """Take steps of these lengths, note their means, and give the mean bound on the core."""
        n, arcs = self._graph.n, subgradient.arcs
        values, visited = [], []
        uses = np.zeros(len(arcs.tails))
        for number, length in enumerate(lengths, 1):
            trial = subgradient.trial(self._duals)
            if trial is None:
                break
            self.walks.append(trial.walk[1:-1])
            values.append(trial.value)
            visited.append(trial.duals)
            uses += trial.uses
            self._pace = self._pace.after(trial.slope)
            self._duals = self._duals + length * self._pace.direction
            self._duals[2 * n :] = self._duals[2 * n :].clip(0)
            if number % _STEPS_AT_ONCE == 0:
                yield
        if not visited:
            return -math.inf
        self._uses = self._uses / 2
        self._uses[arcs.tails, arcs.heads] += uses / len(visited) / 2
        later_half = slice(len(visited) // 2, None)
        self._mean_duals = np.mean(visited[later_half], axis=0)
        return float(np.mean(values[later_half]))

    def _renew_cuts(self, arcs: Arcs, priced: Priced) -> None:
        """Drop the cuts whose duals have stayed 0, and add some that the mean solution violates."""
        n, tracker = self._graph.n, self._graph.tracker
        point = mean_point(arcs.tails, arcs.heads, self._uses, priced.reduced)
        new: list[Cut] = []
        if point:
            new, self._separation = self._separation.of(point, tracker)
        kept = (self._mean_duals > 0) | (self._best_duals > 0)
        kept[: 2 * n] = True

        def renewed(values: Floats) -> Floats:
            return np.append(values[kept], np.zeros(len(new)))

        self._cuts = [self._cuts[k] for k in np.flatnonzero(kept[2 * n :])] + new
        self._duals = renewed(self._duals)
        self._mean_duals = renewed(self._mean_duals)
        self._best_duals = renewed(self._best_duals)
        self._pace = Pace._make(map(renewed, self._pace))
