"""The tours that could beat the best one, split into cases that are ruled out one by one."""

import math
import threading
from collections.abc import Callable, Iterable
from typing import Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.cut_lp import Certificate
from cpsat_atsp.bounds.cuts import Cut, Side
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.runs.tracker import Tracker


@frozen(eq=False)
class Case:
    """The better tours on all of some `sides`. They weigh `bound` or more.

    `certificate` and `columns` are what mattered to its LP.
    """

    sides: tuple[Side, ...]
    bound: float
    arcs: int
    certificate: Certificate
    columns: tuple[Ints, Ints]
    _alive: NDArray[np.uint8]
    was_searched: bool = False
    can_be_split: bool = True

    @classmethod
    def of(
        cls,
        graph: Candidates,
        sides: tuple[Side, ...],
        certificate: Certificate,
        columns: tuple[Ints, Ints],
    ) -> Self:
        arcs = int(np.count_nonzero(graph.alive))
        return cls(sides, graph.bound, arcs, certificate, columns, np.packbits(graph.alive))

    @property
    def rows(self) -> list[Cut]:
        return list(dict.fromkeys([*self.sides, *self.certificate[1]]))

    def graph(self, whole: Candidates) -> Candidates:
        """Without the arcs that the best tour rules out by now."""
        alive: Mask = np.unpackbits(self._alive, count=whole.n**2).view(bool)
        part = whole.part(alive.reshape(whole.n, whole.n) & whole.alive)
        part.bound = self.bound
        part.certify(*self.certificate)
        return part


class Cases:
    """Every better tour is in one of them, so the least of their bounds is the run's."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._waiting: list[Case] = []
        self._taken: list[Case] = []
        self._lock = threading.Lock()

    def take(self, suits: Callable[[Case], bool], rank: Callable[[Case], float]) -> Case | None:
        """The one of least rank, which the caller must `replace`."""
        with self._lock:
            self._waiting = [case for case in self._waiting if case.bound < self._tracker.cost]
            case = min(filter(suits, self._waiting), key=rank, default=None)
            if case:
                self._waiting.remove(case)
                self._taken.append(case)
            return case

    def replace(self, case: Case | None, parts: Iterable[Case]) -> None:
        """The `parts` have all the better tours of the case. The first case replaces none."""
        with self._lock:
            if case:
                self._taken.remove(case)
            self._waiting += parts
        self._tracker.raise_bound(self.least_bound())

    def least_bound(self, without: Case | None = None) -> float:
        with self._lock:
            others = (case for case in self._waiting + self._taken if case is not without)
            return min((case.bound for case in others), default=math.inf)
