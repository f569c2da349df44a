"""The words and colours that a route's map and its timeline share."""

import textwrap
from datetime import datetime
from typing import Any

from matplotlib.figure import Figure

from cpsat_atsp.formats.itinerary import rounding
from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.formats.itinerary.summary import figures_of, plain_status_of
from cpsat_atsp.formats.itinerary.times import (
    day_text,
    is_by_the_clock,
    needs_seconds,
    times_in,
    weekday,
)
from cpsat_atsp.formats.text.escaping import one_line
from cpsat_atsp.problem.measures.clock_times import clock_text
from cpsat_atsp.runs.result import Result

# People who are colour-blind can tell these apart.
BLUE, RED, AMBER, GREEN, GREY = "#0072B2", "#C8321E", "#E69F00", "#007A5A", "#707070"
POINTS_PER_INCH = 72

_LETTER_WIDTH, _LINE_HEIGHT = 4.4, 11  # of the summary, in points
_NO_BREAK = "\N{NO-BREAK SPACE}"


def write_heading(figure: Figure, left: float, result: Result, itinerary: Itinerary) -> float:
    """Head the page with a title and the summary. Gives the height that they take, in points."""
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    lines = _summary_lines(result, itinerary, int((width - 2 * left) / _LETTER_WIDTH))
    write(figure, left, height - 24, _title(result, itinerary), 12, weight="bold")
    for number, line in enumerate(lines):
        write(figure, left, height - 38 - _LINE_HEIGHT * number, line, 8, color="#404040")
    return 38 + _LINE_HEIGHT * len(lines)


def write(figure: Figure, x: float, y: float, text: str, size: float, **style: Any) -> None:
    """At a place in points from the page's lower left corner."""
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    figure.text(x / width, y / height, text, fontsize=size, **style)


def _title(result: Result, itinerary: Itinerary) -> str:
    title = shortened(result.instance, 28)
    if not is_by_the_clock(itinerary):
        return title
    first, last = short_times(itinerary, "start")[0], short_times(itinerary, "departure")[-1]
    start = times_in(itinerary, "start")[0]
    if isinstance(start, datetime):
        first = f"{day_text(start.date())} {first.split()[-1]}"
    return f"{title}, {first} to {last}"


def _summary_lines(result: Result, itinerary: Itinerary, width: int) -> list[str]:
    """The goal, the penalties and the status, in lines that break only between them."""
    record = result.to_dict()
    phrases = [f"{each.name} {each.text}" for each in figures_of(record, itinerary)]
    unbroken = (each.replace(" ", _NO_BREAK) for each in [*phrases, plain_status_of(record)])
    lines = textwrap.wrap(";  ".join(unbroken), width, break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in lines]


def shortened(name: str, most: int) -> str:
    """On one line. The middle goes, since long names often differ only at the end."""
    name = one_line(name)
    if len(name) <= most:
        return name
    tail = most // 3
    return f"{name[: most - tail - 1]}\N{HORIZONTAL ELLIPSIS}{name[-tail:]}"


def short_times(itinerary: Itinerary, key: str) -> list[str]:
    """One of the schedule's times for each visit, such as '08:30' or 'Mon 08:30'."""
    times = times_in(itinerary, key)
    if not is_by_the_clock(itinerary):
        return list(map(rounding.figure, times))
    with_seconds = needs_seconds(itinerary)
    if not isinstance(times[0], datetime):
        return [clock_text(time.total_seconds(), with_seconds) for time in times]
    clocks = [time.time().isoformat("seconds" if with_seconds else "minutes") for time in times]
    first, last = times_in(itinerary, "start")[0], times_in(itinerary, "departure")[-1]
    days = (last.date() - first.date()).days
    if days == 0:
        return clocks
    names = [weekday(time) if days < 7 else day_text(time.date()) for time in times]
    return [f"{name} {clock}" for name, clock in zip(names, clocks, strict=True)]
