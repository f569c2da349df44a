"""Apply a time of departure and shifts to a route's hours, so that the solver needs no clock.

`clock_hours` settles what each window means in clock time. `in_working_time` then takes the pauses
out of a tour problem, which leaves ordinary windows.
"""

import math
from typing import NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.data import InstanceData
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.inputs.prices import is_time
from cpsat_atsp.problem.measures.calendars import Calendar
from cpsat_atsp.problem.measures.shifts import DAY, Shifts
from cpsat_atsp.problem.rules.timing.pauses import Pauses
from cpsat_atsp.problem.rules.timing.spans import StatedSpan, Window, merged_windows, overlaps
from cpsat_atsp.problem.rules.windows import Windows


def clock_hours(hours: Windows, start: int | None) -> Windows:
    """The windows that service must start in, for a route from this stop."""
    if hours.leave_at is not None and start is not None:
        hours = evolve(hours, leave_at=_within_the_night(hours, hours.leave_at, start))
    if hours.shifts:
        hours = _in_the_zone_of(hours.shifts, hours)
        hours = _with_mornings_after_the_night(hours, start)
        hours = _with_work_that_pauses(evolve(hours, by_the_clock=True))
    if hours.leave_at is not None and start is not None:
        hours = hours.with_windows({start: [(hours.leave_at, float(hours.latest[start]))]})
    return hours


def calendar_of(hours: Windows) -> Calendar:
    """For hours that `clock_hours` gave."""
    assert hours.shifts and hours.unit
    return Calendar(hours.shifts, hours.origin, hours.unit.size)


def zone_note(hours: Windows) -> str | None:
    """Which zone the shifts are taken in, where the dates have one and the shifts name none."""
    if not (hours.shifts and hours.origin and hours.origin.tzinfo) or hours.shifts.zone:
        return None
    zone = hours.origin.tzname()
    return (
        f"the shifts are taken in {zone}; for another zone, end them with one such as Europe/Berlin"
    )


def _within_the_night(hours: Windows, leave_at: float, start: int) -> float:
    """Where the start is open from 22:00 to 06:00, a departure at 01:00 is on the next day."""
    if hours.origin or not hours.clock_size:
        return leave_at
    day, opens, closes = DAY / hours.clock_size, hours.earliest[start], hours.latest[start]
    is_in_the_morning = leave_at < opens < day and leave_at + day <= closes < opens + day
    return leave_at + day if is_in_the_morning else leave_at


def _in_the_zone_of(shifts: Shifts, hours: Windows) -> Windows:
    """Refuse shifts that can't be laid on these times."""
    if not is_time(hours.unit):
        raise InputError(
            "shifts need the unit of the travel times: give --time-unit (time_unit=) "
            "seconds, minutes or hours, or if the costs are distances --speed (speed=)"
        )
    if hours.origin is None and not shifts.is_daily:
        raise InputError(
            "the shifts differ by the day of the week, and no time has a date; "
            "give one, as in --leave-at '2027-01-04 06:00' (leave_at=)"
        )
    if shifts.zone is None:
        if len(hours.offsets) > 1:
            raise InputError(
                "the times have several offsets from UTC, so the shifts need their zone: "
                "end them with its name, as in 'Mon-Fri 06:00-22:00 Europe/Berlin'"
            )
        return hours
    if hours.origin is None or hours.origin.tzinfo is None:
        raise InputError(
            "the shifts name a zone, and the other times have none; leave it out, "
            "or write each time with its offset, as 2027-03-09 08:30+01:00"
        )
    try:
        return evolve(hours, origin=hours.origin.astimezone(shifts.zone))
    except OverflowError:
        raise InputError(f"the date {hours.origin.date()} is too far off for a zone") from None


def _with_mornings_after_the_night(hours: Windows, start: int | None) -> Windows:
    """Without dates, a route that leaves on a night shift meets the early hours on the next day."""
    assert hours.shifts
    if hours.origin or not (hours.clock_size and hours.shifts.night_ends):
        return hours
    day, night_ends = DAY / hours.clock_size, hours.shifts.night_ends / hours.clock_size
    leaves = hours.leave_at
    if leaves is None and start is not None and hours.earliest[start] > -math.inf:
        leaves = float(hours.earliest[start])
    if leaves is None:
        leaves = hours.shifts.first_begins / hours.clock_size
    if not night_ends <= leaves < day:
        return hours

    def moved(opens: float, closes: float) -> Window:
        is_over = closes < leaves or (closes == math.inf and 0 < opens < leaves)
        return (opens + day, closes + day) if is_over and opens < night_ends else (opens, closes)

    windows = {}
    for node in range(len(hours.earliest)):
        own = [moved(*window) for window in hours.of_stop(node)]
        windows[node] = merged_windows(own) or own
    finishing = {
        node: tuple(
            tuple(StatedSpan(*moved(opens, closes), work) for opens, closes, work in group)
            for group in groups
        )
        for node, groups in hours.finishing.items()
    }
    return evolve(hours.with_windows(windows), finishing=finishing)


