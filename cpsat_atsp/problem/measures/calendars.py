"""Turn clock time into working time, which stands still between shifts, and back."""

import math
from datetime import datetime, timedelta
from fractions import Fraction

from attrs import field, frozen

from cpsat_atsp.problem.measures.shifts import WEEK, Shifts

_MOST_WEEKS = 5000  # either way from the origin, in which summer time is followed
_NOISE = Fraction(1, 10**13)  # of a time in minutes or hours, which may have thirds

Span = tuple[int, int]


@frozen(eq=False)
class Calendar:
    """Shifts, laid on the days around the `origin`. Times count in units of `size` seconds.

    Clock time counts from the origin, and the shifts are in its zone. Without dates, there is none.
    """

    shifts: Shifts
    origin: datetime | None
    size: Fraction
    # Threads may fill these at once, and then do so with equal values.
    _weeks: dict[int, list[Span]] = field(factory=dict, init=False)
    _worked: dict[int, int] = field(factory=dict, init=False)

    def working(self, clock_time: float) -> float:
        """The working time at this moment. It counts from the Monday of the origin's week."""
        if math.isinf(clock_time):
            return clock_time
        return self._in_units(self._working(self._in_seconds(clock_time)))

    def first_at(self, working_time: float) -> float:
        """The first clock time with this working time: where there is a pause, its beginning."""
        return self._clock_time(working_time, after_a_pause=False)

    def last_at(self, working_time: float) -> float:
        """The last clock time with this working time: where there is a pause, its end."""
        return self._clock_time(working_time, after_a_pause=True)

    def pause_around(self, clock_time: float) -> tuple[bool, bool]:
        """Whether work pauses just before this moment, and whether it does just after."""
        if math.isinf(clock_time):
            return False, False
        seconds = self._in_seconds(clock_time)
        worked = self._working(seconds)
        return self._clock(worked, False) < seconds, self._clock(worked, True) > seconds

    def latest_start(self, finish: float, work: float) -> float:
        """The last clock time at which so much work can begin, and still be done by `finish`."""
        if math.isinf(finish) or not work:
            return finish
        worked = self._working(self._in_seconds(finish)) - self._in_seconds(work)
        return self._in_units(self._clock(worked, after_a_pause=True))

    def pauses(self, first: float, last: float) -> list[tuple[float, float]]:
        """The time off between two clock times."""
        now, end = self._in_seconds(first), self._in_seconds(last)
        found, week = [], self._week_at(now)
        while now < end:
            for begins, ends in self._week(week):
                resumes = min(Fraction(begins), end)
                if now < resumes:
                    found.append((now, resumes))
                now = max(now, Fraction(ends))
            week += 1
        return [(self._in_units(begins), self._in_units(ends)) for begins, ends in found]

    def _clock_time(self, working_time: float, after_a_pause: bool) -> float:
        if math.isinf(working_time):
            return working_time
        return self._in_units(self._clock(self._in_seconds(working_time), after_a_pause))

    def _in_seconds(self, time: float) -> Fraction:
        """As the user meant it, where the float is only near a whole millisecond."""
        seconds = Fraction(str(time)) * self.size
        whole = Fraction(round(1000 * seconds), 1000)
        return whole if abs(seconds - whole) <= _NOISE * abs(seconds) else seconds

    def _in_units(self, seconds: Fraction) -> float:
        return float(seconds / self.size)

    def _working(self, seconds: Fraction) -> Fraction:
        week = self._week_at(seconds)
        worked = Fraction(self._worked_before(week))
        for begins, ends in self._week(week):
            if begins < seconds:
                worked += min(seconds, Fraction(ends)) - begins
        return worked

    def _clock(self, worked: Fraction, after_a_pause: bool) -> Fraction:
        week = worked // self.shifts.weekly
        while self._worked_before(week) >= worked:
            week -= 1
        left = worked - self._worked_before(week)
        while True:
            for begins, ends in self._week(week):
                if left < ends - begins or (left == ends - begins and not after_a_pause):
                    return begins + left
                left -= ends - begins
            week += 1

    def _week_at(self, seconds: Fraction) -> int:
        """Weeks count from the origin's."""
        week = seconds // WEEK + 2
        while self._moment(week, 0) > seconds:
            week -= 1
        return week

    def _week(self, week: int) -> list[Span]:
        """Its shifts, in seconds from the origin."""
        if week not in self._weeks:
            spans: list[Span] = []
            for first, last in self.shifts.spans:
                begins, ends = self._moment(week, first), self._moment(week, last)
                if spans:  # a time in the hour that the clocks skip reads as one after it
                    begins = max(begins, spans[-1][1])
                if begins < ends:
                    spans.append((begins, ends))
            self._weeks[week] = spans
        return self._weeks[week]

    def _worked_before(self, week: int) -> int:
        """The seconds of work from week 0 to this one. Summer time makes some weeks differ."""
        usual = self.shifts.weekly
        if self.shifts.zone is None:
            return week * usual
        if week not in self._worked:
            between = range(max(min(week, 0), -_MOST_WEEKS), min(max(week, 0), _MOST_WEEKS))
            lengths = (sum(ends - begins for begins, ends in self._week(k)) for k in between)
            extra = sum(length - usual for length in lengths)
            self._worked[week] = week * usual + (extra if week > 0 else -extra)
        return self._worked[week]

    def _moment(self, week: int, since_monday: int) -> int:
        """The seconds from the origin until the clocks show this time."""
        if self.origin is None:
            return week * WEEK + since_monday
        monday = self.origin.replace(hour=0, minute=0, second=0)
        monday -= timedelta(days=monday.weekday())
        on_the_clocks = week * WEEK + since_monday - int((self.origin - monday).total_seconds())
        if self.shifts.zone is None or not -_MOST_WEEKS <= week < _MOST_WEEKS:
            return on_the_clocks
        try:
            then = monday + timedelta(weeks=week, seconds=since_monday)
        except OverflowError:
            return on_the_clocks
        gained = (then.utcoffset() or timedelta()) - (self.origin.utcoffset() or timedelta())
        return on_the_clocks - int(gained.total_seconds())
