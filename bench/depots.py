"""What the study's saved runs say about the depot: python -m bench.depots"""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import combinations
from pathlib import Path
from statistics import fmean

import numpy as np

from bench.support import row
from cpsat_atsp import Instance, Result, read_results
from cpsat_atsp.experiments.statistics.cells import charged
from cpsat_atsp.experiments.statistics.merging import latest
from cpsat_atsp.experiments.statistics.pairs import ratio_with_interval

FOLDER = Path(__file__).parents[1] / "docs/study"
SOLVERS = ("cp-sat", "cp-sat-no-lp")


def _remoteness(instance: Instance) -> np.ndarray:
    return instance.weights.sum(axis=0) + instance.weights.sum(axis=1)


def _drawn(place: int) -> Callable[[Instance], int]:
    return lambda instance: int(np.random.RandomState(instance.n).permutation(instance.n)[place])


DRAWN = {"drawn1": _drawn(0), "drawn2": _drawn(1)}
RULES: dict[str, Callable[[Instance], int]] = {
    "central": lambda instance: int(_remoteness(instance).argmin()),
    "remote": lambda instance: int(_remoteness(instance).argmax()),
}

# By instance, and then by file, formulation and seed.
LogTimes = dict[str, dict[tuple[str, str, int], float]]
ASPECTS = ("depot", "formulation", "seed")


@cache
def _runs(file: str) -> tuple[Result, ...]:
    return tuple(latest(read_results(FOLDER / f"{file}.jsonl")))


def _log_times(files: Iterable[str], solver: str) -> LogTimes:
    times: LogTimes = defaultdict(dict)
    for file in files:
        for run in _runs(file):
            if run.solver == solver and run.formulation != "circuit":
                times[run.instance][file, run.formulation, run.seed] = math.log(charged(run))
    return times


def _mean_logs(files: list[str], solver: str, formulation: str | None = None) -> np.ndarray:
    """One for each instance."""
    return np.array(
        [
            fmean(time for (_, name, _), time in runs.items() if formulation in (None, name))
            for _, runs in sorted(_log_times(files, solver).items())
        ]
    )


def _cases(file: str) -> set[tuple[str, str, str, int]]:
    runs = [run for run in _runs(file) if run.formulation != "circuit"]
    return {(run.instance, run.solver, run.formulation, run.seed) for run in runs}


def chosen_rule() -> str:
    def mean(rule: str) -> float:
        return fmean(_mean_logs([f"depot-{rule}"], solver).mean() for solver in SOLVERS)

    return min(RULES, key=mean)


def _typical_factor(aspect: str, solver: str) -> str:
    """Between the slower and the faster of two runs from drawn depots that differ only in this."""
    only = [each == aspect for each in ASPECTS]
    logs = [
        fmean(
            abs(runs[a] - runs[b])
            for a, b in combinations(runs, 2)
            if [x != y for x, y in zip(a, b, strict=True)] == only
        )
        for runs in _log_times([f"depot-{name}" for name in DRAWN], solver).values()
    ]
    return _shown(np.array(logs))


def _shown(logs: np.ndarray) -> str:
    return "{:.2f} ({:.2f}..{:.2f})".format(*ratio_with_interval(logs))


def main() -> None:
    row("ratio of times", *SOLVERS)
    row(":--", "--:", "--:")
    for aspect in ("seed", "depot", "formulation"):
        row(f"another {aspect}", *(_typical_factor(aspect, solver) for solver in SOLVERS))

    def against(title: str, file: str, base: list[str], formulation: str | None = None) -> None:
        if any(_cases(file) != _cases(each) for each in base):
            sys.exit(f"{file}.jsonl or its rivals lack runs: run python -m bench.study")

        def logs(solver: str) -> np.ndarray:
            return _mean_logs([file], solver, formulation) - _mean_logs(base, solver, formulation)

        row(title, *(_shown(logs(solver)) for solver in SOLVERS))

    for rule in RULES:
        against(f"{rule} over drawn", f"depot-{rule}", [f"depot-{name}" for name in DRAWN])
    for formulation in (None, "mtz", "mtz-en", "mtz-en-minus", "dl"):
        title = f"fresh, {chosen_rule()} over drawn: {formulation or 'all four'}"
        against(title, "fresh-by-rule", ["fresh"], formulation)


if __name__ == "__main__":
    main()
