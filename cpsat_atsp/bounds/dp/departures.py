"""Branch on the departure, where the goal is the shortest duration.

A better tour that leaves within a narrow range of times must also be back by a certain time. With
both ends of the day fixed, propagation rules out most ranges, and the labels of the others are few.
Soulignac (2026) moves one fixed departure through the day in the same way.
"""

import math
from collections.abc import Iterator

from attrs import evolve, frozen

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp.beam_search import BeamSearch
from cpsat_atsp.bounds.dp.labels import Kernels
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.problem.presolve import day_limits, tightened
from cpsat_atsp.problem.rules.propagation import ImpossibleError, Propagation
from cpsat_atsp.runs.tracker import BY_PROGRAMME

_MOST_RANGES = 8  # where branching doesn't help, each of them repeats the others' work
_WIDENING_OF_HALVES = 1.5  # so that the beams grow even while fine ticks are halved many times


@frozen(eq=False)
class _Range:
    """The better tours that are at their shortest with a departure from `first` to `last`."""

    first: int
    last: int
    known: Propagation
    width: int  # of the next pass
    bound: float = -math.inf  # on their costs
    cutoff: float = math.inf  # at which `known` was propagated for this range


class DepartureSearch:
    """The ranges of departures that may still have a better tour.

    It needs a tour to beat, and a graph in which a tour weighs just the ticks that it takes.
    """

    def __init__(
        self, graph: Graph, known: Propagation, kernels: Kernels, parameters: Parameters
    ) -> None:
        self._graph = graph
        self._kernels = kernels
        self._widening = parameters.widening
        last, _ = day_limits(graph.tracker.instance, known)
        self._ranges = [_Range(int(known.earliest[0]), last, known, parameters.first_width)]
        self._widest = math.inf

    @property
    def has_work(self) -> bool:
        """Whether any range is left that a wider pass or a better tour could close."""
        return any(map(self._is_worth_a_pass, self._ranges))

    def advance(self, domain: Domain, guide: Guide) -> Iterator[bool | None]:
        """Search the range that has had least work. After its pauses, say if that is closed."""
        graph = self._graph
        chosen = min(
            filter(self._is_worth_a_pass, self._ranges), key=lambda each: (each.width, each.bound)
        )
        self._ranges.remove(chosen)
        part = self._propagated(chosen)
        if part.bound <= graph.cutoff:
            yield None
            domain = domain.trimmed()
            domain = domain.keeping(part.known.arcs.take(domain.cells))
            search = BeamSearch(domain, part.known, guide)
            self._widest = search.widest
            width = min(part.width, search.widest)
            bound = yield from search.least_cost(self._kernels, width, False, part.last)
            part = evolve(part, bound=max(part.bound, bound))
        is_closed = part.bound > graph.cutoff
        if not is_closed:
            self._ranges += self._successors(part)
        self._ranges = [each for each in self._ranges if each.bound <= graph.cutoff]
        graph.prove(min((each.bound for each in self._ranges), default=math.inf), BY_PROGRAMME)
        yield is_closed

    def _is_worth_a_pass(self, part: _Range) -> bool:
        has_had_the_widest = part.width >= self._widest * self._widening
        return not has_had_the_widest or part.cutoff > self._graph.cutoff

    def _successors(self, part: _Range) -> list[_Range]:
        """What takes the place of a range that a pass left open: its halves, or a wider pass."""
        if part.cutoff > self._graph.cutoff:  # the better tour may be enough to close it
            return [part]
        if part.first == part.last or len(self._ranges) + 2 > _MOST_RANGES:
            return [evolve(part, width=part.width * self._widening)]
        middle = (part.first + part.last) // 2
        half = evolve(part, width=math.ceil(part.width * _WIDENING_OF_HALVES), cutoff=math.inf)
        return [evolve(half, first=middle + 1), evolve(half, last=middle)]

    def _propagated(self, part: _Range) -> _Range:
        """The range with all that follows from its ends and the best tour."""
        graph = self._graph
        cutoff = graph.cutoff
        if part.cutoff == cutoff:
            return part
        instance = graph.tracker.instance
        most_ticks = graph.weight(cutoff)
        earliest, latest = part.known.earliest.copy(), part.known.latest.copy()
        earliest[0] = part.first
        latest[0] = min(int(latest[0]), part.last + most_ticks)
        known = evolve(part.known, earliest=earliest, latest=latest)
        try:
            known = tightened(instance, known, most_ticks)
        except ImpossibleError:
            return evolve(part, bound=math.inf)
        leaves, returns = day_limits(instance, known)
        first = max(int(known.earliest[0]), returns - most_ticks)
        last = min(part.last, leaves)
        if first > last:
            return evolve(part, bound=math.inf)
        bound = max(part.bound, returns - last - graph.offset)
        return _Range(first, last, known, part.width, bound, cutoff)
