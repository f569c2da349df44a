"""The times along a route, in the user's own decimals. The solvers' ticks play no part here."""

import math
from bisect import bisect_left
from decimal import Context, Decimal
from typing import NamedTuple

from cpsat_atsp.problem.rules.kind import Trip
from cpsat_atsp.problem.rules.timetable import FLOAT_NOISE
from cpsat_atsp.problem.rules.timing.hours import Hours
from cpsat_atsp.problem.rules.timing.spans import Window

EXACT = Context(prec=60)


class Visit(NamedTuple):
    """The times at one stop, as users see them."""

    arrival: float
    start: float
    departure: float


class ExactVisit(NamedTuple):
    """The times at one node, and how far the floats that they came from may be off."""

    node: int
    arrival: Decimal
    start: Decimal
    departure: Decimal
    noise: float
    passed: float = -math.inf  # under shifts, the last pause that the windows so far show is over

    def shown(self) -> Visit:
        return Visit(*map(self._shown, (self.arrival, self.start, self.departure)))

    def _shown(self, time: Decimal) -> float:
        value = float(f"{time:.14g}") if self.noise else float(time)
        return int(value) if value.is_integer() else value


def schedule(hours: Hours, trip: Trip, departure: Decimal) -> list[ExactVisit]:
    """For each stop from node 0, and for the return. Each service starts as soon as it can.

    A stop that has closed for good is served on arrival, and so starts late.
    """
    path = [*trip.stops, 0] if len(trip.stops) > 1 else list(trip.stops)
    travel = trip.costs_along(path) if hours.times is None else hours.times[path[:-1], path[1:]]
    now, noise = departure, noise_in(float(departure))
    pauses = hours.pauses
    passed = pauses.last_passed(0, float(now), -math.inf) if pauses else -math.inf
    visits = [ExactVisit(0, now, now, now, noise, passed)]
    for node, leg in zip(path[1:], travel.tolist(), strict=True):
        arrival = EXACT.add(now, as_decimal(leg))
        windows = windows_on_arrival(hours, node)
        if pauses:
            windows = pauses.still_open(node, windows, passed)
        start, noise = _start(windows, arrival, noise + noise_in(leg))
        if pauses:
            passed = pauses.last_passed(node, float(start), passed)
        service = hours.service[node] if node else 0
        now = EXACT.add(start, as_decimal(service))
        visits.append(ExactVisit(node, arrival, start, now, noise, passed))
        noise += noise_in(service)
    return visits


def on_the_clock(hours: Hours, visits: list[ExactVisit]) -> list[Visit]:
    """The times that users see. Work that could begin only as a shift ends begins with the next."""
    if (pauses := hours.pauses) is None:
        return [visit.shown() for visit in visits]
    calendar, shown = pauses.calendar, list[Visit]()
    for visit in visits:
        arrival, start, departure = visit.shown()
        has_work = visit.departure > visit.start
        begins = pauses.closing_time(visit.node, start) if has_work else calendar.first_at(start)
        arrives = max([calendar.first_at(arrival), *(each.departure for each in shown[-1:])])
        begins = max(begins, arrives, calendar.last_at(visit.passed))
        shown.append(Visit(arrives, begins, max(begins, calendar.first_at(departure))))
    leaves = calendar.last_at(visits[0].shown().departure)
    if len(shown) > 1 and shown[1].start < leaves:
        leaves = shown[0].departure  # its first stop is served at once, before the pause
    shown[0] = Visit(leaves, leaves, leaves)
    return [each._replace(arrival=max(each.arrival, leaves)) for each in shown]


def windows_on_arrival(hours: Hours, node: int) -> list[Window]:
    """The windows that a leg can end in. The return to node 0 never waits."""
    return hours.of_stop(node) if node else [(-math.inf, float(hours.latest[0]))]


def _start(windows: list[Window], arrival: Decimal, noise: float) -> tuple[Decimal, float]:
    """When service starts, and the noise in that time."""
    noise = max(noise, noise_in(windows[0][0]))

    def is_not_missed(window: Window) -> bool:
        return not is_past(arrival, window[1], noise)

    number = bisect_left(windows, True, hi=len(windows) - 1, key=is_not_missed)
    opens = windows[number][0]
    if arrival >= as_decimal(opens):
        return arrival, noise
    return as_decimal(opens), noise_in(opens) if number else noise


def is_past(time: Decimal, limit: float, noise: float) -> bool:
    """Whether the time is later than the limit, by more than the noise in both."""
    return EXACT.subtract(time, as_decimal(limit)) > noise + noise_in(limit)


def as_decimal(number: float) -> Decimal:
    """The number as the user wrote it."""
    return Decimal(repr(float(number)))


def noise_in(number: float) -> float:
    """How far a float may be off: not at all as people type it, but a third of a minute is."""
    is_typed = float(f"{number:.14g}") == number or float(number).is_integer()
    return 0.0 if is_typed else FLOAT_NOISE * abs(number)
