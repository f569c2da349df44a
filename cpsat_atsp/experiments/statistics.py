"""What repeated runs say about the formulations. docs/experiments.md defines each figure."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from statistics import fmean, median, median_high
from typing import Any

import numpy as np
from attrs import frozen

from cpsat_atsp.experiments.grid import key_of
from cpsat_atsp.result import Result

SHIFT = 1.0  # seconds
FEWEST_INSTANCES = 5  # five that all agree would still come about by chance one time in 16
_SHORTEST = 0.001
_RESAMPLES = 10_000


def charged(result: Result) -> float:
    """A run without a proof is charged its whole limit, however it ended."""
    return (
        max(_SHORTEST, min(result.seconds, result.time_limit))
        if result.proven
        else result.time_limit
    )


def gap_of(result: Result) -> float:
    """A run without a tour or a bound has a gap of 100%."""
    return 0.0 if result.proven else 1.0 if result.gap is None else result.gap


def needed_search(result: Result) -> bool:
    """False if it was settled before any formulation had a say."""
    return result.closed_by in (None, "search")


@frozen
class Entrant:
    """What is compared. `solver` also names any setting in which entrants differ."""

    formulation: str
    solver: str

    def __str__(self) -> str:
        return f"{self.formulation} ({self.solver})"


@frozen
class Cell:
    """The repeats of one entrant on one instance."""

    runs: list[Result]

    @property
    def proofs(self) -> int:
        return sum(run.proven for run in self.runs)

    @property
    def searched(self) -> list[Result]:
        return [run for run in self.runs if needed_search(run)]

    @property
    def mostly_proven(self) -> bool:
        return 2 * self.proofs > len(self.runs)

    @property
    def seconds(self) -> float:
        return median(map(charged, self.runs))

    @property
    def gap(self) -> float:
        return median_high(map(gap_of, self.runs))

    @property
    def rank(self) -> tuple[bool, float]:
        return (False, self.seconds) if self.mostly_proven else (True, self.gap)

    def mean(self, measure: Callable[[Result], float]) -> float:
        return fmean(map(measure, self.searched))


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


class Study:
    def __init__(self, results: Iterable[Result]) -> None:
        self.results = list(results)
        instances = _names(self.results, lambda r: r.instance, lambda r: r.checksum)
        formulations = _names(
            self.results, lambda r: r.formulation, lambda r: r.formulation_checksum
        )
        solvers = _solver_labels(self.results)
        runs: dict[tuple[str, Entrant], list[Result]] = defaultdict(list)
        for result, instance, *entrant in zip(
            self.results, instances, formulations, solvers, strict=True
        ):
            runs[instance, Entrant(*entrant)].append(result)
        self.cells = {key: Cell(repeats) for key, repeats in runs.items()}
        self.instances = list(dict.fromkeys(instances))
        self.entrants = list(dict.fromkeys(entrant for _, entrant in runs))

    @property
    def contests(self) -> dict[str, dict[str, Entrant]]:
        """Rivals by their short names: a solver's formulations, or one formulation's solvers."""
        by_solver = len({each.formulation for each in self.entrants}) > 1 or len(self.entrants) == 1
        contests: dict[str, dict[str, Entrant]] = defaultdict(dict)
        for each in self.entrants:
            title, name = (
                (each.solver, each.formulation) if by_solver else (each.formulation, each.solver)
            )
            contests[title][name] = each
        return contests

    def cells_of(self, entrant: Entrant) -> dict[str, Cell]:
        """On the instances where the formulation had a say."""
        cells = {name: self.cells.get((name, entrant)) for name in self.instances}
        return {name: cell for name, cell in cells.items() if cell and cell.searched}

    def winners(self, instance: str, rivals: Iterable[Entrant]) -> list[Entrant]:
        cells = {each: self.cells.get((instance, each)) for each in rivals}
        ranks = {each: cell.rank for each, cell in cells.items() if cell and cell.searched}
        best = [each for each, rank in ranks.items() if rank == min(ranks.values())]
        return best if len(best) < len(ranks) else []

    def summaries(self) -> list[Summary]:
        return [
            self._summary(each, list(rivals.values()))
            for rivals in self.contests.values()
            for each in rivals.values()
        ]

    def _summary(self, entrant: Entrant, rivals: list[Entrant]) -> Summary:
        cells = self.cells_of(entrant).values()
        runs = [
            run for (_, each), cell in self.cells.items() if each == entrant for run in cell.runs
        ]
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
            wins=sum(entrant in self.winners(instance, rivals) for instance in self.instances),
        )

    def pairs(self) -> list[Pair]:
        """Of entrants that share a solver, and then of those that share a formulation."""
        ordered = [each for rivals in self.contests.values() for each in rivals.values()]
        related = [
            (a, b)
            for a, b in combinations(ordered, 2)
            if a.solver == b.solver or a.formulation == b.formulation
        ]
        related.sort(key=lambda pair: pair[0].solver != pair[1].solver)
        return [pair for a, b in related if (pair := self._pair(a, b))]

    def _pair(self, a: Entrant, b: Entrant) -> Pair | None:
        cells_a, cells_b = self.cells_of(a), self.cells_of(b)
        shared = [(cell, cells_b[name]) for name, cell in cells_a.items() if name in cells_b]
        if not shared:
            return None

        def log_time(run: Result) -> float:
            return math.log(charged(run))

        logs = np.array([second.mean(log_time) - first.mean(log_time) for first, second in shared])
        ratio, count = math.exp(logs.mean()), len(logs)
        low = high = None
        if count > 1:
            means = np.random.RandomState(0).choice(np.sort(logs), (_RESAMPLES, count)).mean(axis=1)
            low, high = np.exp(np.quantile(means, [0.025, 0.975])).tolist()
        one_solver = len({each.solver for each in self.entrants}) == 1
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
            sentence = (
                f"{faster} is faster than {slower}, by a factor of {max(ratio, 1 / ratio):.2f}."
            )
        else:
            sentence = f"The data shows no difference between {first} and {second}."
        return Pair(first, second, count, ratio, low, high, differs, sentence)

    def warnings(self) -> list[str]:
        """Reasons to doubt that the runs can be compared."""
        aspects: dict[str, Callable[[Result], Any]] = {
            "machines": lambda r: r.machine and ", ".join(f"{k} {v}" for k, v in r.machine.items()),
            "time limits": lambda r: f"{r.time_limit:g} s",
            "deterministic limits": lambda r: f"{r.deterministic_limit or 'none'}",
            "numbers of workers": lambda r: str(r.workers),
            "OR-Tools versions": lambda r: (r.versions or {}).get("ortools"),
        }
        found = []
        for aspect, read in aspects.items():
            if len(values := list(dict.fromkeys(filter(None, map(read, self.results))))) > 1:
                found.append(f"the runs have different {aspect}: {'; '.join(values)}")
        covered = {
            frozenset(name for name, other in self.cells if other == each) for each in self.entrants
        }
        if len(covered) > 1:
            found.append(
                "not all entrants ran on the same instances, so their means aren't comparable; "
                "each pair's ratio uses only the instances that both ran"
            )
        return found


def latest(results: Iterable[Result]) -> list[Result]:
    """Each run once. A failed one gives way to any that finished."""
    finished: dict[tuple[str, str], Result] = {}
    failed: dict[tuple[str, str], Result] = {}
    every = list(results)
    for result in every:
        if result.status == "error" or result.interrupted:
            failed[key_of(result), ""] = result
        else:
            finished[key_of(result), json.dumps(result.machine, sort_keys=True)] = result
    done = {key for key, _ in finished}
    kept = {id(r) for r in finished.values()} | {
        id(r) for (key, _), r in failed.items() if key not in done
    }
    return [result for result in every if id(result) in kept]


def _names(
    results: Sequence[Result],
    name: Callable[[Result], str],
    checksum: Callable[[Result], str | None],
) -> list[str]:
    """One name for one thing: a name that stands for several gets the start of each checksum."""
    meanings = defaultdict(set)
    for result in results:
        meanings[name(result)].add(checksum(result))
    return [
        f"{name(r)}#{(checksum(r) or '')[:6]}" if len(meanings[name(r)]) > 1 else name(r)
        for r in results
    ]


def _solver_labels(results: Sequence[Result]) -> list[str]:
    settings: list[Callable[[Result], str]] = [
        lambda r: "reduced" if r.reduced else "",
        lambda r: f"workers={r.workers}",
        lambda r: " ".join(f"{key}={value}" for key, value in r.params.items()),
    ]
    differing = [read for read in settings if len(set(map(read, results))) > 1]
    return [", ".join(filter(None, [r.solver, *(read(r) for read in differing)])) for r in results]
