"""Each stop is served within its time window."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Self

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.problem.rules.kind import Row, RuleKind, Shortcut, Trip, Variables, places_in
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timing.departures import departure_for
from cpsat_atsp.problem.rules.timing.hours import Hours
from cpsat_atsp.problem.rules.timing.narrowing import propagate_windows
from cpsat_atsp.problem.rules.timing.rows import window_rows
from cpsat_atsp.problem.rules.timing.schedule import (
    EXACT,
    ExactVisit,
    Visit,
    as_decimal,
    is_past,
    on_the_clock,
    schedule,
)

NEVER_OPEN = "is open only outside the route's working time"


@frozen(eq=False, slots=False)
class Windows(Hours, RuleKind):
    """The stops' hours as a rule."""

    title = "time windows"

    def permits(self) -> Shortcut:
        own = Shortcut.LABELS | Shortcut.CP_SAT | Shortcut.FORMULATIONS | Shortcut.SKIPPED_STOPS
        # Twins are ordered by their first opening and last closing, which hide the gaps.
        return own if self.gaps else own | Shortcut.ORDERED_TWINS

    def violations(self, trip: Trip) -> Iterator[str]:
        for visit in self._missed_visits(trip):
            name = trip.name(visit.node)
            if self._is_never_open(visit.node):
                yield f"{name} {NEVER_OPEN}"
            else:
                limit, time = self.deadline_texts(visit.node, float(visit.start), visit.passed)
                yield f"{name} {limit}, and the tour has {time}"

    def missed_deadlines(self, trip: Trip) -> dict[int, float]:
        """The nodes that are served after they have closed for good, and how long after."""
        delays = {}
        for visit in self._missed_visits(trip):
            delay = EXACT.subtract(visit.start, as_decimal(self.latest[visit.node]))
            delays[visit.node] = 0 if self._is_never_open(visit.node) else max(float(delay), 0)
        return delays

    def _missed_visits(self, trip: Trip) -> Iterator[ExactVisit]:
        for visit in schedule(self, trip, as_decimal(self.first_departure))[1:]:
            closes = float(self.latest[visit.node])
            has_closed = self.pauses and self.pauses.has_closed(visit.node, closes, visit.passed)
            if has_closed or is_past(visit.start, closes, visit.noise):
                yield visit

    def _is_never_open(self, node: int) -> bool:
        return self.pauses is not None and node in self.pauses.never_open

    def reordered(self, order: Sequence[int]) -> Self:
        stops, place = list(order), places_in(order)
        return evolve(
            self,
            earliest=self.earliest[stops],
            latest=self.latest[stops],
            service=self.service[stops],
            gaps=tuple((place[node], first, last) for node, first, last in self.gaps),
            finishing={place[node]: own for node, own in self.finishing.items()},
            pauses=self.pauses and self.pauses.renumbered(place),
            due=None if self.due is None else self.due[stops],
            times=None if self.times is None else self.times[np.ix_(stops, stops)],
        )

    def without_return(self, has_free_start: bool) -> Self:
        earliest, latest, service = self.earliest.copy(), self.latest.copy(), self.service.copy()
        latest[0] = np.inf
        if has_free_start:
            earliest[0], service[0] = -np.inf, 0
        times = None if self.times is None else self.times.copy()
        if times is not None:
            times[:, 0] = 0
            if has_free_start:
                times[0] = 0
        return evolve(self, earliest=earliest, latest=latest, service=service, times=times)

    def digest(self) -> bytes:
        arrays = self.earliest, self.latest, self.service, self.times, self.due
        # Adding 0 turns -0.0 into 0.0.
        parts = [(each + 0.0).astype("<f8").tobytes() for each in arrays if each is not None]
        if self.leaves_when_needed:
            parts.append(b"dated")
        if self.gaps:
            parts.append(repr(sorted(self.gaps)).encode())
        if self.leave_at is not None:
            parts.append(repr(self.leave_at).encode())
        if shifts := self.pauses.calendar.shifts if self.pauses else self.shifts:
            parts.append(repr((shifts, self.origin, sorted(self.finishing.items()))).encode())
        return b"".join(parts)

    def propagate(self, found: Propagation) -> None:
        propagate_windows(found)

    def rows(self, model: Variables) -> Iterator[Row]:
        return window_rows(self, model)

    def visits(self, trip: Trip, goal: str = COST) -> list[Visit]:
        """The clock times at each stop from node 0, and at the return, in the user's unit."""
        departure = departure_for(self, trip, goal)
        return on_the_clock(self, schedule(self, trip, departure))

    def lateness(self, trip: Trip) -> list[tuple[int, Decimal]]:
        """Each node after the departure, and how long after its soft deadline it is served."""
        late = []
        for visit in schedule(self, trip, as_decimal(self.first_departure))[1:]:
            due = self.deadline(visit.node)
            is_late = is_past(visit.start, due, visit.noise)
            delay = EXACT.subtract(visit.start, as_decimal(due)) if is_late else Decimal(0)
            late.append((visit.node, delay))
        return late

    def with_soft_deadlines(self, nodes: Sequence[int]) -> Self:
        """The same hours, in which these nodes' last windows never close, and have a `due`."""
        latest, due = self.latest.copy(), np.full(len(self.latest), np.inf)
        due[nodes] = latest[nodes]
        latest[nodes] = np.inf
        return evolve(self, latest=latest, due=due)

    def duration(self, trip: Trip, goal: str) -> Decimal:
        """The time from the departure that suits the goal until the return."""
        departure = departure_for(self, trip, goal)
        return EXACT.subtract(schedule(self, trip, departure)[-1].arrival, departure)
