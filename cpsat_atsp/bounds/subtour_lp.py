"""The LP with rows (6)."""

import math
from collections.abc import Iterable

import numpy as np

from cpsat_atsp.bounds.arc_lp import ZERO, ArcLp
from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.runs.clock import Clock


class SubtourLp(ArcLp):
    """A unit also leaves each of the sets added."""

    def __init__(self, n: int, clock: Clock) -> None:
        super().__init__(n, clock)
        self.sets: Mask = np.empty((0, n), bool)
        self._known: set[bytes] = set()

    @property
    def tight_sets(self) -> Mask:
        return self.sets[: len(self.prices)][self.prices > ZERO]

    def certificate(self, unit: float) -> tuple[Floats, Mask, Floats]:
        """The arguments of `Candidates.certify`, for costs that were divided by `unit`."""
        into = self.duals[self.n : 2 * self.n]
        return into * unit, self.sets[: len(self.prices)], self.prices * unit

    def add_arcs(self, tails: Ints, heads: Ints, costs: Floats) -> None:
        first = len(self._columns)
        super().add_arcs(tails, heads, costs)
        for number, arc in np.argwhere(self.sets[:, tails] > self.sets[:, heads]).tolist():
            self._rows[2 * self.n + number].SetCoefficient(self._columns[first + arc], 1)

    def add_sets(self, sets: Iterable[list[int]]) -> int:
        """How many of them are new."""
        added = []
        for nodes in sets:
            inside = np.zeros(self.n, bool)
            inside[nodes] = True
            if 2 * len(nodes) + inside[0] > self.n:  # the rest of the nodes make the same row
                inside = ~inside
            if (key := np.packbits(inside).tobytes()) not in self._known:
                self._known.add(key)
                row = self._solver.Constraint(1.0, math.inf)
                for arc in np.flatnonzero(inside[self.tails] > inside[self.heads]).tolist():
                    row.SetCoefficient(self._columns[arc], 1)
                self._rows.append(row)
                added.append(inside)
        self.sets = np.vstack([self.sets, *added])
        return len(added)
