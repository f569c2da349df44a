"""A week's working hours, from text such as 'Mon-Fri 06:00-22:00'."""

import re
from collections.abc import Iterator
from datetime import UTC, tzinfo
from typing import NamedTuple, Self
from unicodedata import normalize

from attrs import frozen

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.measures.clock_times import seconds_in

DAY = 24 * 3600
WEEK = 7 * DAY

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = frozenset(range(7))
_TO = r" ?(?:[-\u2013\u2014]|\bto\b) ?"
_TIME = r"[0-9]{1,2}(?::[0-9]{2}){0,2}(?: ?[ap]m\b)?"
_PART = re.compile(
    rf"(?:(?P<begins>{_TIME}){_TO}(?P<ends>{_TIME})"
    rf"|(?P<first>[a-z]+)\.?(?:{_TO}(?P<last>[a-z]+)\.?)?:?)"
    r"(?:[ ,;]+|$)"
)
_ZONE = re.compile(r"[ ,;]+(UTC|[A-Za-z]+(?:/[A-Za-z][\w+-]*)+)$", re.ASCII)
_LONGEST = 2000  # characters
_EXAMPLES = "'Mon-Fri 06:00-22:00' or '08:00-12:00, 12:30-17:00'"


class _Shift(NamedTuple):
    """In seconds from the midnight before it begins, on each of these weekdays."""

    days: frozenset[int]
    begins: int
    ends: int


@frozen
class Shifts:
    """`spans` are the week's working time, in order and apart, in seconds from Monday 00:00."""

    spans: tuple[tuple[int, int], ...]
    is_daily: bool  # so that it needs no date
    first_begins: int  # the earliest time of day at which a shift begins
    night_ends: int  # when the last shift over midnight ends, or 0 if there is none
    zone: tzinfo | None = None

    @classmethod
    def of(cls, stated: object) -> Self:
        """From text, or from a list of texts."""
        if isinstance(stated, list | tuple) and all(isinstance(each, str) for each in stated):
            stated = "; ".join(stated)
        if not isinstance(stated, str) or not stated.strip() or len(stated) > _LONGEST:
            raise InputError(f"shifts are text such as {_EXAMPLES}, not {quoted(stated)}")
        text, zone = " ".join(normalize("NFKC", stated).split()), None
        if named := _ZONE.search(text):
            text, zone = text[: named.start()], _zone(named[1])
        shifts = list(_shifts_in(text.lower()))
        spans = _week_of(shifts)
        daily = _week_of([each._replace(days=_EVERY_DAY) for each in shifts])
        first_begins = min(each.begins for each in shifts)
        night_ends = max(0, max(each.ends for each in shifts) - DAY)
        return cls(spans, spans == daily, first_begins, night_ends, zone)

    @property
    def weekly(self) -> int:
        """The seconds of work in a week without a change of the clocks."""
        return sum(ends - begins for begins, ends in self.spans)


def _shifts_in(text: str) -> Iterator[_Shift]:
    """Days hold for the hours after them, up to the next days. With none, it is every day."""
    days, named = _EVERY_DAY, frozenset[int]()
    rest = text
    while rest:
        if not (part := _PART.match(rest)):
            raise InputError(f"can't read {quoted(rest)}; shifts are such as {_EXAMPLES}")
        rest = rest[part.end() :]
        if part["first"]:
            named |= _days(part["first"], part["last"])
        else:
            days, named = named or days, frozenset()
            yield _shift(days, part["begins"], part["ends"])
    if named or not text:
        raise InputError(f"{quoted(text)} ends without hours; shifts are such as {_EXAMPLES}")


def _days(first: str, last: str | None) -> frozenset[int]:
    if first == "daily" and last is None:
        return _EVERY_DAY
    begins, ends = _weekday(first), _weekday(last or first)
    count = (ends - begins) % 7 + 1
    return frozenset((begins + day) % 7 for day in range(count))


def _weekday(word: str) -> int:
    for number, name in enumerate(_WEEKDAYS):
        if len(word) > 1 and name.startswith(word):
            return number
    raise InputError(f"{quoted(word)} is no day of the week; shifts are such as {_EXAMPLES}")


def _shift(days: frozenset[int], first: str, last: str) -> _Shift:
    begins, ends = _time_of_day(first), _time_of_day(last)
    hours = quoted(f"{first}-{last}")
    if first.endswith("m") != last.endswith("m"):
        raise InputError(f"{hours}: give both times their am or pm, or neither")
    if ends <= begins:
        if last.isdecimal() and 0 < ends <= DAY / 2 and begins <= DAY / 2:
            raise InputError(f"{hours} could end by day or next morning; write it as 09:00-17:00")
        ends += DAY
    if begins >= DAY or ends - begins > DAY:
        raise InputError(f"{hours}: a shift begins before 24:00, and lasts 24 hours at most")
    return _Shift(days, begins, ends)


def _time_of_day(text: str) -> int:
    seconds = 3600 * int(text) if text.isdecimal() else seconds_in(text)
    if seconds is None:
        raise InputError(f"{quoted(text)} is no time of day")
    return int(seconds)


def _week_of(shifts: list[_Shift]) -> tuple[tuple[int, int], ...]:
    """Those that meet are joined. Sunday's night goes on at the start of the week."""
    pieces = []
    for days, begins, ends in shifts:
        for day in days:
            first, last = day * DAY + begins, day * DAY + ends
            pieces.append((first, min(last, WEEK)))
            if last > WEEK:
                pieces.append((0, last - WEEK))
    spans: list[tuple[int, int]] = []
    for first, last in sorted(pieces):
        if spans and first <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], last)
        else:
            spans.append((first, last))
    return tuple(spans)


def _zone(name: str) -> tzinfo:
    if name == "UTC":
        return UTC
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError  # few shifts need it

    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"there is no time zone {quoted(name)}; name one such as Europe/Berlin. "
            "If this system has none, run `pip install tzdata`"
        ) from None
