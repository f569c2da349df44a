"""One run on a compute node."""

import json
import signal
import sys
import time
from pathlib import Path

from attrs import frozen

from cpsat_atsp.experiments.grid import Run
from cpsat_atsp.experiments.processes import run_locally
from cpsat_atsp.formats.drafts import replacing
from cpsat_atsp.runs.result import Result

# Pre-emption and warnings. SIGCONT follows a suspension, which the run's time would include.
_CUT_OFF_BY = ("SIGTERM", "SIGCONT", "SIGUSR1", "SIGUSR2", "SIGINT", "SIGHUP")
_SIGNAL_LAG = 2.0  # seconds; Slurm may reach the run's own process before this one


@frozen
class Job:
    """It leaves the result of a whole run in `target`, or else nothing."""

    run: Run
    target: Path
    memory_limit_mb: float | None

    def __call__(self) -> None:
        if self.target.exists():  # requeued just as it ended
            return
        for name in _CUT_OFF_BY:
            signal.signal(getattr(signal, name), _give_up)
        run_locally([self.run], self._save, lambda running: None, 1, self.memory_limit_mb)

    def _save(self, _: Run, result: Result) -> None:
        if result.status == "error" or result.interrupted:
            time.sleep(_SIGNAL_LAG)
        if not result.interrupted:
            with replacing(self.target) as draft:
                draft.write_text(json.dumps(result.to_dict(full=True)))


def _give_up(number: int, _: object) -> None:
    sys.exit(f"cut off by {signal.Signals(number).name}, so nothing is saved")
