"""Whether one entrant is faster than another."""

import math
from itertools import combinations

import numpy as np
from attrs import frozen

from cpsat_atsp.experiments.statistics.cells import charged
from cpsat_atsp.experiments.statistics.study import Entrant, Study
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.runs.result import Result

FEWEST_INSTANCES = 5  # five that all agree would still come about by chance one time in 16
_RESAMPLES = 10_000


@frozen
class Pair:
    """`ratio` is how many times as long the second takes as the first."""

    first: str
    second: str
    instances: int
    ratio: float
    low: float | None
    high: float | None
    differs: bool
    sentence: str


def pairs_of(study: Study) -> list[Pair]:
    """Of entrants that share a solver, and then of those that share a formulation."""
    ordered = [each for rivals in study.contests.values() for each in rivals.values()]
    related = [
        (a, b)
        for a, b in combinations(ordered, 2)
        if a.solver == b.solver or a.formulation == b.formulation
    ]
    related.sort(key=lambda pair: pair[0].solver != pair[1].solver)
    return [pair for a, b in related if (pair := _pair(study, a, b))]


def ratio_with_interval(logs: Floats) -> tuple[float, float | None, float | None]:
    """From one log ratio for each instance: the geometric mean, and its 95% bootstrap interval."""
    low = high = None
    if len(logs) > 1:
        samples = np.random.RandomState(0).choice(np.sort(logs), (_RESAMPLES, len(logs)))
        low, high = np.exp(np.quantile(samples.mean(axis=1), [0.025, 0.975])).tolist()
    return math.exp(logs.mean()), low, high


def _pair(study: Study, a: Entrant, b: Entrant) -> Pair | None:
    cells_a, cells_b = study.cells_of(a), study.cells_of(b)
    shared = [(cell, cells_b[name]) for name, cell in cells_a.items() if name in cells_b]
    if not shared:
        return None

    def log_time(run: Result) -> float:
        return math.log(charged(run))

    logs = np.array([second.mean(log_time) - first.mean(log_time) for first, second in shared])
    count, (ratio, low, high) = len(logs), ratio_with_interval(logs)
    one_solver = len({each.solver for each in study.entrants}) == 1
    first, second = (each.formulation if one_solver else str(each) for each in (a, b))
    informative = sum(bool(x.proofs or y.proofs) for x, y in shared)
    differs = False
    if not informative:
        sentence = f"Neither {first} nor {second} proved anything, so their times say nothing."
    elif low is None or high is None or informative < FEWEST_INSTANCES:
        sentence = (
            f"Too few instances to show a difference between {first} and {second}: "
            f"{informative} with a proof, and it takes {FEWEST_INSTANCES}."
        )
    elif differs := not low <= 1 <= high:
        faster, slower = (first, second) if ratio > 1 else (second, first)
        sentence = f"{faster} is faster than {slower}, by a factor of {max(ratio, 1 / ratio):.2f}."
    else:
        sentence = f"The data shows no difference between {first} and {second}."
    return Pair(first, second, count, ratio, low, high, differs, sentence)
