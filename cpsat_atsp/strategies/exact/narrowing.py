"""The propagation for the tours that beat the best one, which narrows as the search goes on."""

import math
import threading
from collections.abc import Callable
from random import Random

from cpsat_atsp.bounds.cuts.cut import Cut, Point, Separator
from cpsat_atsp.bounds.lateness.deadlines import within_budget
from cpsat_atsp.problem.rules.propagation import ImpossibleError, Propagation
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.tracker import BY_PROGRAMME
from cpsat_atsp.strategies.exact.context import SearchContext

_WORTH_PROPAGATING = 0.9  # the share of the last budget for lateness that is left


class Narrowing:
    """What cuts, walks and labels know of the order and the times. All threads share it.

    It changes only under soft deadlines, which the gap to the best tour makes hard ones. It never
    widens. So labels that ask for it last obey every cut and every walk that came before them.
    """

    def __init__(self, context: SearchContext, known: Propagation) -> None:
        self._context = context
        self._known = known
        self._budget = math.inf
        self._lock = threading.Lock()

    def latest(self) -> Propagation:
        """Bring the propagation up to date, and give it. If no tour is left, that is proven."""
        graph = self._context.graph
        if not graph.may_be_late or graph.tracker.cost == math.inf:
            return self._known
        domain, _ = self._context.guided
        with self._lock:
            gap = graph.cutoff - domain.bound
            budget = graph.least_lateness + gap
            if gap >= 0 and budget < _WORTH_PROPAGATING * self._budget:
                self._budget = budget
                try:
                    self._known = within_budget(graph.tracker.instance, self._known, int(budget))
                except ImpossibleError:
                    graph.prove(math.inf, BY_PROGRAMME)
            return self._known

    def separator(
        self, name: str, separate: Callable[[Propagation, Point, int, Random, Clock], list[Cut]]
    ) -> Separator:
        """A separator that is given the latest propagation at each call."""

        def with_latest(point: Point, most: int, random: Random, clock: Clock) -> list[Cut]:
            return separate(self.latest(), point, most, random, clock)

        return Separator(name, with_latest)
