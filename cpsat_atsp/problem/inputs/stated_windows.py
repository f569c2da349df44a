"""Windows as users state them, with numbers, clock times, dates or Unix times, in one unit."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.stated_rules import is_collection
from cpsat_atsp.problem.measures.clock_times import Time, as_time, in_unit
from cpsat_atsp.problem.measures.units import SECONDS, Unit
from cpsat_atsp.problem.rules.timing.spans import StatedSpan, Window, overlaps
from cpsat_atsp.problem.rules.windows import Windows

_DAY = timedelta(days=1)
UNIX_TIMES = 10**9 + 1, 2**32 - 2  # from 2001 to 2106
_NO_LIMITS = {10**9, 2**31 - 1, 2**32 - 1}  # as programs write them
_TICKS_IN_A_SECOND = (1, 1000)


class StatedWindow(NamedTuple):
    """None is no limit. `place` is for errors. Service starts in one window of each `group`."""

    node: int
    earliest: Any
    latest: Any
    place: str
    must_finish: bool = False  # by `latest`, and not only start
    group: object = None


class StatedService(NamedTuple):
    duration: Any
    place: str


def limits_in(limits: Any) -> list[Any]:
    if not is_collection(limits) or len(two := list(limits)) != 2:
        raise InputError(f"expected the earliest and the latest time, not {quoted(limits)}")
    return two


def alternatives_in(limits: Any) -> list[list[Any]]:
    """One window, or a list of them."""
    is_list = is_collection(limits)
    items = list(limits) if is_list else []
    are_pairs = all(map(is_collection, items))
    return list(map(limits_in, items if items and are_pairs else [items if is_list else limits]))


def window_of(
    limits: Any, unit: Unit | None = None, origin: datetime | None = None
) -> tuple[float, float]:
    two = limits_in(limits)
    opens, closes = (math.nan if each is None else in_unit(each, unit, origin) for each in two)
    if closes < opens or opens == math.inf or closes == -math.inf:
        first, last = (f"{each:.12g}" if isinstance(each, Real) else each for each in two)
        raise InputError(f"the window closes at {last}, before it opens at {first}")
    return -math.inf if math.isnan(opens) else opens, math.inf if math.isnan(closes) else closes


def with_windows(
    known: Windows,
    windows: Sequence[StatedWindow],
    service: Mapping[int, StatedService],
    depot: int,
    may_be_unix: bool,
    notes: list[str],
) -> Windows:
    """A stop that has a window already must be in both."""
    windows = _over_midnight(windows, depot, notes)
    if may_be_unix or known.origin:
        known, windows = _from_unix(known, windows, notes)
    known = _with_origin(known, windows)
    lengths = known.service.copy()
    for node, (duration, place) in service.items():
        with blaming(place):
            lengths[node] = in_unit(duration, known.unit)
            if not 0 <= lengths[node] < math.inf:
                raise InputError(f"a service takes 0 or more, not {lengths[node]:g}")
    if replaced := np.count_nonzero((lengths != known.service) & (known.service > 0)):
        notes.append(f"the service time stated last counts, for {replaced:,} of the stops")
    groups: dict[tuple[int, object], list[StatedSpan]] = {}
    for number, (node, *limits, place, must_finish, group) in enumerate(windows):
        with blaming(place):
            opens, closes = window_of(limits, known.unit, known.origin)
        span = StatedSpan(opens, closes, float(lengths[node]) if must_finish else 0.0)
        groups.setdefault((node, number if group is None else group), []).append(span)
    own = {node: known.of_stop(node) for node, _ in groups}
    finishing = dict(known.finishing)
    for (node, _), spans in groups.items():
        if node not in finishing and any(span.work for span in spans):
            finishing[node] = (tuple(StatedSpan(*window) for window in own[node]),)
        if node in finishing:
            finishing[node] += (tuple(spans),)
        own[node] = overlaps(own[node], [_window_to_start_in(span) for span in spans])
    stated = [time for time, _ in _times(windows)]
    return evolve(
        known.with_windows(own),
        service=lengths,
        finishing=finishing,
        offsets=known.offsets | offsets_in(stated),
        by_the_clock=known.by_the_clock or any(not isinstance(time, float) for time in stated),
    )


def _window_to_start_in(span: StatedSpan) -> Window:
    if not span.work:
        return span.opens, span.closes
    return span.opens, float(Decimal(repr(span.closes)) - Decimal(repr(span.work)))


def offsets_in(times: Sequence[Time]) -> frozenset[timedelta]:
    """The offsets from UTC that the dates among them have."""
    offsets = (time.utcoffset() for time in times if isinstance(time, datetime))
    return frozenset(offset for offset in offsets if offset is not None)


def _times(windows: Sequence[StatedWindow]) -> list[tuple[Time, str]]:
    """Each finite limit, with its place."""
    found = []
    for window in windows:
        with blaming(window.place):
            found += [(as_time(each), window.place) for each in window[1:3] if each is not None]
    return [each for each in found if not isinstance(each[0], float) or math.isfinite(each[0])]


def _over_midnight(
    windows: Sequence[StatedWindow], depot: int, notes: list[str]
) -> Sequence[StatedWindow]:
    """Where the depot closes before it opens, each window is on the day that the shift meets it."""

    def clock_times(window: StatedWindow) -> list[Any] | None:
        with blaming(window.place):
            times = [None if each is None else as_time(each) for each in window[1:3]]
        is_of_a_day = all(t is None or (isinstance(t, timedelta) and t <= _DAY) for t in times)
        return times if is_of_a_day else None

    shifts = (clock_times(each) for each in windows if each.node == depot)
    shift = next((two for two in shifts if two and None not in two and two[1] < two[0]), None)
    if shift is None:
        return windows
    begins, ends = shift
    notes.append("the depot's hours cross midnight, so the early hours are those of the next day")

    def moved(window: StatedWindow) -> StatedWindow:
        if (times := clock_times(window)) is None:
            return window
        opens, closes = times
        if opens is not None and closes is not None and closes < opens:
            return window._replace(latest=closes + _DAY)
        is_late = closes is not None and closes >= begins
        if is_late and opens is not None and opens < ends:
            raise InputError(
                f"{window.place}: the shift meets this window twice, in the evening and in the "
                "morning; keep one, and write the morning's as 25:30"
            )
        if is_late or (closes is None and (opens is None or opens > ends)):
            return window
        earliest, latest = (None if each is None else each + _DAY for each in times)
        return window._replace(earliest=earliest, latest=latest)

    return list(map(moved, windows))


def _from_unix(
    known: Windows, windows: Sequence[StatedWindow], notes: list[str]
) -> tuple[Windows, Sequence[StatedWindow]]:
    """As dates, if all the numbers are Unix times, 0, or stand for no limit."""
    numbers = {time for time, _ in _times(windows) if isinstance(time, float)} - {0} - _NO_LIMITS
    first, last = UNIX_TIMES
    least = min(numbers, default=0)
    per_second = next((k for k in _TICKS_IN_A_SECOND if first <= least / k <= last), None)
    if per_second is None or (known.origin is None and _has_limits(known)):
        return known, windows

    def dated(time: Any) -> Any:
        if not isinstance(time, Real):
            return time
        seconds = float(time) / per_second
        if seconds == 0:
            return None
        return None if abs(seconds) >= 10**11 else datetime.fromtimestamp(seconds, UTC)

    for window in windows:
        with blaming(window.place):
            if window.latest == 0:
                raise InputError("0 is among Unix times; leave it blank for no limit")
    unit = known.unit or (SECONDS if per_second == 1 else None)
    beside = ", so the travel times are taken as seconds" * (unit != known.unit)
    notes.append(f"the windows are Unix times{beside}")
    return evolve(known, unit=unit), [
        each._replace(earliest=dated(each.earliest), latest=dated(each.latest)) for each in windows
    ]


def _with_origin(known: Windows, windows: Sequence[StatedWindow]) -> Windows:
    times = _times(windows)
    dates = [(time, place) for time, place in times if isinstance(time, datetime)]
    if not (dates or known.origin):
        return known
    undated = [place for time, place in times if not isinstance(time, datetime)]
    if undated or (known.origin is None and _has_limits(known)):
        place = undated[0] if undated else dates[0][1]
        raise InputError(f"{place}: some windows have dates and some have none; give all a date")
    if known.origin:
        return known
    first = dates[0][0]
    return evolve(known, origin=first.replace(hour=0, minute=0, second=0, microsecond=0))


def _has_limits(windows: Windows) -> bool:
    return bool(np.isfinite(windows.earliest).any() or np.isfinite(windows.latest).any())
