"""What one run is charged, and the repeats of one entrant on one instance."""

from collections.abc import Callable
from statistics import fmean, median, median_high

from attrs import frozen

from cpsat_atsp.runs.result import Result

_SHORTEST = 0.001


def charged(result: Result) -> float:
    """A run without a proof is charged its whole limit, however it ended."""
    seconds = max(_SHORTEST, min(result.seconds, result.time_limit))
    return seconds if result.proven else result.time_limit


def gap_of(result: Result) -> float:
    """A run without a tour or a bound has a gap of 100%."""
    return 0.0 if result.proven else 1.0 if result.gap is None else result.gap


def needed_search(result: Result) -> bool:
    """False if it was settled before any formulation had a say."""
    return result.closed_by in (None, "search")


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
