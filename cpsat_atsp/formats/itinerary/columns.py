"""A route's rows as columns of numbers, times and text, for a workbook or a frame."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeAlias

from cpsat_atsp.formats.itinerary.rows import SKIPPED, Itinerary
from cpsat_atsp.formats.itinerary.times import MOMENTS, time_of, times_in
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import TIMES

Columns: TypeAlias = dict[str, list[Any]]  # None is a blank

SERVED = "served"

# Only what prints again as it was written. So 007, 1.10 and a telephone number stay text.
_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,8}|-?(0|[1-9][0-9]{0,8})\.[0-9]{0,14}[1-9]")
_MOST_DIGITS = 15  # of a spreadsheet's numbers
_DATE = re.compile(r"(19|2[0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}( [0-9]{2}:[0-9]{2}(:[0-9]{2})?)?")
_CLOCK = re.compile(r"[0-9]{1,2}:[0-5][0-9](:[0-5][0-9])?")


class WholeDay(datetime):
    """A date that was given with no time. As a deadline it lasts all day, and midnight doesn't."""


def columns_of(itinerary: Itinerary) -> Columns:
    """In the order that a driver reads them: where, when, the user's own columns, and the costs."""
    records = itinerary.visits + itinerary.skipped
    keys = {key for record in records for key in record}
    blanks = [None] * len(itinerary.skipped)
    first: Columns = {
        "step": [*range(len(itinerary.visits)), *blanks],
        "node": [record["node"] - 1 for record in records],
        "stop": [record["stop"] for record in records],
        "status": [itinerary.verdict(step) or SERVED for step in range(len(itinerary.visits))],
    }
    first["status"] += [SKIPPED] * len(blanks)
    for key in (*MOMENTS, "waiting", "lateness"):
        if key in keys:
            first[key] = times_in(itinerary, key) + blanks
    last = {
        key: [record.get(key) for record in records]
        for key in ("via", "leg", "total", "penalty")
        if key in keys
    }
    carried = {
        heading: _values(heading, [cells[node] for node in first["node"]])
        for heading, cells in itinerary.carried_beside({*first, *last}).items()
    }
    return first | carried | last


def _values(heading: str, texts: Sequence[str]) -> list[Any]:
    """A column of the user's is text, unless every one of its cells is of one other kind."""
    readers: list[Callable[[str], Any]] = [_number, _date]
    if role_of(heading) in TIMES:  # elsewhere, 01:02 may be a shelf
        readers.append(_clock_time)
    for read in readers:
        with suppress(ValueError):
            return [read(text) if text else None for text in texts]
    return [text or None for text in texts]


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or sum(map(str.isdigit, text)) > _MOST_DIGITS:
        raise ValueError(text)
    return float(text) if "." in text else int(text)


def _date(text: str) -> datetime:
    if not _DATE.fullmatch(text):
        raise ValueError(text)
    return (datetime if " " in text else WholeDay).fromisoformat(text)


def _clock_time(text: str) -> Any:
    if not _CLOCK.fullmatch(text):
        raise ValueError(text)
    return time_of(text)
