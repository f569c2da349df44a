"""Dynamic programming over the stops visited and the last one, pruned by reduced costs and walks.

A pass keeps so many labels of each length, those of least bound. If it never has to drop one that
could beat the best tour, it is a proof. Otherwise the least that it dropped bounds all tours. A
pass from the other end goes first, and notes the best ways home as completion bounds. Any other
way has more reduced cost, so that the two passes share the gap between them.

Labels are dominated by cost, but pruned by reduced cost. That is sound only while every path that
the labels allow obeys every cut. So a rule that has cuts of its own must be known to the labels.
"""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsat_atsp.bounds.cuts.cut import MOST_BLOCKS
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp.direction import Direction
from cpsat_atsp.bounds.dp.labels import (
    DOMINATED,
    NO_LABEL,
    Kernels,
    Labels,
    LabelSet,
    Progress,
    WaysHome,
    slot,
)
from cpsat_atsp.bounds.dp.tables import NO_LIMIT
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.problem.kernels import new_record
from cpsat_atsp.problem.presolve import day_limits
from cpsat_atsp.problem.resources import usable_memory
from cpsat_atsp.problem.rules.propagation import FAR, Propagation
from cpsat_atsp.runs.tracker import BY_PROGRAMME

_PARENTS_AT_ONCE, _LATE_PARENTS_AT_ONCE = 50_000, 5_000  # between two pauses
_MOST_BYTES = 450 * 2**20
_SLOTS_PER_LABEL, _MOST_SLOTS = 8, 2**27
_MOST_IN_A_BYTE = 255
_NO_WAYS_HOME = WaysHome(slots=np.zeros(1, np.uint8), unit=0, unknown=0)


class _Beam(NamedTuple):
    """The labels of one length that a pass keeps, and the least bound of those that it drops."""

    labels: Labels
    least_dropped: int


class _Trail(NamedTuple):
    """What is kept of the labels of one length, to read a tour off them."""

    lasts: NDArray[np.int16]
    parents: NDArray[np.int32]

    @classmethod
    def of(cls, labels: Labels) -> "_Trail":
        return cls(labels.last.astype(np.int16), labels.parent.astype(np.int32))


