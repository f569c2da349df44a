"""When a given route leaves its start."""

import math
from bisect import bisect_left, bisect_right
from decimal import Decimal, localcontext
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from cpsat_atsp.problem.rules.goal import DURATION
from cpsat_atsp.problem.rules.kind import Trip
from cpsat_atsp.problem.rules.timing.hours import Hours
from cpsat_atsp.problem.rules.timing.schedule import (
    EXACT,
    as_decimal,
    noise_in,
    schedule,
    windows_on_arrival,
)


def departure_for(hours: Hours, trip: Trip, goal: str) -> Decimal:
    """The start's earliest time, unless the goal or the lack of such a time asks for another."""
    with localcontext(EXACT):
        if goal == DURATION:
            return _shortest_departure(hours, trip)
        if hours.leaves_when_needed:
            return _needed_departure(hours, trip)
    return as_decimal(hours.first_departure)


class _Stretch(NamedTuple):
    """A range of departures that have all `waited` equally long so far.

    They start the current service between `first` and `last`. Those times leave out the legs so
    far, so that only a window changes a stretch.
    """

    first: Decimal
    last: Decimal
    waited: Decimal


def _shortest_departure(hours: Hours, trip: Trip) -> Decimal:
    """The earliest of the departures that make the route shortest.

    Leaving later never means arriving sooner. So the stretches stay in order, and each window adds
    at most one to them.
    """
    earliest = as_decimal(hours.first_departure)
    stretches = [_Stretch(earliest, as_decimal(math.inf), Decimal(0))]
    legs = Decimal(0)
    for before, visit in pairwise(schedule(hours, trip, earliest)):
        legs += visit.arrival - before.start
        served: list[_Stretch] = []
        for opens, closes in windows_on_arrival(hours, visit.node):
            noise = Decimal(visit.noise + noise_in(closes))
            served += _within(stretches, as_decimal(opens) - legs, as_decimal(closes) - legs, noise)
        stretches = served
    if not stretches:  # the route is late whenever it leaves
        departure = earliest
    else:
        best = min(stretches, key=attrgetter("waited", "first"))
        departure = best.first - best.waited
    return Decimal(0) if hours.leaves_when_needed and departure == earliest else departure


def _within(
    stretches: list[_Stretch], opens: Decimal, closes: Decimal, noise: Decimal
) -> list[_Stretch]:
    """The parts of the stretches that one window serves."""
    if opens > closes + noise:
        return []
    too_early = bisect_left(stretches, opens, key=attrgetter("last"))
    not_late = bisect_right(stretches, closes + noise, key=attrgetter("first"))
    served = stretches[too_early:not_late]
    if served:
        served[0] = served[0]._replace(first=max(served[0].first, opens))
        end = served[-1]
        served[-1] = end._replace(last=max(end.first, min(end.last, closes)))
    if too_early and not (served and served[0].first == opens):
        # Of the departures that have to wait, the last one waits least.
        early = stretches[too_early - 1]
        served.insert(0, _Stretch(opens, opens, early.waited + opens - early.last))
    return served


def _needed_departure(hours: Hours, trip: Trip) -> Decimal:
    """The one that reaches the first window as it opens, or as late as the deadlines allow."""
    earliest, delay = as_decimal(hours.first_departure), as_decimal(math.inf)
    for visit in schedule(hours, trip, earliest)[1:]:
        if visit.start > visit.arrival:
            delay = min(delay, visit.start - visit.arrival)
            break
        closings = [closes for _, closes in hours.of_stop(visit.node)]
        closings[-1] = min(closings[-1], hours.deadline(visit.node))
        deadlines = map(as_decimal, closings)
        deadline = next((each for each in deadlines if each >= visit.arrival), visit.arrival)
        delay = min(delay, deadline - visit.arrival)
    return earliest + delay if delay.is_finite() else Decimal(0)
