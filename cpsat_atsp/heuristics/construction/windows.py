"""The windows in which a first route should try to serve the stops."""

import numpy as np

from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.rules.timing.segments import StopWindows

_NEIGHBOURS, _ROUNDS = 12, 3
_ENOUGH_COMPANY = 0.7  # of that in a stop's best window
_MANY_UNDECIDED = 0.2  # of all stops
_SHARE_OF_WAITING = 0.2  # that counts against a stop, on a trial route


def all_windows(table: Timetable, latest: Ints | None = None) -> StopWindows:
    """Each stop's windows, up to its own last closing or another."""
    first, spans = table.spans(table.earliest, table.latest if latest is None else latest)
    return StopWindows(first, spans[:, 0].copy(), spans[:, 1].copy())


def preferred_windows(
    table: Timetable, precedences: list[tuple[int, int]], pace: float
) -> StopWindows:
    """Those that meet the soft deadlines, leave time for successors, and have company.

    The `precedences` must be in a topological order of their first stops.
    """
    latest = np.where(table.late_weights > 0, table.due, table.latest)
    for a, b in reversed(precedences):
        latest[a] = min(latest[a], latest[b] - table.service[a] - table.travel[a, b])
    return with_company(all_windows(table, latest), table, pace)


def with_company(windows: StopWindows, table: Timetable, pace: float | None = None) -> StopWindows:
    """Drop the windows in which few of a stop's near stops are open, but never its best one.

    A visit then takes a long detour. Early choices of such windows draw others after them, until
    the route crosses the whole map in each part of the day.

    Where whole districts have the same choice, company settles nothing. With a `pace`, a trial
    route then chooses, and each stop follows the most of its neighbours.
    """
    if not len(table.gaps):
        return windows
    near = least_in_rows(table.travel, _NEIGHBOURS)
    for _ in range(_ROUNDS):
        windows = _without_lonely(windows, windows, near)
    if pace is None or np.mean(np.diff(windows.first) > 1) < _MANY_UNDECIDED:
        return windows
    chosen = _on_a_trial_route(windows, table, pace)
    for _ in range(_ROUNDS):
        chosen = _without_lonely(windows, chosen, near)
    return chosen


def _without_lonely(windows: StopWindows, of_others: StopWindows, near: Ints) -> StopWindows:
    middles = (windows.opens + windows.closes) // 2
    stops, others = _owners(windows), _owners(of_others)
    # With times as ranks, one sorted list can hold the windows of all stops.
    times = np.unique(np.concatenate([middles, of_others.opens, of_others.closes]))

    def keys(owners: Ints, moments: Ints) -> Ints:
        return owners * len(times) + np.searchsorted(times, moments)

    asked = keys(near[stops], middles[:, None])
    opened = np.searchsorted(keys(others, of_others.opens), asked, side="right")
    closed = np.searchsorted(keys(others, of_others.closes), asked, side="left")
    company = (opened - closed).sum(axis=1)
    most = np.zeros(len(near), np.int64)
    np.maximum.at(most, stops, company)
    return _only(windows, company >= _ENOUGH_COMPANY * most[stops])


def _on_a_trial_route(windows: StopWindows, table: Timetable, pace: float) -> StopWindows:
    """The windows in which going on to the nearest open stop serves any.

    Such a route is long, so its travel takes only `pace` times its time.
    """
    is_used = np.zeros(len(windows.opens), bool)
    stops = 1 + np.flatnonzero(np.diff(windows.first)[1:])
    upcoming = windows.first[stops]  # each one's first window that hasn't closed
    here, now = 0, float(table.earliest[0])
    while stops.size:
        if (has_closed := windows.closes[upcoming] < now).any():
            upcoming = upcoming + has_closed
            is_left = upcoming < windows.first[stops + 1]
        else:
            legs = table.service[here] + pace * table.travel[here, stops]
            waits = (windows.opens[upcoming] - now - legs).clip(0)
            chosen = (legs + _SHARE_OF_WAITING * waits).argmin()
            here, now = stops[chosen], now + legs[chosen] + waits[chosen]
            is_used[upcoming[chosen]] = True
            is_left = stops != here
        stops, upcoming = stops[is_left], upcoming[is_left]
    return _only(windows, is_used)


def _owners(windows: StopWindows) -> Ints:
    return np.repeat(np.arange(len(windows.first) - 1), np.diff(windows.first))


def _only(windows: StopWindows, kept: Mask) -> StopWindows:
    first = np.searchsorted(_owners(windows)[kept], np.arange(len(windows.first)))
    return StopWindows(first, windows.opens[kept], windows.closes[kept])
