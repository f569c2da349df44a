"""A route's rows as text to read: rounded, and with each date once."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

from cpsat_atsp.formats.itinerary.rounding import decimals_for, rounded
from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.formats.itinerary.times import (
    MOMENTS,
    SPANS,
    day_text,
    is_by_the_clock,
    span_text,
    times_in,
    weekday,
)

TEXT_KEYS = ("stop", "place", "via")
_DAYS_IN_A_WEEK = 7


class Day(str):
    """The name of a day, in a row of its own above the visits that start on it."""


def headings_of(itinerary: Itinerary) -> list[str]:
    """A column of lateness is left out if nothing is late."""
    has_lateness = any(visit.get("lateness") for visit in itinerary.visits)
    hidden = {"node"} if has_lateness else {"node", "lateness"}
    headings = [key for key in itinerary.visits[0] if key not in hidden]
    if itinerary.places:
        headings.insert(headings.index("stop") + 1, "place")
    return headings


def text_rows(itinerary: Itinerary) -> Iterator[list[str]]:
    """The cells of each visit, under `headings_of`. A day's name stands in the stops' column."""
    headings = headings_of(itinerary)
    days = _days_of(itinerary)
    columns = [_column(itinerary, key, days) for key in headings]
    for step, cells in enumerate(zip(*columns, strict=True)):
        if days and (step == 0 or days[step] != days[step - 1]):
            yield [Day(day_text(days[step])) if key == "stop" else "" for key in headings]
        yield list(cells)


def notes_on(itinerary: Itinerary) -> list[str]:
    """What the cells don't say."""
    notes = []
    if _days_of(itinerary) and (zone := times_in(itinerary, "start")[0].tzname()):
        notes.append(f"Times are in {zone}.")
    ends = times_in(itinerary, "departure")[-1] if is_by_the_clock(itinerary) else None
    if isinstance(ends, timedelta) and ends > timedelta(days=1):
        notes.append("The route runs into another day: the hours go on past 24:00.")
    if itinerary.has_shifts:
        notes.append("Waiting and lateness count working time only.")
    return notes


def _days_of(itinerary: Itinerary) -> list[date]:
    """The day on which each visit starts, if the schedule has dates."""
    starts = times_in(itinerary, "start") if is_by_the_clock(itinerary) else []
    return [start.date() for start in starts if isinstance(start, datetime)]


def _column(itinerary: Itinerary, key: str, days: list[date]) -> list[str]:
    if key == "place":
        return [itinerary.places[visit["node"] - 1] for visit in itinerary.visits]
    entries = [visit[key] for visit in itinerary.visits]
    if key == "step" or key in TEXT_KEYS:
        return list(map(str, entries))
    if key == "lateness":
        return _lateness(times_in(itinerary, key))
    if key in MOMENTS and days:
        return list(map(_under_its_day, entries, days))
    if key in MOMENTS + SPANS and is_by_the_clock(itinerary):
        return entries
    # Totals and times are sums, and get the decimals of the steps that they are made of.
    legs = [visit.get("leg") for visit in itinerary.visits]
    steps = legs if key in ("leg", "total") else _steps_in_time(itinerary)
    decimals = decimals_for(steps) if decimals_for(entries) else None
    return ["" if entry is None else rounded(entry, decimals) for entry in entries]


def _steps_in_time(itinerary: Itinerary) -> list[float]:
    times = sorted(visit[key] for visit in itinerary.visits for key in MOMENTS)
    return [round(later - earlier, 9) for earlier, later in pairwise(times)]


def _lateness(delays: list[Any]) -> list[str]:
    """Blank for a visit that is on time, so that the late ones stand out."""
    if isinstance(delays[0], timedelta):
        with_seconds = any(delay % timedelta(minutes=1) for delay in delays)
        return [span_text(delay, with_seconds) if delay else "" for delay in delays]
    decimals = decimals_for(delays)
    return [rounded(delay, decimals) if delay else "" for delay in delays]


def _under_its_day(entry: str, day: date) -> str:
    """The clock time alone, and on any other day with as much as it takes to tell which."""
    moment = datetime.fromisoformat(entry)
    clock = re.split("[+-]", entry.partition(" ")[2])[0]  # without its time zone
    distance = abs((moment.date() - day).days)
    if distance == 0:
        return clock
    return f"{weekday(moment) if distance < _DAYS_IN_A_WEEK else moment.date()} {clock}"
