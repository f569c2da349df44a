"""Slurm's own commands. `sacct` isn't among them, since many clusters have none."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from cpsat_atsp.experiments.slurm.job import Job
from cpsat_atsp.problem.errors import InputError, require_extra
from cpsat_atsp.runs.children import python

_ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "PREEMPTED", "OUT_OF_MEMORY"}
_ENDED |= {"NODE_FAIL", "BOOT_FAIL", "DEADLINE"}
_LONGEST_ARRAY = 1000  # where Slurm won't say, and beyond which an array is slow to prepare


class QueueFullError(Exception):
    """A limit on submitted jobs refused an array, so none of it is queued."""


class Ticket(NamedTuple):
    """An array's name, and a place in it. With no place, it stands for all of the array."""

    array: str
    place: str = ""


class Queue:
    """The user's jobs, with those that ended in the last few minutes."""

    def __init__(self, listing: str) -> None:
        self._states: dict[str, dict[str, str]] = {}
        for line in listing.splitlines():
            name, place, state = [*line.strip().rsplit("|", 2), "", ""][:3]
            self._states.setdefault(name, {})[place if place.isdecimal() else ""] = state
        self.size = sum(map(len, self._states.values()))

    def holds(self, ticket: Ticket) -> bool:
        return any(state not in _ENDED for state in self.states(ticket))

    def states(self, ticket: Ticket) -> list[str]:
        places = self._states.get(ticket.array, {})
        if ticket.place and ticket.place in places:
            return [places[ticket.place]]
        return [state for place, state in places.items() if not (place and ticket.place)]


class Cluster:
    def __init__(self, environment: Mapping[str, str]) -> None:
        require_extra("submitit", "slurm", "--slurm")
        if missing := [tool for tool in ("sbatch", "srun", "squeue") if not shutil.which(tool)]:
            raise InputError(
                f"--slurm needs Slurm's {missing[0]}, which isn't on this machine's PATH"
            )
        self._environment = environment

    def queue(self) -> Queue:
        if sys.platform == "win32":
            user = os.getlogin()
        else:
            user = str(os.getuid())
        every = "--all", "--array", "--states=all", f"--user={user}"
        return Queue(self._ask("squeue", "--noheader", "--format=%j|%K|%T", *every))

    def longest_array(self, queue: Queue) -> int:
        """0 if the cluster holds all the jobs that it can. `sbatch` would wait for minutes."""
        limits = self._limits
        room = limits["MaxJobCount"] - 1 - queue.size if "MaxJobCount" in limits else _LONGEST_ARRAY
        longest = (limits.get(name, _LONGEST_ARRAY) for name in ("MaxArraySize", "max_array_tasks"))
        return max(0, min(_LONGEST_ARRAY, room, max(1, min(longest))))

    @cached_property
    def _limits(self) -> dict[str, int]:
        with suppress(InputError):
            settings = self._ask("scontrol", "show", "config")
            return {key: int(value) for key, value in re.findall(r"(\w+) *= *(\d+)", settings)}
        return {}

    def submit(self, jobs: Sequence[Job], parameters: Mapping[str, Any], logs: Path) -> None:
        import submitit

        executor = submitit.SlurmExecutor(logs, python=shlex.join(python()))
        executor.update_parameters(**parameters)
        try:
            with _environment(self._environment), redirect_stderr(io.StringIO()):
                executor.submit_array(jobs)
        except (RuntimeError, OSError) as error:
            if not self._is_queue_limit(str(error)):
                raise InputError(f"Slurm refused the jobs: {error}") from None
            for unused in logs.glob("[0-9a-f]" * 32 + ".pkl"):
                unused.unlink(missing_ok=True)
            raise QueueFullError from None

    def _is_queue_limit(self, message: str) -> bool:
        """One sentence serves all limits of an account, mostly after the limit's own name."""
        if re.search("SubmitJob|temporarily un|queue full|Invalid job array", message):
            return True
        is_unnamed = "job submit limit" in message and not re.search("(QOS|Assoc)[A-Z]", message)
        return is_unnamed and self.queue().size > 0

    def _ask(self, *command: str) -> str:
        try:
            answer = subprocess.run(
                command,
                capture_output=True,
                errors="replace",
                timeout=120,
                env=self._environment,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"{command[0]} failed: {error}") from None
        if answer.returncode:
            raise InputError(f"{command[0]} failed: {answer.stderr.strip()}")
        return answer.stdout


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """submitit gives `sbatch` this process's own."""
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
