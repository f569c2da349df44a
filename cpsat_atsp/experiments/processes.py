"""Run each run in a process of its own, so that none can slow, starve or crash another."""

import json
import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
from attrs import evolve

from cpsat_atsp.experiments.grid import Run
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.runs.children import ProcessTree, detached, python_running
from cpsat_atsp.runs.provenance import machine, versions
from cpsat_atsp.runs.result import Progress, Result, result_from
from cpsat_atsp.runs.windows_job import end_with_this_process

Running = Sequence[tuple[Run, Progress]]
OnResult = Callable[[Run, Result], object]
OnTick = Callable[[Running], object]

_POLL = 0.05
_START_UP = 120.0  # seconds to load the libraries, on the slowest shared file system
_OVERRUN_SECONDS, _OVERRUN_SHARE = 5.0, 0.2  # past the time limit, before a run counts as hung
_MAIN = "from cpsat_atsp.experiments.worker import main; main(int(sys.argv[1]))"


class _Process:
    def __init__(self, run: Run, wake: SimpleQueue[None]) -> None:
        self.run = run
        self.progress = Progress("starting", 0.0, None, None)
        self._wake = wake
        self._reply: tuple[str, Any] | None = None
        self._timed: Result | None = None  # whole but for its root bound
        self._launched = time.monotonic()
        self._started: float | None = None
        self._peak_mb = self._cpu_seconds = 0.0
        try:
            task = cloudpickle.dumps(run)
        except Exception as error:
            raise InputError(
                f"{run.formulation.name} can't be sent to another process: {error}"
            ) from None
        self._child = subprocess.Popen(
            python_running(_MAIN, str(os.getpid())),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            **detached(),
        )
        end_with_this_process(self._child.pid)
        self._tree = ProcessTree(self._child.pid)
        self._talker = threading.Thread(target=self._talk, args=(task,), daemon=True)
        self._talker.start()

    def _talk(self, task: bytes) -> None:
        assert self._child.stdin and self._child.stdout
        with suppress(OSError, ValueError):
            self._child.stdin.write(task)
            self._child.stdin.flush()
            for line in self._child.stdout:
                with suppress(ValueError):  # something printed while Python started
                    kind, value = json.loads(line)
                    if kind == "timed":
                        self._timed = result_from(value)
                        continue
                    if kind != "progress":
                        self._reply = kind, value
                        break
                    self._started = self._started or time.monotonic()
                    self.progress = Progress(*value)
        self._wake.put(None)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started if self._started else 0.0

    def outcome(self, memory_limit_mb: float | None) -> Result | None:
        """None while the run goes on."""
        if self._timed is None:  # what follows is no part of the run
            self._measure()
        if self._child.poll() is not None:
            self._talker.join(1)
        # Read in this order, a reply never comes without the timed result that was sent before it.
        reply = self._reply
        timed = self._timed
        if timed:
            self._peak_mb = max(self._peak_mb, timed.peak_memory_mb or 0)
        if memory_limit_mb is not None and self._peak_mb > memory_limit_mb:
            return self._failed(
                f"out of memory: it took {self._peak_mb:,.0f} MB, and the limit is "
                f"{memory_limit_mb:,.0f} MB"
            )
        peak = round(self._peak_mb, 1)
        if reply and reply[0] == "result":
            return evolve(result_from(reply[1]), peak_memory_mb=peak)
        cause = self._why_ended(reply)
        if cause is None:
            return None
        # A fault in finding the root bound doesn't spoil the run.
        return evolve(timed, peak_memory_mb=peak) if timed else self._failed(cause)

    def _why_ended(self, reply: tuple[str, Any] | None) -> str | None:
        """Why there will be no result. None while there may still be one."""
        if reply:
            return reply[1]
        if self._child.returncode is not None:
            return _cause_of_exit(self._child.returncode)
        limit = self.run.settings.time_limit
        if self.seconds > limit + _OVERRUN_SECONDS + _OVERRUN_SHARE * limit:
            return f"hung: killed {self.seconds - limit:.0f} s after its time limit"
        if self._started is None and time.monotonic() > self._launched + _START_UP:
            return f"hung: its process didn't start within {_START_UP:.0f} s"
        return None

    def _measure(self) -> None:
        megabytes, seconds = self._tree.usage()
        self._peak_mb = max(self._peak_mb, megabytes)
        self._cpu_seconds = max(self._cpu_seconds, seconds)

    def _failed(self, cause: str) -> Result:
        return evolve(
            self.run.failed(cause, self.seconds),
            cpu_seconds=self._cpu_seconds,
            peak_memory_mb=round(self._peak_mb, 1),
            versions=versions(),
            machine=machine(),
        )

    def kill(self) -> None:
        self._tree.kill()
        self._child.kill()
        self._child.wait()
        self._talker.join(1)
        for pipe in (self._child.stdin, self._child.stdout):
            if pipe and not self._talker.is_alive():
                with suppress(OSError):
                    pipe.close()


def _cause_of_exit(code: int) -> str:
    if code > 255:  # Windows has no signals to die of
        return f"crashed: its process ended with status {code:#x}"
    if code >= 0:
        return f"crashed: its process ended with status {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    advice = ", which is how the system ends one that is out of memory" if name == "SIGKILL" else ""
    return f"crashed: its process was killed by {name}{advice}"


def run_locally(
    runs: list[Run], on_result: OnResult, on_tick: OnTick, jobs: int, memory_limit_mb: float | None
) -> None:
    waiting = deque(runs)
    active: list[_Process] = []
    wake: SimpleQueue[None] = SimpleQueue()
    try:
        while waiting or active:
            while waiting and len(active) < jobs:
                active.append(_Process(waiting.popleft(), wake))
            on_tick([(each.run, evolve(each.progress, seconds=each.seconds)) for each in active])
            with suppress(Empty):
                wake.get(timeout=_POLL)
            for process in list(active):
                if result := process.outcome(memory_limit_mb):
                    process.kill()
                    active.remove(process)
                    on_result(process.run, result)
    finally:
        for process in active:
            process.kill()