def _with_work_that_pauses(hours: Windows) -> Windows:
    """Work that must finish by a time has to start earlier if a pause falls into it."""
    calendar, windows = calendar_of(hours), {}
    for node, groups in hours.finishing.items():
        own = [(-math.inf, math.inf)]
        for group in groups:
            starts = [(opens, calendar.latest_start(closes, work)) for opens, closes, work in group]
            own = overlaps(own, starts)
        windows[node] = own
    return hours.with_windows(windows)


def from_the_departure(hours: Windows) -> Windows:
    """A tour problem's hours, in which node 0 opens when the route may leave."""
    leaves = hours.leave_at
    if leaves is None and hours.shifts and hours.origin is None and hours.earliest[0] == -math.inf:
        leaves = hours.shifts.first_begins / (hours.clock_size or 1)
    if leaves is None:
        return hours
    return evolve(hours.with_windows({0: [(leaves, float(hours.latest[0]))]}), leave_at=None)


class _Span(NamedTuple):
    """A window in working time."""

    opens: float
    closes: float
    opens_after_a_pause: bool
    closes_before_a_pause: bool


def in_working_time(hours: Windows, problem: InstanceData) -> Windows:
    """The hours of a tour problem, without the time between its shifts."""
    calendar = calendar_of(hours)
    departure = _span(calendar, hours.of_stop(0)[0])
    windows, opening_after, closing_before, never_open = {}, {}, {}, set()
    for node in range(problem.n):
        stated = [_span(calendar, window) for window in hours.of_stop(node)]
        spans = _joined([span for span in stated if not _is_all_time_off(span, departure)])
        if not spans:
            never_open.add(node)
            spans = [_Span(stated[0].closes, stated[0].closes - 1, True, False)]
        windows[node] = [(span.opens, span.closes) for span in spans]
        opening_after[node] = frozenset(k.opens for k in spans if k.opens_after_a_pause)
        closing_before[node] = frozenset(k.closes for k in spans if k.closes_before_a_pause)
    pauses = Pauses(calendar, opening_after, closing_before, frozenset(never_open))
    pauses = evolve(pauses, can_be_crossed=_can_be_crossed(pauses, hours, problem))
    due = None
    if hours.due is not None:
        due = np.array([calendar.working(time) for time in hours.due.tolist()])
        pauses = _with_soft_closings(pauses, hours)
    return evolve(hours.with_windows(windows), due=due, shifts=None, pauses=pauses)


def _span(calendar: Calendar, window: Window) -> _Span:
    opens, closes = window
    is_after, _ = calendar.pause_around(opens)
    _, is_before = calendar.pause_around(closes)
    return _Span(calendar.working(opens), calendar.working(closes), is_after, is_before)


def _is_all_time_off(span: _Span, departure: _Span) -> bool:
    """Whether it closes in a pause in which it opened, or in which the route is still to leave."""
    openings = (each.opens for each in (span, departure) if each.opens_after_a_pause)
    return span.closes_before_a_pause and span.closes in openings


def _joined(spans: list[_Span]) -> list[_Span]:
    """Two windows with only a pause between them are one."""
    joined: list[_Span] = []
    for span in spans:
        if joined and span.opens <= joined[-1].closes:
            first = joined.pop()
            span = span._replace(opens=first.opens, opens_after_a_pause=first.opens_after_a_pause)
        joined.append(span)
    return joined


def _can_be_crossed(pauses: Pauses, hours: Windows, problem: InstanceData) -> bool:
    """Whether a stop that opens after a pause takes no time, and nor does a leg from it."""
    closings = frozenset[float]().union(*pauses.closing_before.values())
    instant = [
        node
        for node, openings in pauses.opening_after.items()
        if node and not hours.service[node] and openings & closings
    ]
    if not instant:
        return False
    travel = problem.costs if hours.times is None else hours.times
    takes_no_time = problem.allowed[instant] & (travel[instant] == 0)
    if not pauses.closing_before[0]:
        takes_no_time[:, 0] = False
    return bool(takes_no_time.any())


def _with_soft_closings(pauses: Pauses, hours: Windows) -> Pauses:
    """So that service which is just in time is shown before its deadline, and not after a pause."""
    closings = dict(pauses.closing_before)
    for node, own in closings.items():
        span = _span(pauses.calendar, (-math.inf, hours.deadline(node)))
        if span.closes_before_a_pause:
            closings[node] = own | {span.closes}
    return evolve(pauses, closing_before=closings)
