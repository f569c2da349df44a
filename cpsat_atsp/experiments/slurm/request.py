"""What each job asks of Slurm, and the variables that may not change that."""

import math
import os
import re
from collections.abc import Mapping
from typing import Any

from attrs import field, frozen

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.runs.settings import Settings

_SPARE_MINUTES = 4  # to start Python on a slow file system
# The options that the bookkeeping rests on, and what to use in their place.
_OURS = {
    "array": "--jobs",
    "clusters": "the variable SLURM_CLUSTERS",
    "cpus-per-task": "--workers",
    "mem": "--slurm-memory",
    "partition": "--slurm-partition",
    "time": "--slurm-time",
} | dict.fromkeys(
    (
        *("job-name", "nodes", "ntasks", "ntasks-per-node", "output", "error", "input", "export"),
        *("open-mode", "wait", "wrap", "parsable", "quiet", "test-only", "chdir"),
    ),
    "",
)
_OVERRIDING = {
    f"SBATCH_{name}"
    for name in (
        *("ARRAY_INX", "JOB_NAME", "WAIT", "OUTPUT", "ERROR", "INPUT", "OPEN_MODE", "EXPORT"),
        *("SIGNAL", "TIMELIMIT", "CLUSTERS"),
    )
}
_OF_OTHER_COMMANDS = ("SLURM_", "SLURMD_", "SRUN_", "SQUEUE_", "SCONTROL_", "SUBMITIT_")
_OF_THE_SITE = {f"SLURM_{name}" for name in ("CONF", "CONF_SERVER", "CLUSTERS", "JWT", "HINT")}


def _checked(options: Mapping[str, str]) -> dict[str, str]:
    spelled = {key.lstrip("-").replace("_", "-"): value for key, value in options.items()}
    for key, value in spelled.items():
        if not re.fullmatch(r"[a-z][a-z-]+", key) or not value.isprintable():
            raise InputError(
                f"--slurm-option {quoted(key)}: give the long name of an option of sbatch, "
                "and its value on one line"
            )
        if key in _OURS:
            instead = f"; use {_OURS[key]}" if _OURS[key] else ""
            raise InputError(f"--slurm-option {key}: that one is set for each job{instead}")
    return spelled


@frozen(kw_only=True)
class Request:
    """An option with no value, such as `exclusive`, has an empty one or `true`."""

    partition: str | None = None
    minutes: int | None = None
    memory: str | None = None
    jobs: int | None = None
    options: dict[str, str] = field(factory=dict, converter=_checked)

    def parameters(self, name: str, settings: Settings, runs: int) -> dict[str, Any]:
        """For submitit. Since Slurm 22.05, `srun` has to be told the processors again."""
        options = {
            key: value.lower() in ("", "true") or value
            for key, value in self.options.items()
            if value.lower() != "false"
        }
        return {
            "job_name": name,
            "time": self.minutes or math.ceil(1.2 * settings.time_limit / 60) + _SPARE_MINUTES,
            "ntasks_per_node": 1,
            "cpus_per_task": settings.workers,
            "srun_args": ["--ntasks=1", f"--cpus-per-task={settings.workers}"],
            "array_parallelism": self.jobs or runs,
            "partition": self.partition,
            "mem": self.memory,
            "signal_delay_s": 0,  # no warning, which could come a minute early
            "additional_parameters": {"ntasks": 1, **options},
        }

    def environment(self) -> dict[str, str]:
        """A variable beats a script's own line, and an enclosing job's would reach ours."""
        chosen = [*self.options, *["partition"] * bool(self.partition)]
        if self.memory or "mem-per-cpu" in self.options:
            chosen += ["mem-per-node", "mem-per-cpu", "mem-per-gpu"]
        overriding = _OVERRIDING | {f"SBATCH_{key.upper().replace('-', '_')}" for key in chosen}
        kept = {
            name: value
            for name, value in os.environ.items()
            if name in _OF_THE_SITE
            or not (name in overriding or name.startswith(_OF_OTHER_COMMANDS))
        }
        if cluster := os.environ.get("SBATCH_CLUSTERS"):  # so that `squeue` looks there too
            kept["SLURM_CLUSTERS"] = cluster
        return kept
