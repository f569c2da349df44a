"""Share any number of workers among the components of a search."""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from types import ModuleType
from typing import Any

from attrs import define

from cpsat_atsp.runs.clock import Stopped
from cpsat_atsp.runs.compiling import compiled_if_ready
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker

# Each is a little work, and says whether that paid. None is a step with nothing to do for now.
Steps = Iterator[bool | None]

_POLL, _GRACE = 0.02, 0.5
# What a step counts as for each stop under a deterministic limit, of which a unit is some seconds.
_SECONDS_PER_STEP, _SECONDS_PER_LP_STEP, _SECONDS_PER_UNIT = 3e-5, 6e-4, 3


@define(eq=False)
class Component:
    """It gets time in proportion to its `share`, until its `steps` end.

    The share falls with the time since a step last paid, down to the part `floor` of it.
    Each worker makes `steps` of its own if it `is_parallel`. Otherwise they take turns at one.
    """

    name: str
    steps: Callable[[], Steps]
    share: Callable[[], float] = lambda: 1.0
    floor: Callable[[], float] = lambda: 1.0
    is_parallel: bool = False
    solves_lps: bool = False


@define
class _Account:
    turn: float  # the time that it has had, each part over its share at that time
    spent: float = 0.0
    spent_when_paid: float = 0.0

    def charge(self, component: Component, seconds: float, paid: bool, now: float) -> None:
        self.spent += seconds
        self.spent_when_paid = self.spent if paid else self.spent_when_paid
        patience = (self.spent - self.spent_when_paid) / (self.spent_when_paid + _GRACE)
        due = seconds / component.share() / max(component.floor(), 1 / (1 + patience**2))
        self.turn = min(self.turn, now + _GRACE) + due  # time that nobody else wanted is free


@define(eq=False)
class _Task:
    component: Component
    steps: Steps
    is_taken: bool = False
    is_resting: bool = False


class Scheduler:
    """A free worker takes the component that has had least time for its share.

    Under a deterministic limit, steps are counted and not timed.
    """

    def __init__(self, tracker: Tracker, settings: Settings) -> None:
        self._tracker, self._settings = tracker, settings
        self._tasks: list[_Task] = []
        self._accounts: dict[Component, _Account] = {}
        self._now = 0.0  # the earliest turn of any component with work
        self._seconds = 0.0
        self._changed = threading.Condition()
        self._helpers: list[threading.Thread] = []
        self._errors: list[BaseException] = []
        self._is_over = False

    def start(self, components: Iterable[Component]) -> None:
        """Start those that are new. A worker is added for each task, while any is left."""
        with self._changed:
            for each in components:
                if each not in self._accounts:
                    self._accounts[each] = _Account(self._now)
                    count = self._settings.workers if each.is_parallel else 1
                    self._tasks += [_Task(each, each.steps()) for _ in range(count)]
            wanted = 0 if self._is_over else min(self._settings.workers, len(self._tasks))
            while 1 + len(self._helpers) < wanted:
                self._helpers.append(threading.Thread(target=self._work, daemon=True))
                self._helpers[-1].start()
            self._changed.notify_all()

    def run(self) -> None:
        """Be a worker until the run is closed, a limit is reached or nothing is left to do."""
        self._work()
        for helper in self._helpers:
            helper.join()
        if self._errors and not (self._tracker.closed and isinstance(self._errors[0], Stopped)):
            raise self._errors[0]

    def inline(self, component: Component) -> Steps:
        """Its steps as part of another component's, though counted under its own name."""
        steps = component.steps()
        while True:
            with self._tracker.figures.stats.call(component.name) as call:
                paid = next(steps, None)
                call.succeeded, call.counts = bool(paid), paid is not None
            if paid is None:
                return
            yield paid

    def _work(self) -> None:
        try:
            while task := self._take():
                self._step(task)
        except BaseException as error:
            self._errors.insert(len(self._errors) * isinstance(error, Stopped), error)
        with self._changed:
            self._is_over = True
            self._changed.notify_all()
            if self._tracker.closed and self._tracker.tour:  # with none, time goes to saying why
                self._tracker.clock.stop()
            while any(task.is_taken for task in self._tasks):
                self._tracker.clock.interrupt()  # repeatedly, to catch a solver that was starting
                self._changed.wait(_POLL)

    def _take(self) -> _Task | None:
        with self._changed:
            while self._tasks and not (self._is_over or self._tracker.closed or self._is_spent):
                self._tracker.clock.checkpoint()
                if free := [task for task in self._tasks if not (task.is_taken or task.is_resting)]:
                    task = min(free, key=self._turn)
                    self._now = max(self._now, min(map(self._turn, self._active)))
                    task.is_taken = True
                    return task
                self._changed.wait(_POLL)
                self._wake()
            return None

    def _step(self, task: _Task) -> None:
        component, started, paid = task.component, time.perf_counter(), None
        try:
            with self._tracker.figures.stats.call(component.name) as call:
                try:
                    paid = next(task.steps)
                except StopIteration:
                    with self._changed:
                        self._tasks.remove(task)
                call.succeeded, call.counts = bool(paid), paid is not None
        finally:
            seconds = time.perf_counter() - started
            if self._settings.deterministic_limit:
                each = _SECONDS_PER_LP_STEP if component.solves_lps else _SECONDS_PER_STEP
                seconds = each * self._tracker.instance.n
            with self._changed:
                task.is_taken, task.is_resting = False, paid is None
                if paid is not None:
                    self._accounts[component].charge(component, seconds, paid, self._now)
                    self._seconds += seconds
                    self._wake()
                self._changed.notify_all()

    def _wake(self) -> None:
        """No component saves up time while it rests."""
        for task in self._tasks:
            if task.is_resting:
                self._accounts[task.component].turn = max(self._turn(task), self._now)
                task.is_resting = False

    def _turn(self, task: _Task) -> float:
        return self._accounts[task.component].turn

    @property
    def _active(self) -> list[_Task]:
        return [task for task in self._tasks if not task.is_resting]

    @property
    def _is_spent(self) -> bool:
        limit, used = self._settings.deterministic_limit, self._tracker.figures.deterministic_time
        return limit is not None and max(used or 0, self._seconds / _SECONDS_PER_UNIT) >= limit


def when_compiled(
    module: ModuleType, tracker: Tracker, settings: Settings
) -> Generator[None, None, Any]:
    """Idle steps until the kernels are ready. A run that must repeat exactly waits for them."""
    while (kernels := compiled_if_ready(module, settings.workers)) is None:
        tracker.is_compiling = tracker.figures.compiling = True
        if settings.deterministic_limit:
            time.sleep(_POLL)
            tracker.clock.checkpoint()
        else:
            yield None
    tracker.is_compiling = False
    return kernels


def in_one_step(steps: Steps, tracker: Tracker) -> bool:
    """Take all these steps without giving the worker up, and say whether any paid."""
    has_paid = False
    for paid in steps:
        tracker.clock.checkpoint()
        has_paid |= bool(paid)
    return has_paid
