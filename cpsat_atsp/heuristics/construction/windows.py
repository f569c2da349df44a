"""The windows in which a first route should try to serve the stops."""

import numpy as np

from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.rules.timing.segments import StopWindows

_NEIGHBOURS, _ROUNDS = 12, 3
_ENOUGH_COMPANY = 0.7  # of that in a stop's best window


def all_windows(table: Timetable, latest: Ints | None = None) -> StopWindows:
    """Each stop's windows, up to its own last closing or another."""
    first, spans = table.spans(table.earliest, table.latest if latest is None else latest)
    return StopWindows(first, spans[:, 0].copy(), spans[:, 1].copy())


def preferred_windows(table: Timetable, precedences: list[tuple[int, int]]) -> StopWindows:
    """Those that meet the soft deadlines, leave time for successors, and have company.

    The `precedences` must be in a topological order of their first stops.
    """
    latest = np.where(table.late_weights > 0, table.due, table.latest)
    for a, b in reversed(precedences):
        latest[a] = min(latest[a], latest[b] - table.service[a] - table.travel[a, b])
    return with_company(all_windows(table, latest), table)


def with_company(windows: StopWindows, table: Timetable) -> StopWindows:
    """Drop the windows in which few of a stop's near stops are open, but never its best one.

    A visit then takes a long detour. Early choices of such windows draw others after them, until
    the route crosses the whole map in each part of the day.
    """
    if len(table.gaps):
        near = least_in_rows(table.travel, _NEIGHBOURS)
        for _ in range(_ROUNDS):
            windows = _without_lonely(windows, near)
    return windows


def _without_lonely(windows: StopWindows, near: Ints) -> StopWindows:
    n = len(near)
    stops = np.repeat(np.arange(n), np.diff(windows.first))
    middles = (windows.opens + windows.closes) // 2
    # With times as ranks, one sorted list can hold the windows of all stops.
    times, ranks = np.unique([windows.opens, middles, windows.closes], return_inverse=True)
    opens, middles, closes = ranks.reshape(3, -1)
    asked = near[stops] * len(times) + middles[:, None]
    opened = np.searchsorted(stops * len(times) + opens, asked, side="right")
    closed = np.searchsorted(stops * len(times) + closes, asked, side="left")
    company = (opened - closed).sum(axis=1)
    most = np.zeros(n, np.int64)
    np.maximum.at(most, stops, company)
    kept = company >= _ENOUGH_COMPANY * most[stops]
    first = np.searchsorted(stops[kept], np.arange(n + 1))
    return StopWindows(first, windows.opens[kept], windows.closes[kept])
