"""The one layout of windows, and the one way to join times, for every kernel.

A time segment sums up a path, so that joining two paths takes constant time (Vidal, Crainic,
Gendreau and Prins 2013). A path that reaches a stop too late goes back to its closing time, and
the difference is its time warp (Nagata, Bräysy and Dullaert 2010). All times are in ticks, and are
starts of service. The checker in `schedule.py` shares nothing with this.
"""

from typing import NamedTuple

import numpy as np

from cpsat_atsp.problem.kernels import IntVector, helper


class StopWindows(NamedTuple):
    """Stop k's windows are entries `first[k]` to `first[k + 1] - 1`, in the order of time."""

    first: IntVector
    opens: IntVector
    closes: IntVector

    @classmethod
    def one_each(cls, opens: IntVector, closes: IntVector) -> "StopWindows":
        """One window for each stop, so that a stop's number is also its window's."""
        first = np.arange(len(opens) + 1, dtype=np.int64)
        return cls(first, np.array(opens, np.int64), np.array(closes, np.int64))


class TimeSegment(NamedTuple):
    """What a path's windows and legs mean for the paths before it and after it."""

    earliest: int  # a start at its first stop before this only adds waiting
    latest: int  # and one after this adds time warp
    span: int  # from any start between those two until the start at its last stop
    waiting: int  # that no choice of start avoids
    time_warp: int  # likewise


@helper
def visit(opens: int, closes: int) -> TimeSegment:
    """The segment of one stop, served in this window."""
    return TimeSegment(opens, closes, 0, 0, 0)


@helper
def joined(first: TimeSegment, leg: int, second: TimeSegment) -> TimeSegment:
    """The segment of one path, a leg, and another path."""
    until_second = first.span + leg
    # Even the latest start reaches the second path too early, or even the earliest too late.
    waiting = max(0, second.earliest - until_second - first.latest)
    time_warp = max(0, first.earliest + until_second - second.latest)
    # The start must suit both paths. Where none does, it is the one that comes nearest.
    earliest = max(first.earliest, second.earliest - until_second) - waiting
    latest = min(first.latest, second.latest - until_second) + time_warp
    return TimeSegment(
        earliest,
        latest,
        until_second + waiting - time_warp + second.span,
        first.waiting + waiting + second.waiting,
        first.time_warp + time_warp + second.time_warp,
    )


@helper
def served(arrival: int, opens: int, closes: int) -> tuple[int, int]:
    """The start of service and its time warp: `joined`, for a path whose departure is fixed."""
    start = max(arrival, opens)
    return min(start, closes), max(0, start - closes)


@helper
def earliest_end(segment: TimeSegment) -> int:
    """The earliest start of service at the path's last stop."""
    return segment.earliest + segment.span


@helper
def latest_end(segment: TimeSegment) -> int:
    """How far a later departure can put off the start at the path's last stop."""
    return segment.latest + segment.span


@helper
def first_open_window(windows: StopWindows, stop: int, arrival: int) -> int:
    """The first of a stop's windows that hasn't closed on arrival, or else the end of its list."""
    low = windows.first[stop]
    high = windows.first[stop + 1]
    while low < high:
        middle = (low + high) // 2
        if windows.closes[middle] < arrival:
            low = middle + 1
        else:
            high = middle
    return low
