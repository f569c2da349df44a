"""State a case, whose times are working time, on a clock that also has pauses.

Each window reaches over any pause that it touches, so that the case's own optimum still holds.
"""

import math
from fractions import Fraction

SHIFTS = "00:02-00:09, 00:15-00:45, 01:00-23:00"
_SPANS = ((2, 9), (15, 45), (60, 1380))  # in minutes
_DAY, _WORKED = 1440, sum(ends - begins for begins, ends in _SPANS)
_IN_A_PAUSE = (50.0, 55.0)


def on_the_clock(case, ticks, after_a_pause):
    """In minutes. Working time counts from the beginning of the first day's first shift."""
    if math.isinf(ticks):
        return ticks
    day, left = divmod(Fraction(ticks * case.unit), _WORKED)
    if left == 0 and not after_a_pause:
        day, left = day - 1, _WORKED
    for begins, ends in _SPANS:
        if left < ends - begins or (left == ends - begins and not after_a_pause):
            return float(day * _DAY + begins + left)
        left -= ends - begins
    raise AssertionError


def clock_windows(case, stop):
    """A stop with a hard deadline gets one more, which lies in a pause and so is of no use."""
    windows = [
        (on_the_clock(case, opens, False), on_the_clock(case, closes, True))
        for opens, closes in case.windows[stop]
    ]
    return windows if stop == case.start or stop in case.late else [*windows, _IN_A_PAUSE]
