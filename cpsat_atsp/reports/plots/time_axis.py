"""The axis of a timeline: clock times, the names of days, and long pauses shortened."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from cpsat_atsp.formats.itinerary.times import day_text
from cpsat_atsp.problem.measures.clock_times import clock_text
from cpsat_atsp.problem.rules.timing.hours import Hours

Span: TypeAlias = tuple[float, float]

_HOUR, _DAY = 3600, 86400
_CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, *(k * _HOUR for k in (1, 2, 3, 4, 6, 12)))
_LONGEST_PAUSE = 0.03  # of the working time, on the axis
_CLOCK_WIDTH, _DAY_WIDTH = 0.42, 1.15  # inches that a label needs
_MOST_DAYS = 400  # that are looked at for a label


class TimeAxis:
    """From `edges[0]` to `edges[1]`, in the unit of the route's times."""

    def __init__(self, edges: Span, time_off: Sequence[Span], inches: float) -> None:
        self.edges = edges
        self._time_off = time_off
        self._inches = inches
        self._times = np.array(
            [edges[0], *(time for pause in time_off for time in pause), edges[1]]
        )
        lengths = np.diff(self._times)  # of work and of pauses, in turn
        longest = _LONGEST_PAUSE * lengths[::2].sum()
        self.is_shortened = bool((lengths[1::2] > 2 * longest).any())
        if self.is_shortened:
            lengths[1::2] = lengths[1::2].clip(max=longest)
        self._places = np.concatenate([[0], lengths.cumsum()]) * inches / lengths.sum()

    def place_of(self, time: Any) -> Any:
        """In inches from the left edge."""
        return np.interp(time, self._times, self._places)

    def time_at(self, place: Any) -> Any:
        return np.interp(place, self._places, self._times)

    def apply_to(self, panel: Axes, hours: Hours) -> None:
        if self.is_shortened:
            panel.set_xscale("function", functions=(self.place_of, self.time_at))
        if (size := hours.clock_size) is None:
            panel.set_xlabel(f"time in {hours.unit.name}" if hours.unit else "time")
        else:
            self._mark_clock_times(panel, size, has_days=hours.origin is not None)
            if hours.origin:
                self._name_days(panel, size, hours.origin)
        panel.set_xlim(self.edges)

    def _mark_clock_times(self, panel: Axes, size: float, has_days: bool) -> None:
        """At the finest step whose labels fit. `size` is the seconds in a unit."""
        working = np.diff(self._times)[::2].sum() * size
        inches_per_second = np.diff(self._places)[::2].sum() / working
        steps = (k for k in _CLOCK_STEPS if k * inches_per_second >= _CLOCK_WIDTH * (1 + (k < 60)))
        step = next(steps, None)
        if step is None and has_days:  # the days' names are all that fits
            panel.set_xticks([])
            return
        step = step or _DAY * math.ceil(2 * _CLOCK_WIDTH / inches_per_second / _DAY)
        begin, end = (edge * size for edge in self.edges)
        ticks = range(math.ceil(begin / step) * step, math.floor(end) + 1, step)
        at_work = [tick for tick in ticks if not self._is_hidden(tick / size)]
        shown = [at_work[k] for k in self._spaced([t / size for t in at_work], 0.8 * _CLOCK_WIDTH)]
        labels = [clock_text(tick % _DAY if has_days else tick, step < 60) for tick in shown]
        panel.set_xticks([tick / size for tick in shown], labels)

    def _name_days(self, panel: Axes, size: float, origin: datetime) -> None:
        """Each name stands in the middle of its day, outside the clock times."""
        first, last = (math.floor(edge * size / _DAY) for edge in self.edges)
        days = np.arange(first, last + 1, math.ceil((last + 1 - first) / _MOST_DAYS))
        begins, ends = self.place_of(days * _DAY / size), self.place_of((days + 1) * _DAY / size)
        # A day off, or a sliver of a day at the edge, mustn't take the room of a whole one.
        is_wide = ends - begins > (ends - begins).max() / 3
        is_wide[-1] |= ends[-1] - begins[-1] > _CLOCK_WIDTH  # no later day can lose by it
        days, middles = days[is_wide], self.time_at((begins + ends)[is_wide] / 2)
        named = self._spaced(middles, _DAY_WIDTH)
        names = [day_text(origin.date() + timedelta(int(day))) for day in days[named]]
        panel.xaxis.remove_overlapping_locs = False
        panel.set_xticks(middles[named], names, minor=True, weight="bold")
        if len(panel.get_xticks()):
            panel.tick_params("x", which="minor", length=0, pad=17)
        else:
            panel.grid(axis="x", which="minor")

    def _is_hidden(self, time: float) -> bool:
        return self.is_shortened and any(begin < time < end for begin, end in self._time_off)

    def _spaced(self, times: Any, inches: float) -> list[int]:
        """Which of these times can have labels that are so far apart."""
        places = self.place_of(times)
        chosen: list[int] = []
        for number, place in enumerate(places):
            if not chosen or place - places[chosen[-1]] >= inches:
                chosen.append(number)
        return chosen
