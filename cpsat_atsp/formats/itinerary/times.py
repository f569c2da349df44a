"""The times of a schedule, which has them as text, as values and as short text."""

from datetime import date, datetime, timedelta
from typing import Any

from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.problem.measures.clock_times import Time, clock_text

MOMENTS = ("arrival", "start", "departure")
SPANS = ("waiting", "lateness")

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_QUICK_STOP = 120  # seconds, on average. On a route of such stops the seconds matter


def time_of(entry: float | str) -> Time:
    """An entry of a schedule as a number, a date with its time, or the time since midnight."""
    if not isinstance(entry, str):
        return entry
    if " " in entry:
        return datetime.fromisoformat(entry)
    parts = map(int, entry.removeprefix("-").split(":"))
    size = timedelta(**dict(zip(("hours", "minutes", "seconds"), parts, strict=False)))
    return -size if entry.startswith("-") else size


def is_by_the_clock(itinerary: Itinerary) -> bool:
    return bool(itinerary.visits) and isinstance(itinerary.visits[0].get("start"), str)


def times_in(itinerary: Itinerary, key: str) -> list[Any]:
    """A value for each visit. Beside clock times, lateness is a duration like the waiting."""
    entries = [visit[key] for visit in itinerary.visits]
    if key == "lateness" and is_by_the_clock(itinerary) and itinerary.time_unit:
        size = float(itinerary.time_unit.size)
        return [timedelta(seconds=entry * size) for entry in entries]
    return list(map(time_of, entries))


def needs_seconds(itinerary: Itinerary) -> bool:
    """Whether the stops follow each other so fast that minutes wouldn't tell them apart."""
    starts = times_in(itinerary, "start")
    return bool((starts[-1] - starts[0]).total_seconds() < _QUICK_STOP * (len(starts) - 1))


def weekday(day: date) -> str:
    return _WEEKDAYS[day.weekday()]


def day_text(day: date) -> str:
    return f"{weekday(day)} {day.isoformat()}"


def span_text(span: timedelta, with_seconds: bool | None = None) -> str:
    """As 01:35. What is more than nothing never looks like nothing."""
    seconds = span.total_seconds()
    return clock_text(max(seconds, 1) if seconds > 0 else seconds, with_seconds)


def in_words(seconds: float) -> str:
    """As '9 h 07 min', '35 min' or '20 s'."""
    if seconds < 59.5:
        return f"{seconds:.2g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"
