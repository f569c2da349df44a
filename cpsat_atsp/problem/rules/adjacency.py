"""One stop comes straight after another."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Self

from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.rules.kind import Row, Shortcut, Trip, Variables
from cpsat_atsp.problem.rules.pairs import PairRule
from cpsat_atsp.problem.rules.propagation import ImpossibleError, Propagation

_PERMITTED = (
    Shortcut.LABELS
    | Shortcut.CP_SAT
    | Shortcut.FORMULATIONS
    | Shortcut.CERTIFICATE
    | Shortcut.SKIPPED_STOPS
)


class FixedArcs(PairRule):
    """The second comes straight after the first."""

    title = "fixed arcs"
    orders_stops = False

    def permits(self) -> Shortcut:
        # A tour problem forbids the rivals of a fixed arc, and that tells twins apart.
        return _PERMITTED | Shortcut.ORDERED_TWINS

    def without_return(self, has_free_start: bool) -> Self:
        return type(self)(pair for pair in self if pair[1] != 0)

    def violations(self, trip: Trip) -> Iterator[str]:
        legs = set(pairwise([*trip.stops, 0]))
        for a, b in self:
            if (a, b) not in legs:
                yield f"{trip.name(b)} must come straight after {trip.name(a)}"

    def propagate(self, found: Propagation) -> None:
        self.drop_rivals(found.arcs)

    def drop_rivals(self, arcs: Mask) -> None:
        """Those that would take the place of a fixed one."""
        for a, b in self:
            kept = arcs[a, b]
            arcs[a] = arcs[:, b] = False
            arcs[a, b] = kept

    def rows(self, model: Variables) -> Iterator[Row]:
        for a, b in self:
            if set(model.heads(a)) - {b}:
                text = f"{model.name(b)} straight after {model.name(a)}"
                yield Row(model.x[a, b] == 1, "fixed_arc", (a, b), text)


class FixedEdges(PairRule):
    """Either comes straight after the other, as a symmetric file means it."""

    title = "fixed edges"
    orders_stops = False

    def permits(self) -> Shortcut:
        return _PERMITTED

    def without_return(self, has_free_start: bool) -> Self:
        return type(self)(pair for pair in self if 0 not in pair)

    def distinct(self) -> list[tuple[int, int]]:
        """Each edge once, from its lower end, in order."""
        return sorted({(min(pair), max(pair)) for pair in self})

    def digest(self) -> bytes:
        return repr(self.distinct()).encode()

    def violations(self, trip: Trip) -> Iterator[str]:
        legs = set(pairwise([*trip.stops, 0]))
        for a, b in self:
            if (a, b) not in legs and (b, a) not in legs:
                yield f"{trip.name(a)} and {trip.name(b)} must be next to each other"

    def propagate(self, found: Propagation) -> None:
        for a, b in self:
            ways = [arc for arc in ((a, b), (b, a)) if found.arcs[arc]]
            if not ways:
                raise ImpossibleError
            if len(ways) == 1:
                FixedArcs(ways).propagate(found)

    def rows(self, model: Variables) -> Iterator[Row]:
        for a, b in self:
            text = f"{model.name(a)} next to {model.name(b)}"
            yield Row(model.x[a, b] + model.x[b, a] >= 1, "fixed_edge", (a, b), text)
