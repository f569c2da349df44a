"""A run's time limit and stop signal."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")


class Stopped(BaseException):
    """The time is up, or the user has had enough. Not an error, so users' code won't catch it."""


class Clock:
    def __init__(self, time_limit: float = math.inf) -> None:
        self.in_users_code = False  # which need not heed the signal
        self._started = time.perf_counter()
        self._deadline = self._started + time_limit
        self._stop = threading.Event()
        self._interrupters: list[Callable[[], object]] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    @property
    def stopping(self) -> bool:
        return self._stop.is_set() or time.perf_counter() >= self._deadline

    def checkpoint(self) -> None:
        if self.stopping:
            raise Stopped

    def paced(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The items of a long loop, which ends when the run does."""
        for count, item in enumerate(items):
            if not count % 1024:
                self.checkpoint()
            yield item

    def stop(self) -> None:
        """Ask every stage to end. Safe to repeat, which catches a solver that was starting."""
        self._stop.set()
        self.interrupt()

    def interrupt(self) -> None:
        """End the solver calls under way, though not the run."""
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
