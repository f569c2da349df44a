"""Hold a run to its time limit and to Ctrl-C, whatever the solver inside it is doing."""

import atexit
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from attrs import frozen

from cpsat_atsp.runs.clock import Stopped
from cpsat_atsp.runs.result import Progress
from cpsat_atsp.runs.tracker import Tracker

Callback = Callable[[Progress], object]

_POLL = 0.05
_GRACE = 0.7  # seconds for a solver to hand in its last bound
_GRACE_SHARE = 0.05  # of the time limit, if that is more
_HEARTBEAT = 0.5
_WAIT_AT_EXIT = 30.0

_abandoned: list[threading.Thread] = []


@frozen
class Ending:
    interrupted: bool
    abandoned: bool
    error: BaseException | None


def supervise(work: Callable[[], object], tracker: Tracker, callback: Callback | None) -> Ending:
    """Do `work` on another thread, and call `callback` on this one.

    Native code can't be interrupted, and solvers overrun their limits on large models. Work
    that doesn't stop when asked is left to end by itself: the tracker already has its answer.
    """
    changes: SimpleQueue[Progress | None] = SimpleQueue()
    tracker.changes = changes if callback else None
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            with suppress(Stopped):
                work()
        except BaseException as error:
            errors.append(error)
        finally:
            changes.put(None)

    thread = threading.Thread(target=guarded, name="cpsat-atsp", daemon=True)
    interrupted = finished = False
    try:
        thread.start()
        finished = _watch(changes, tracker, callback)
    except KeyboardInterrupt:
        interrupted = True
    finally:
        grace = (
            _GRACE if tracker.clock.remaining else max(_GRACE, _GRACE_SHARE * tracker.clock.elapsed)
        )
        give_up = time.perf_counter() + grace
        while not finished and thread.is_alive() and time.perf_counter() < give_up:
            tracker.clock.stop()
            thread.join(_POLL)
        abandoned = not finished and thread.is_alive()
        if abandoned:
            _abandoned.append(thread)
    return Ending(interrupted, abandoned, errors[0] if errors else None)


def finish(work: Callable[[], object], tracker: Tracker) -> None:
    """`supervise` for work that has no best answer so far: Ctrl-C and errors are raised."""
    ending = supervise(work, tracker, None)
    if ending.interrupted:
        raise KeyboardInterrupt
    if ending.error:
        raise ending.error


def _watch(
    changes: "SimpleQueue[Progress | None]", tracker: Tracker, callback: Callback | None
) -> bool:
    """True when the work ends by itself, and false when it has to be stopped."""
    reported = 0.0
    while tracker.clock.remaining:
        try:
            progress = changes.get(timeout=min(_POLL, tracker.clock.remaining))
        except Empty:
            if tracker.clock.elapsed - reported < _HEARTBEAT:
                continue
            progress = tracker.progress()
        if progress is None:
            return True
        reported = tracker.clock.elapsed
        answer = callback and callback(progress)
        if isinstance(answer, bool | np.bool_) and answer:  # not whatever a logging call returns
            break
    return False


def work_was_abandoned() -> bool:
    return any(thread.is_alive() for thread in _abandoned)


@atexit.register
def _let_native_code_finish() -> None:
    # A solver that calls back into an interpreter that is shutting down aborts the process.
    for thread in _abandoned:
        thread.join(_WAIT_AT_EXIT)
