"""The process that does one run of a comparison.

It reads a pickled `Run` on standard input and writes JSON lines on standard output: progress,
the result, and the result with its root bound. It can't outlive its parent.
"""

import ctypes
import json
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from attrs import astuple, evolve

from cpsat_atsp.experiments.performing import Performance
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.runs.children import ProcessTree
from cpsat_atsp.runs.streams import prepare_standard_streams

_PR_SET_PDEATHSIG = 1


def main(parent: int) -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # whatever solvers and users' code print
    prepare_standard_streams()

    def reply(kind: str, value: Any) -> None:
        print(json.dumps([kind, value]), file=replies)

    _end_with_parent_process()
    try:
        task = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        reply("progress", ["starting", 0.0, None, None])
        performance = Performance(task)
        result = performance.timed(lambda progress: reply("progress", astuple(progress)))
        result = evolve(result, peak_memory_mb=peak_memory_mb())
        reply("timed", result.to_dict(full=True))
        reply("result", performance.with_root_bound(result).to_dict(full=True))
    except InputError as error:
        reply("error", str(error))
    except MemoryError:
        reply("error", "out of memory")
    except Exception as error:
        reply("error", f"{type(error).__name__}: {error}")
    sys.stdout.flush()
    os._exit(0)  # without waiting for a solver that overran, or for a large model to be freed


def _end_with_parent_process() -> None:
    """Even while native code holds the interpreter's lock. On Windows the parent sees to it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _end_with(parent: int) -> None:
    if sys.platform == "win32":  # where a blocked read of standard input can hang later imports
        with suppress(psutil.Error):
            psutil.Process(parent).wait()
    else:
        while os.read(0, 1):
            pass
    ProcessTree(os.getpid()).kill()  # with whatever a user's formulation started
    os._exit(1)


def peak_memory_mb() -> float | None:
    # `ru_maxrss` would include the parent's memory at the moment of the fork.
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return round(int(line.split()[1]) / 1024, 1)
    if sys.platform == "win32":
        return round(psutil.Process().memory_info().peak_wset / 2**20, 1)
    return None
