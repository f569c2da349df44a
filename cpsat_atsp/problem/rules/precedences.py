"""One stop comes somewhere before another."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Self

import numpy as np

from cpsat_atsp.problem.rules.kind import Row, Shortcut, Trip, Variables, as_array
from cpsat_atsp.problem.rules.pairs import PairRule
from cpsat_atsp.problem.rules.propagation import ImpossibleError, Propagation, through


class Precedences(PairRule):
    """The first comes somewhere before the second."""

    title = "precedences"

    def permits(self) -> Shortcut:
        return (
            Shortcut.ORDERED_TWINS
            | Shortcut.LABELS
            | Shortcut.CP_SAT
            | Shortcut.FORMULATIONS
            | Shortcut.SKIPPED_STOPS
        )

    def without_return(self, has_free_start: bool) -> Self:
        return self

    def violations(self, trip: Trip) -> Iterator[str]:
        place = {node: k for k, node in enumerate(trip.stops)}
        for a, b in self:
            if a in place and b in place and place[a] > place[b]:
                yield f"{trip.name(a)} must come before {trip.name(b)}"

    def propagate(self, found: Propagation) -> None:
        """Close the precedences, and drop the arcs that go against one or jump over a stop."""
        before = found.before
        before[tuple(as_array(self))] = True
        before[0] = False
        if not before.any():
            return
        while ((between := through(before, before)) & ~before).any():
            found.checkpoint()
            before |= between
        if before.diagonal().any():
            raise ImpossibleError
        found.arcs &= ~before.T & ~between
        found.arcs[0] &= ~before.any(axis=0)
        found.arcs[:, 0] &= ~before.any(axis=1)

    def rows(self, model: Variables) -> Iterator[Row]:
        known = model.known
        is_untimed = known is not None and model.timetable is None
        pairs = np.argwhere(known.direct).tolist() if known and is_untimed else self._essential()
        for a, b in pairs:
            if not (known and known.quickest[a, b]):  # or else the start times see to it
                order, text = model.order, f"{model.name(a)} before {model.name(b)}"
                yield Row(bool(b) and order[b] >= order[a] + 1, "before", (a, b), text)

    def _essential(self) -> list[list[int]]:
        """Without those that follow from two others, or from the depot being first."""
        pairs = as_array(self)
        stated = np.zeros((pairs.max(initial=0) + 1,) * 2, bool)
        stated[tuple(pairs)] = True
        stated[0] = False
        follows = through(stated, stated)
        try:
            TopologicalSorter({b: np.flatnonzero(stated[:, b]).tolist() for _, b in self}).prepare()
        except CycleError:
            follows[:] = False
        return np.argwhere(stated & ~follows).tolist()
