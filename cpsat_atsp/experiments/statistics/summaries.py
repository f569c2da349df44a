"""Each entrant's means over the instances."""

import math
from collections.abc import Callable
from statistics import fmean

from attrs import frozen

from cpsat_atsp.experiments.statistics.cells import charged, gap_of, needed_search
from cpsat_atsp.experiments.statistics.study import Entrant, Study
from cpsat_atsp.runs.result import Result

SHIFT = 1.0  # seconds


@frozen
class Summary:
    formulation: str
    solver: str
    instances: int
    runs: int
    proofs: int
    errors: int
    settled_without_search: int
    shifted_geometric_mean: float | None
    par2: float | None
    mean_gap: float | None
    wins: int


def summarise(study: Study) -> list[Summary]:
    return [
        _summary(study, each, list(rivals.values()))
        for rivals in study.contests.values()
        for each in rivals.values()
    ]


def _summary(study: Study, entrant: Entrant, rivals: list[Entrant]) -> Summary:
    cells = study.cells_of(entrant).values()
    runs = [run for (_, each), cell in study.cells.items() if each == entrant for run in cell.runs]
    searched = [run for run in runs if needed_search(run)]

    def mean(measure: Callable[[Result], float]) -> float | None:
        # Each instance counts once, however often it was repeated.
        return fmean(cell.mean(measure) for cell in cells) if cells else None

    logarithm = mean(lambda run: math.log(charged(run) + SHIFT))
    return Summary(
        formulation=entrant.formulation,
        solver=entrant.solver,
        instances=len(cells),
        runs=len(searched),
        proofs=sum(run.proven for run in searched),
        errors=sum(run.status == "error" for run in runs),
        settled_without_search=len(runs) - len(searched),
        shifted_geometric_mean=None if logarithm is None else math.exp(logarithm) - SHIFT,
        par2=mean(lambda run: charged(run) * (1 if run.proven else 2)),
        mean_gap=mean(gap_of),
        wins=sum(entrant in study.winners(instance, rivals) for instance in study.instances),
    )
