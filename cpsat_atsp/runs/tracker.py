"""The shared state of one run: its best tour, its bound and its figures."""

import math
import threading
from collections.abc import Sequence
from queue import SimpleQueue

from attrs import evolve

from cpsat_atsp.problem.checker import check_rules
from cpsat_atsp.problem.costing import bound_in_units, checked_path
from cpsat_atsp.problem.data import slack_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.objectives import value_of
from cpsat_atsp.problem.tours import starting_at
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.figures import Figures
from cpsat_atsp.runs.result import Progress
from cpsat_atsp.runs.search_log import log_progress

# What can give a bound, besides a solver.
BY_INSPECTION, BY_ASSIGNMENT, BY_LP = "inspection", "assignment bound", "lp bound"
BY_TREE, BY_PROGRAMME = "branch-and-cut", "dynamic programming"
BY_PERIODS = "branch-and-cut by periods"


class Tracker:
    """Every stage reports here, so the run has an answer whenever it is stopped.

    Costs and bounds are in the instance's integer weights, and hold for the whole instance.
    """

    def __init__(
        self, instance: Instance, time_limit: float = math.inf, clock: Clock | None = None
    ) -> None:
        self.instance = instance
        self.clock = clock or Clock(time_limit)
        self.tour: list[int] | None = None
        self.cost: float = math.inf
        self.bound: float = -math.inf  # infinite once it is proven that there is no tour
        self.stage = "starting"
        self.closed_in: str | None = None
        self.history: list[Progress] = []
        self.changes: SimpleQueue[Progress | None] | None = None
        self.figures = Figures()
        self.is_logged = False
        self.is_compiling = False  # kernels that this run is waiting for
        self.bound_by: str | None = None
        self._objective: float | None = None
        self._frozen = False
        self._believes_bounds = True
        self._lock = threading.RLock()

    @property
    def closed(self) -> bool:
        return self.bound >= self.cost

    def enter(self, stage: str) -> None:
        self.clock.checkpoint()
        self.stage = stage
        if self.changes is not None:
            self.changes.put(self.progress())

    def offer(self, tour: Sequence[int]) -> bool:
        """Check and cost a tour, and keep it if it is the best so far."""
        checked_path(self.instance, tour)
        check_rules(self.instance, tour)
        cost, objective = value_of(self.instance, starting_at(tour))
        with self._lock:
            if self.bound <= cost + slack_of(self.instance):
                cost = int(max(cost, self.bound))  # rounded ticks leave that much doubt
            if cost >= self.cost or self._frozen:
                return False
            contradicted = self.bound if cost < self.bound else None
            if contradicted is not None:
                self.withdraw_bounds()  # the tour was checked, so the bound is at fault
            self.tour, self.cost, self._objective = starting_at(tour), cost, objective
            self._changed("better route")
        if contradicted is not None:
            raise ArithmeticError(
                f"a tour of weight {cost} contradicts the bound {contradicted} found before it"
            )
        return True

    def raise_bound(self, bound: float, by: str) -> None:
        """Record that no tour is cheaper than `bound`, other than the best one known."""
        with self._lock:
            bound = min(bound, self.cost)
            if bound > self.bound and self._believes_bounds and not self._frozen:
                self.bound, self.bound_by = bound, by
                news = "proven that there is no route" if bound == math.inf else "better bound"
                self._changed(f"{news}, by {by}")

    def withdraw_bounds(self) -> None:
        """After a fault, believe no bound of this run, earlier or later. Its tours were checked."""
        with self._lock:
            self._believes_bounds = False
            self.bound, self.bound_by, self.closed_in = -math.inf, None, None
            self.history = [evolve(each, bound=None) for each in self.history]
            self.figures.root_bound = None

    def freeze(self) -> tuple[list[int] | None, bool, Progress]:
        """End the run: its tour, whether that is proven, and its progress. Later news is lost."""
        with self._lock:
            self._frozen = True
            return self.tour, self.closed, self.progress()

    def progress(self) -> Progress:
        with self._lock:
            objective, bound, closed = self._objective, self.bound, self.closed
        shown = bound_in_units(self.instance, bound) if math.isfinite(bound) else None
        shown = objective if closed and not self.instance.tolerance else shown
        return Progress(self.stage, self.clock.elapsed, objective, shown, self.is_compiling)

    def _changed(self, news: str) -> None:
        if self.closed:
            self.closed_in = self.closed_in or self.stage
        progress = self.progress()
        self.history.append(progress)
        if self.is_logged:
            log_progress(progress, news)
        if self.changes is not None:
            self.changes.put(progress)