class BeamSearch:
    """Passes of any width over one domain. Each offers its best tour to the graph."""

    def __init__(
        self, domain: Domain, known: Propagation, guide: Guide, orders_twins: bool = False
    ) -> None:
        self._domain = domain
        self._graph = domain.graph
        self._forwards = Direction.of(
            domain, known, guide, backwards=False, orders_twins=orders_twins
        )
        self._backwards = Direction.of(domain, known, guide, backwards=True)
        self._least_walk = guide.least_reduced
        self._may_pass_the_limit = self._most_reduced_of_any_tour() >= NO_LIMIT // 2

    @property
    def widest(self) -> int:
        """The greatest width that fits into the memory."""
        memory = min(_MOST_BYTES, usable_memory() // 4)
        label = 8 * (len(Labels._fields) + self._forwards.words)  # with its place in a hash table
        return memory // (5 * label + 3 * self._graph.n)

    def sweep(self, kernels: Kernels, width: int, backwards: bool) -> Iterator[None]:
        """Make the passes, with pauses, and report their bound."""
        bound = yield from self.least_cost(kernels, width, backwards)
        self._graph.prove(bound, BY_PROGRAMME)

    def least_cost(
        self, kernels: Kernels, width: int, backwards: bool, last_departure: int = FAR
    ) -> Generator[None, None, float]:
        """Make the pass for the ways home and then the main one, and give their bound.

        It holds for the better tours that are at their shortest with a departure by this time.
        """
        graph = self._graph
        table = graph.tracker.instance.timetable
        may_skip = bool(graph.optional.any())
        # Only the way forward sees all that time costs. Without that, the other still gives bounds.
        has_gaps = table and len(table.gaps)
        must_go_forwards = graph.waits or graph.may_be_late or may_skip or has_gaps
        way, other_way = self._forwards, self._backwards
        if backwards and not must_go_forwards:
            way, other_way = other_way, way

        ways_home = [_NO_WAYS_HOME] * graph.n
        # A label that may skip stops can't be matched with its way home.
        if graph.tracker.cost < math.inf and self._domain.room < NO_LIMIT and not may_skip:
            ways_home = yield from self._ways_home(kernels, other_way, width)

        leeway = day_limits(graph.tracker.instance, way.known)[0] if graph.waits else 0
        labels = way.first_label(min(leeway, last_departure))
        least_dropped = NO_LIMIT
        bound = math.inf
        trails: list[_Trail] = []
        for length in range(1, graph.n):
            most = min(NO_LIMIT, self._domain.room + graph.least_lateness * self._domain.scale)
            beam = yield from self._longer(kernels, way, labels, width, ways_home[length], most)
            labels = beam.labels
            least_dropped = min(least_dropped, beam.least_dropped)
            trails.append(_Trail.of(labels))
            if may_skip or length == graph.n - 1:
                bound = min(bound, self._close(way, labels, trails))
        if least_dropped < NO_LIMIT or self._may_pass_the_limit:
            bound = min(bound, self._domain.cost_with(least_dropped))
        # The labels count all their lateness, of which the graph's offset has the least.
        return bound - graph.least_lateness

    def _most_reduced_of_any_tour(self) -> int:
        domain, known = self._domain, self._forwards.known
        assert domain.duals
        for_slack = MOST_BLOCKS * sum(domain.duals.multipliers.tolist())
        longest_wait = int(known.latest.max() - known.earliest[0])
        for_waiting = domain.scale * longest_wait * self._forwards.tables.wait_cost
        at_one_step = int(domain.reduced.max(initial=0)) + for_slack + for_waiting
        for_lateness = domain.scale * self._graph.most_lateness
        return self._graph.n * at_one_step + for_lateness + self._least_walk

    def _ways_home(
        self, kernels: Kernels, way: Direction, width: int
    ) -> Generator[None, None, list[WaysHome]]:
        """Make a pass, and give completion bounds for each length of a label from the other end.

        Labels that share a slot get the least of their bounds, which is true of each.
        """
        n = self._graph.n
        unit = max(0, min(NO_LIMIT, self._domain.room) - self._least_walk) // _MOST_IN_A_BYTE + 1
        size = min(_MOST_SLOTS, 1 << (_SLOTS_PER_LABEL * width * n // 2).bit_length())
        slots = np.full(size, _MOST_IN_A_BYTE, np.uint8)
        by_length = [WaysHome(slots, unit, unknown=NO_LIMIT)] * n
        marks = way.tables.stops.marks
        all_marks = np.bitwise_xor.reduce(marks[1:])
        labels = way.first_label()
        least_dropped = NO_LIMIT
        for length in range(n - 1, 0, -1):
            most = min(least_dropped - 1, self._domain.room)
            beam = yield from self._longer(kernels, way, labels, width, _NO_WAYS_HOME, most)
            labels = beam.labels
            least_dropped = min(least_dropped, beam.least_dropped)
            by_length[length] = WaysHome(slots, unit, unknown=least_dropped - self._least_walk)
            # A label meets those from the other end that have its last stop and all it lacks.
            lasts = labels.last
            codes_met = labels.code ^ all_marks ^ marks[lasts]
            excess = (labels.bound - self._least_walk) // unit
            np.minimum.at(slots, slot(codes_met, lasts, size), excess.astype(np.uint8))
        return by_length

    def _longer(
        self,
        kernels: Kernels,
        way: Direction,
        parents: Labels,
        width: int,
        ways_home: WaysHome,
        most: int,
    ) -> Generator[None, None, _Beam]:
        """Make the labels with one stop more, and keep so many, of bound `most` or less.

        Whenever the room for them is full, it is cleared of those that won't be kept.
        """
        spare = max(self._forwards.most_children, self._backwards.most_children)
        capacity = min(2 * width, 3 * parents.size) + spare + 1
        at_once = _LATE_PARENTS_AT_ONCE if self._graph.may_be_late else _PARENTS_AT_ONCE
        progress = new_record(Progress)
        kept = parents.first(0)
        least_dropped = NO_LIMIT
        while progress.parents < parents.size:
            children = _with_room(kept, capacity)
            kernels.index(children, kept.size)
            progress.children = kept.size
            while progress.parents < parents.size and progress.children + spare < capacity:
                some = parents.first(progress.parents + at_once)
                kernels.extend(some, children, way.tables, ways_home, most, progress)
                yield
            kept, dropped = _best_of(children.labels.first(progress.children), width)
            del children  # before the next room is made
            if dropped < NO_LIMIT:
                least_dropped = min(least_dropped, dropped)
                most = least_dropped - 1
            capacity = min(2 * width, max(capacity, 3 * kept.size)) + spare + 1
        return _Beam(kept, least_dropped)

    def _close(self, way: Direction, labels: Labels, trails: list[_Trail]) -> float:
        """Offer the best tour that these labels make by going home, and give its cost."""
        known = way.known
        lasts = labels.last
        is_on_time = labels.time + known.legs[lasts, 0] <= known.latest[0]
        is_whole = ~(way.needed & ~labels.visited).any(axis=1)
        closing = np.flatnonzero(way.can_return[lasts] & is_on_time & is_whole)
        if not closing.size:
            return math.inf
        costs = labels.cost[closing] + way.costs_home(lasts[closing], labels.time[closing])
        label = closing[costs.argmin()]
        stops = []
        for trail in reversed(trails):
            stops.append(int(trail.lasts[label]))
            label = trail.parents[label]
        if not way.is_backwards:
            stops.reverse()
        self._graph.offer([0, *stops])
        return int(costs.min())


def _with_room(labels: Labels, capacity: int) -> LabelSet:
    """Copy labels to the front of room for so many, beside an empty hash table."""
    room = Labels.blank(capacity, labels.visited.shape[1])
    for target, source in zip(room, labels, strict=True):
        target[: labels.size] = source
    slots = np.full(1 << capacity.bit_length(), NO_LABEL, np.int32)
    return LabelSet(room, slots=slots, older=np.empty(capacity, np.int32))


def _best_of(labels: Labels, width: int) -> _Beam:
    """Keep so many of least bound, and none that is dominated."""
    bounds = labels.bound
    alive = np.flatnonzero(bounds != DOMINATED)
    if len(alive) <= width:
        return _Beam(labels.take(alive), NO_LIMIT)
    ranked = alive[np.argpartition(bounds[alive], width)]
    return _Beam(labels.take(np.sort(ranked[:width])), int(bounds[ranked[width]]))
