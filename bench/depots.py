"""What the study's saved runs say about the depot: python -m bench.depots"""

from collections.abc import Callable
from itertools import combinations
from statistics import fmean

import numpy as np

from bench.ratios import FOUR, SOLVERS, by_instance, log_time, mean_logs, over, select, shown
from bench.support import head, row
from cpsat_atsp import Instance, Result

ASPECTS = ("seed", "depot", "formulation")


def _remoteness(instance: Instance) -> np.ndarray:
    return instance.weights.sum(axis=0) + instance.weights.sum(axis=1)


def _drawn(place: int) -> Callable[[Instance], int]:
    return lambda instance: int(np.random.RandomState(instance.n).permutation(instance.n)[place])


DRAWN = {"drawn1": _drawn(0), "drawn2": _drawn(1)}
RULES: dict[str, Callable[[Instance], int]] = {
    "central": lambda instance: int(_remoteness(instance).argmin()),
    "remote": lambda instance: int(_remoteness(instance).argmax()),
}


def _runs_from(solver: str, *depots: str) -> list[Result]:
    return [run for name in depots for run in select(f"depot-{name}", solver)]


def chosen_rule() -> str:
    def mean(rule: str) -> float:
        return fmean(mean_logs(_runs_from(solver, rule)).mean() for solver in SOLVERS)

    return min(RULES, key=mean)


def _typical_factor(aspect: str, solver: str) -> str:
    """Between the slower and the faster of two runs from drawn depots that differ only in this."""
    logs = [
        fmean(
            abs(log_time(a) - log_time(b))
            for a, b in combinations(runs, 2)
            if [each for each in ASPECTS if getattr(a, each) != getattr(b, each)] == [aspect]
        )
        for runs in by_instance(_runs_from(solver, *DRAWN))
    ]
    return shown(np.array(logs))


def main() -> None:
    head("ratio of times", *SOLVERS)
    for aspect in ASPECTS:
        row(f"another {aspect}", *(_typical_factor(aspect, solver) for solver in SOLVERS))
    for rule in RULES:
        ratios = (over(_runs_from(solver, rule), _runs_from(solver, *DRAWN)) for solver in SOLVERS)
        row(f"{rule} over drawn", *ratios)
    titles = {FOUR: f"fresh: {chosen_rule()} over drawn"}
    for names in (FOUR, *FOUR.split()):
        ratios = (
            over(select("fresh-by-rule", solver, names), select("fresh", solver, names))
            for solver in SOLVERS
        )
        row(titles.get(names, f"fresh: {names} alone"), *ratios)


if __name__ == "__main__":
    main()
