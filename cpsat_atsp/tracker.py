"""The shared state of one run: its best tour, its bound, its clock and its stop signal."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

from cpsat_atsp.instance import Instance
from cpsat_atsp.result import Progress
from cpsat_atsp.tours import starting_at

_Item = TypeVar("_Item")


class Stopped(BaseException):
    """The time is up, or the user has had enough. Not an error, so users' code won't catch it."""


class Tracker:
    """Every stage reports here, so the run has an answer whenever it is stopped.

    Costs and bounds are in the instance's integer weights, and hold for the whole instance.
    """

    def __init__(self, instance: Instance, time_limit: float = math.inf) -> None:
        self.instance = instance
        self.started = time.perf_counter()
        self.deadline = self.started + time_limit
        self.tour: list[int] | None = None
        self.cost: float = math.inf
        self.bound: float = -math.inf  # infinite once it is proven that there is no tour
        self.stage = "starting"
        self.in_users_code = False
        self.closed_in: str | None = None
        self.history: list[Progress] = []
        self.changes: SimpleQueue[Progress | None] | None = None
        self.facts: dict[str, Any] = {}  # fields of the Result
        self._frozen = False
        self._timers: dict[str, float] = {}
        self._stop = threading.Event()
        self._lock = threading.RLock()
        self._interrupters: list[Callable[[], object]] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    @property
    def closed(self) -> bool:
        return self.bound >= self.cost

    @property
    def stopping(self) -> bool:
        return self._stop.is_set() or time.perf_counter() >= self.deadline

    def checkpoint(self) -> None:
        if self.stopping:
            raise Stopped

    def paced(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The items of a long loop, which ends when the run does."""
        for count, item in enumerate(items):
            if not count % 1024:
                self.checkpoint()
            yield item

    def enter(self, stage: str) -> None:
        self.checkpoint()
        self.stage = stage
        if self.changes is not None:
            self.changes.put(self.progress())

    def offer(self, tour: Sequence[int]) -> bool:
        """Check and cost a tour, and keep it if it is the best so far."""
        stops = self.instance._stops(tour)
        cost = int(self.instance.weights[stops[:-1], stops[1:]].sum())
        with self._lock:
            if cost >= self.cost or self._frozen:
                return False
            if cost < self.bound:
                raise ArithmeticError(
                    f"a tour of weight {cost} contradicts the bound {self.bound} found before it"
                )
            self.tour, self.cost = starting_at(tour), cost
            self._changed()
        return True

    def raise_bound(self, bound: float) -> None:
        """Record that no tour is cheaper than `bound`, other than the best one known."""
        with self._lock:
            bound = min(bound, self.cost)
            if bound > self.bound and not self._frozen:
                self.bound = bound
                self._changed()

    def count(self, fact: str, amount: float) -> None:
        self.facts[fact] = self.facts.get(fact, 0) + amount

    @contextmanager
    def timing(self, fact: str) -> Iterator[None]:
        self._timers[fact] = time.perf_counter()
        try:
            yield
        finally:
            self._stop_timer(fact)

    def _stop_timer(self, fact: str) -> None:
        if (started := self._timers.pop(fact, None)) is not None:
            self.count(fact, time.perf_counter() - started)

    def freeze(self) -> tuple[list[int] | None, bool, Progress]:
        """End the run: its tour, whether that is proven, and its figures. Later news is lost."""
        with self._lock:
            self._frozen = True
            for fact in list(self._timers):
                self._stop_timer(fact)
            return self.tour, self.closed, self.progress()

    def progress(self) -> Progress:
        with self._lock:
            tour, bound = self.tour, self.bound
            closed = self.closed
        objective = None if tour is None else self.instance._path_cost([*tour, tour[0]])
        if closed and not self.instance.tolerance:
            return Progress(self.stage, self.elapsed, objective, objective)
        shown = self.instance._bound_in_units(bound) if math.isfinite(bound) else None
        return Progress(self.stage, self.elapsed, objective, shown)

    def stop(self) -> None:
        """Ask every stage to end. Safe to repeat, which catches a solver that was starting."""
        self._stop.set()
        for interrupt in list(self._interrupters):
            interrupt()

    @contextmanager
    def interruptible(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Around a call into a solver, which `interrupt` can end from another thread."""
        self.checkpoint()
        self._interrupters.append(interrupt)
        try:
            yield
        finally:
            self._interrupters.remove(interrupt)

    def _changed(self) -> None:
        if self.closed:
            self.closed_in = self.closed_in or self.stage
        progress = self.progress()
        self.history.append(progress)
        if self.changes is not None:
            self.changes.put(progress)
