"""When each stop is open, and how long it takes, in the user's own numbers."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from cpsat_atsp.problem.arrays import Floats, Mask
from cpsat_atsp.problem.measures.clock_times import clock_text
from cpsat_atsp.problem.measures.shifts import Shifts
from cpsat_atsp.problem.measures.units import Unit
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.rules.timing.pauses import Pauses
from cpsat_atsp.problem.rules.timing.spans import StatedSpan, Window

_LONG_BEFORE = 2**31  # seconds, which reaches back to where Unix times begin


@frozen(eq=False, slots=False)
class Hours:
    """For each stop. No limit is infinite, and `times` is None where the costs are the times.

    A stop with several windows has `gaps`: its number, and two times between which it is closed.
    In a tour problem, a deadline that may be missed is in `due` and not in `latest`.
    """

    earliest: Floats
    latest: Floats
    service: Floats
    times: Floats | None = None
    unit: Unit | None = None
    by_the_clock: bool = False  # and not as plain numbers
    origin: datetime | None = None  # the midnight that they count from, if they have dates
    gaps: tuple[tuple[int, float, float], ...] = ()
    due: Floats | None = None
    # The groups of windows of each stop whose work must finish in one, which shifts can move.
    finishing: Mapping[int, tuple[tuple[StatedSpan, ...], ...]] = field(factory=dict)
    offsets: frozenset[timedelta] = frozenset()  # from UTC, that the dates were given with
    # A route applies these two to its tour problem: see `problem/working_time.py`.
    shifts: Shifts | None = None
    leave_at: float | None = None
    pauses: Pauses | None = None  # if that has put all these times in working time

    @classmethod
    def wide_open(cls, n: int) -> Self:
        return cls(np.full(n, -np.inf), np.full(n, np.inf), np.zeros(n))

    @property
    def clock_size(self) -> float | None:
        """The seconds in a unit, if times are shown as clock times."""
        return float(self.unit.size) if self.unit and self.by_the_clock else None

    @property
    def leaves_when_needed(self) -> bool:
        """Among dates there is no time 0 for a route from node 0 to leave at."""
        return self.origin is not None and bool(self.earliest[0] == -np.inf)

    @property
    def first_departure(self) -> float:
        if self.leaves_when_needed:
            return -_LONG_BEFORE // (self.clock_size or 1)
        return float(self.earliest[0]) if self.earliest[0] > -np.inf else 0.0

    def text(self, time: float) -> str:
        """For people. A working time at which work pauses reads as the end of that shift."""
        return self.clock_text(self.pauses.calendar.first_at(time) if self.pauses else time)

    def opening_text(self, node: int, opens: float) -> str:
        return self.clock_text(self.pauses.opening_time(node, opens) if self.pauses else opens)

    def closing_text(self, node: int, closes: float) -> str:
        return self.clock_text(self.pauses.closing_time(node, closes) if self.pauses else closes)

    def finish_text(self, node: int) -> str | None:
        """When its work must be done, as the user stated it. None if only its start is limited."""
        if node not in self.finishing or not self.service[node]:
            return None
        finish = float(self.latest[node] + self.service[node])
        if self.pauses:  # a due date may lie anywhere in a pause
            stated = (span.closes for group in self.finishing[node] for span in group)
            for closes in sorted(stated):
                if math.isclose(self.pauses.calendar.working(closes), finish, rel_tol=1e-12):
                    return self.clock_text(closes)
        return self.text(finish)

    def deadline_texts(self, node: int, start: float, passed: float = -math.inf) -> tuple[str, str]:
        """Its deadline as a phrase, and the time to set against it if service starts at `start`.

        `passed` is the last pause that is known to be over by then.
        """
        if due := self.finish_text(node):
            return f"must be done by {due}", self.text(start + float(self.service[node]))
        if self.pauses:
            start = max(self.pauses.opening_time(node, start), self.pauses.calendar.last_at(passed))
        closing = self.closing_text(node, float(self.latest[node]))
        return f"closes at {closing}", self.clock_text(start)

    def clock_text(self, time: float) -> str:
        size = self.clock_size
        return clock_text(time * size, None, self.origin) if size else f"{time:.12g}"

    def with_windows(self, windows: Mapping[int, list[Window]]) -> Self:
        """With these stops' windows in place of their own. Each list is in order and apart."""
        earliest, latest = self.earliest.copy(), self.latest.copy()
        gaps = [gap for gap in self.gaps if gap[0] not in windows]
        for node, own in windows.items():
            earliest[node], latest[node] = own[0][0], own[-1][1]
            gaps += [(node, first[1], second[0]) for first, second in pairwise(own)]
        return evolve(self, earliest=earliest, latest=latest, gaps=tuple(sorted(gaps)))

    def of_stop(self, node: int) -> list[Window]:
        """Its windows, in order. The list is shared, and must not be changed."""
        return self._windows[node]

    @cached_property
    def _windows(self) -> list[list[Window]]:
        limits = [[opens] for opens in self.earliest.tolist()]
        for node, closes, reopens in self.gaps:
            limits[node] += [closes, reopens]
        for own, closes in zip(limits, self.latest.tolist(), strict=True):
            own.append(closes)
        return [list(zip(own[::2], own[1::2], strict=True)) for own in limits]

    def deadline(self, node: int) -> float:
        """Its soft deadline, which is infinite if it has none."""
        return np.inf if self.due is None else float(self.due[node])

    def timetable(
        self, costs: Floats, arcs: Mask, penalties: Floats | None = None, finest: float = np.inf
    ) -> Timetable:
        travel = np.where(arcs, costs if self.times is None else self.times, 0.0)
        np.fill_diagonal(travel, 0)
        limits = self.earliest, self.latest, self.first_departure, self.leaves_when_needed
        gaps = np.reshape(self.gaps, (-1, 3))
        may_be_exact = not (self.pauses and self.pauses.can_be_crossed)
        return Timetable.of(
            travel, self.service, *limits, gaps, penalties, self.due, finest, may_be_exact
        )
