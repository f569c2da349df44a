"""The walks' bound, as the search runs it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cpsat_atsp.bounds.cuts.cut import Separator
from cpsat_atsp.bounds.cuts.precedence import separate_precedences
from cpsat_atsp.bounds.cuts.subtour import separate_subtours
from cpsat_atsp.bounds.cuts.zero_half import separate_zero_halves
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.lagrangian import timed_walks, walks
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lagrangian.refinement import Refinement
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.runs.tracker import BY_PROGRAMME
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.narrowing import Narrowing
from cpsat_atsp.strategies.exact.scheduler import Component, Steps, when_compiled


class _Dive(NamedTuple):
    """Its sizes, as shares of the most layers and of the most labels that the walks may have."""

    start: float  # the layers from which it forks
    layers: float
    labels: float


_DIVES = [_Dive(0.2, 0.2, 1), _Dive(1, 1, 1)]
_TIMED_DIVES = [_Dive(0.01, 0.5, 0.3), _Dive(0.15, 1, 0.7)]
_FAR_BEHIND = 1.15  # times the gap that the walks with time leave
_MOST_CAPPED = 4
_WORTH_ENLARGING = 0.05  # the gap. A wider one stays open anyway, and may be the tour's fault
_MOST_ORDERED_STOPS = 150  # for cuts of precedences, whose search takes two flows for each


class LagrangianBound:
    """It starts after the root's cut loop, and guides the dynamic programme.

    Walks that keep to the windows cost far more to find, and so are a component of their own.
    `capped` has domains and guides from their dives, for only the tours below some cost.
    """

    def __init__(self, context: SearchContext, narrowing: Narrowing) -> None:
        self.capped: list[tuple[Domain, Guide]] = []  # replaced, and never changed
        self._context = context
        self._narrowing = narrowing
        kinds = (False, True) if context.tracker.instance.timetable else (False,)
        self._bounds = dict.fromkeys(kinds, -math.inf)  # the best of each, with its dives
        self._guided_bound = -math.inf
        self._first_walks: Refinement | None = None  # for those with time to start from

    def components(self) -> list[Component]:
        steps = {False: self._untimed_steps, True: self._timed_steps}
        return [
            Component("lagrangian bound", steps[is_timed], partial(self._share, is_timed))
            for is_timed in self._bounds
        ]

    def _untimed_steps(self) -> Steps:
        context, tracker = self._context, self._context.tracker
        parameters = context.parameters
        kernels = yield from when_compiled(walks, tracker, context.settings)
        while tracker.cost == math.inf:
            yield None
        before, separators = self._narrowing.latest().before, self._separators()
        refinement = Refinement(
            kernels, context.domain, before, context.duals, parameters, separators
        )
        self._narrow(refinement)
        layers = min(parameters.timed_layers // 2, refinement.most_layers)
        yield from self._published(False, refinement, refinement.grow(layers))
        self._first_walks = refinement.forked()
        yield from self._refine(False, refinement, _DIVES)

    def _timed_steps(self) -> Steps:
        context = self._context
        kernels = yield from when_compiled(timed_walks, context.tracker, context.settings)
        while self._first_walks is None:
            yield None
        timing = Timing(kernels, self._narrowing.latest(), context.parameters.timed_labels)
        yield from self._refine(True, self._first_walks.forked(timing), _TIMED_DIVES)

    def _refine(self, is_timed: bool, refinement: Refinement, dives: list[_Dive]) -> Steps:
        """Refine the walks, then with more layers, and again after each better tour.

        That makes room for more keys.
        """
        graph, tracker = self._context.graph, self._context.tracker
        published = partial(self._published, is_timed, refinement)
        # The walks see no price of time, so under one they are far below any useful cap.
        may_dive = not (graph.waits or graph.may_be_late)
        while True:
            cost_to_beat = tracker.cost
            for dive in dives:
                self._narrow(refinement)
                yield from published(refinement.grow(int(dive.start * refinement.most_layers)))
                if may_dive:
                    yield from self._dive(is_timed, refinement.forked(), dive)
            dives = dives[-1:]
            yield from published(refinement.polish())
            is_near = (tracker.progress().gap or 0) <= _WORTH_ENLARGING
            if may_dive and is_near and refinement.enlarge():
                continue
            while tracker.cost == cost_to_beat:
                yield None

    def _narrow(self, refinement: Refinement) -> None:
        if self._context.graph.may_be_late:
            refinement.narrow(self._narrowing.latest())

    def _share(self, is_timed: bool) -> float:
        """A share of the workers' time, which is little for walks that miss what time costs."""
        context = self._context
        if context.tracker.bound_by != BY_PROGRAMME or context.graph.may_be_late:
            return 1 / len(self._bounds)
        if len(self._bounds) == 1:
            return 3
        untimed_gap, timed_gap = (context.graph.cutoff - self._bounds[k] for k in (False, True))
        if untimed_gap > _FAR_BEHIND * timed_gap:
            return 3 if is_timed else 0.15
        is_ahead = is_timed == (timed_gap < untimed_gap)
        return 3 if is_ahead else 1.5

    def _separators(self) -> list[Separator]:
        optional = self._context.graph.optional
        separators = [Separator("subtour cuts", separate_subtours)]
        ordered_stops = np.unique(self._narrowing.latest().direct_pairs)
        if len(ordered_stops) <= _MOST_ORDERED_STOPS:
            separators.append(self._narrowing.separator("precedence cuts", separate_precedences))
        separators.append(Separator("zero-half cuts", partial(separate_zero_halves, optional)))
        return [each for each in separators if self._context.uses(each.name)]

    def _published(self, is_timed: bool, refinement: Refinement, stages: Iterator[bool]) -> Steps:
        """Go through the stages, and give the whole search what each finds."""
        context = self._context
        for has_news in stages:
            if has_news:
                if refinement.bound >= self._guided_bound:
                    self._guided_bound = refinement.bound
                    context.guided = refinement.domain, refinement.guide
                    context.walks = refinement.latest_walks
                self._bounds[is_timed] = max(self._bounds[is_timed], refinement.bound)
                context.restrict(refinement.domain, BY_PROGRAMME)
            yield has_news

    def _dive(self, is_timed: bool, fork: Refinement, dive: _Dive) -> Steps:
        """Go through a dive, whose domains are for the dynamic programme alone."""
        stats = self._context.tracker.figures.stats
        for has_news in fork.dive(int(dive.layers * fork.most_layers), dive.labels):
            if has_news:
                with stats.call("capped walks") as call:
                    self._keep_capped(fork.domain, fork.guide)
                    self._context.walks = fork.latest_walks
                    call.succeeded = True
            proven = min(fork.bound, fork.domain.graph.cutoff + 1)
            self._bounds[is_timed] = max(self._bounds[is_timed], proven)
            yield has_news

    def _keep_capped(self, domain: Domain, guide: Guide) -> None:
        """Keep this, and the latest of those whose caps are different and not yet proven.

        The labels close the lowest cap first, which is quick, and then try the next.
        """
        proven = self._context.tracker.bound
        others = [
            (other, its_guide)
            for other, its_guide in self.capped
            if other.graph.weight_bound(math.inf) > proven
            and other.graph.cutoff != domain.graph.cutoff
        ]
        self.capped = [*others, (domain, guide)][-_MOST_CAPPED:]
