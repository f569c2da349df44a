"""Run a grid as Slurm job arrays.

Beside the results file is a folder with two files for each run under way: `.job` names the array
that it was given to, and `.json` is its result. Jobs never touch the results file itself.
"""

import hashlib
import json
import math
import os
import shutil
import subprocess
import time
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from attrs import frozen

from cpsat_atsp.experiments.grid import Run
from cpsat_atsp.experiments.processes import OnResult, OnTick, run_locally
from cpsat_atsp.formats.drafts import replacing
from cpsat_atsp.problem.errors import InputError, blaming, require_extra
from cpsat_atsp.runs.result import Result, result_from

_LONGEST_ARRAY = 1000  # Slurm's default MaxArraySize is 1001
_SPARE_MINUTES = 4  # to start, and for the warning that ends a job 90 s before its time
_FIRST_POLL, _SLOWEST_POLL = 1.0, 30.0
_POLLS_UNTIL_LOST = 3  # a shared file system may show a result some time after its job ended
_MOST_FAILED_POLLS = 10


@frozen(kw_only=True)
class Slurm:
    out: Path
    note: Callable[[str], object]
    partition: str | None = None
    minutes: int | None = None
    memory: str | None = None
    jobs: int | None = None
    memory_limit_mb: float | None = None
    wait: bool = True

    def __attrs_post_init__(self) -> None:
        require_extra("submitit", "slurm", "--slurm")
        if missing := [tool for tool in ("sbatch", "srun", "squeue") if not shutil.which(tool)]:
            raise InputError(
                f"--slurm needs Slurm's {missing[0]}, which isn't on this machine's PATH"
            )

    @property
    def folder(self) -> Path:
        return self.out.resolve().with_name(self.out.name + ".slurm")

    def __call__(self, runs: list[Run], on_result: OnResult, on_tick: OnTick) -> None:
        if not runs:
            return
        with blaming(self.folder):
            self.folder.mkdir(exist_ok=True)
        queued = _queued_arrays()  # before the results, so that no job can end between the two
        waiting = self._gather(runs, on_result)
        unsent = [run for run in waiting if self._array_of(run) not in queued]
        if len(unsent) < len(waiting):
            self.note(f"{len(waiting) - len(unsent)} runs are in Slurm's queue already")
        for first in range(0, len(unsent), _LONGEST_ARRAY):
            self._submit(unsent[first : first + _LONGEST_ARRAY])
        if waiting:
            self.note("the jobs go on without this command; run it again to gather their results")
        if self.wait:
            self._await(waiting, on_result, on_tick)

    def _await(self, waiting: list[Run], on_result: OnResult, on_tick: OnTick) -> None:
        pause, failed_polls = _FIRST_POLL, 0
        absent: Counter[str] = Counter()
        while waiting:
            on_tick([])
            time.sleep(pause)
            pause = min(_SLOWEST_POLL, 1.05 * pause)
            try:
                queued, failed_polls = _queued_arrays(), 0
            except InputError:
                if (failed_polls := failed_polls + 1) > _MOST_FAILED_POLLS:
                    raise
                continue
            waiting = self._gather(waiting, on_result)
            absent.update(run.key for run in waiting if self._array_of(run) not in queued)
            for run in [run for run in waiting if absent[run.key] >= _POLLS_UNTIL_LOST]:
                cause = (
                    "its Slurm job ended without a result: it was cancelled, or ran out of time "
                    f"or memory. Its log is in {self.folder.name}/logs"
                )
                on_result(run, run.failed(cause))
                self._file(run, ".job").unlink(missing_ok=True)
                waiting.remove(run)

    def _file(self, run: Run, ending: str) -> Path:
        return self.folder / (hashlib.sha256(run.key.encode()).hexdigest()[:24] + ending)

    def _array_of(self, run: Run) -> str | None:
        with suppress(FileNotFoundError):
            return self._file(run, ".job").read_text()
        return None

    def _gather(self, runs: list[Run], on_result: OnResult) -> list[Run]:
        """The runs that have no result yet."""
        waiting = []
        for run in runs:
            try:
                result = result_from(json.loads(self._file(run, ".json").read_bytes()))
            except (FileNotFoundError, ValueError):
                waiting.append(run)
                continue
            on_result(run, result)
            for ending in (".job", ".json"):
                self._file(run, ending).unlink(missing_ok=True)
        return waiting

    def _submit(self, runs: list[Run]) -> None:
        import submitit

        name, settings = f"cpsat-atsp-{uuid.uuid4().hex[:12]}", runs[0].settings
        options = {
            "job_name": name,
            "time": self.minutes or math.ceil(1.2 * settings.time_limit / 60) + _SPARE_MINUTES,
            "cpus_per_task": settings.workers,
            "array_parallelism": self.jobs or _LONGEST_ARRAY,
            "partition": self.partition,
            "mem": self.memory,
            "signal_delay_s": 90 if self.minutes is None else 1,
        }
        executor = submitit.SlurmExecutor(self.folder / "logs")
        executor.update_parameters(**{key: value for key, value in options.items() if value})
        # The name is on disk before Slurm has it, so a crash in between can't hide a submission.
        with blaming(self.folder):
            for run in runs:
                self._file(run, ".job").write_text(name)
        targets = [self._file(run, ".json") for run in runs]
        try:
            executor.map_array(_job, runs, targets, [self.memory_limit_mb] * len(runs))
        except (RuntimeError, OSError) as error:
            raise InputError(f"Slurm refused the jobs: {error}") from None
        self.note(f"submitted {len(runs)} runs; `scancel --name {name}` cancels them")


def _queued_arrays() -> set[str]:
    """By `squeue`, since many clusters have no `sacct`."""
    command = ["squeue", "--noheader", "--all", "--format=%j", f"--user={os.getuid()}"]
    # A user's own filters would hide jobs, which would then be submitted twice.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, timeout=120, env=environment
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"squeue failed: {error}") from None
    if answer.returncode:
        raise InputError(f"squeue failed: {answer.stderr.strip()}")
    return set(answer.stdout.split())


def _job(run: Run, target: Path, memory_limit_mb: float | None) -> None:
    def save(_: Run, result: Result) -> None:
        with replacing(target) as draft:
            draft.write_text(json.dumps(result.to_dict(full=True)))

    run_locally([run], save, lambda running: None, 1, memory_limit_mb)
