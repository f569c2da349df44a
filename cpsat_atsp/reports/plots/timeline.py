"""A route's timeline: a row for each stop, with its windows, its work and the way to it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.formats.itinerary.summary import amount
from cpsat_atsp.formats.itinerary.times import day_text
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.clock_times import clock_text
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.timing.hours import Hours
from cpsat_atsp.problem.rules.timing.schedule import Visit
from cpsat_atsp.reports.plots.captions import (
    AMBER,
    BLUE,
    GREY,
    POINTS_PER_INCH,
    RED,
    short_times,
    shortened,
    write_heading,
)
from cpsat_atsp.reports.plots.labelling import text_width
from cpsat_atsp.reports.plots.style import styled
from cpsat_atsp.runs.result import Result

Span: TypeAlias = tuple[float, float]
Bar: TypeAlias = tuple[int, float, float]  # a row, and a span in it

_PAGE_WIDTH, _ROW_HEIGHT, _MARGINS = 8.27, 0.16, 1.9  # inches. 60 rows fill a page of A4
_EDGE, _NAME_SIZE = 18, 7.5  # points
_MOST_NAMED = 150  # stops
_WINDOW, _TIME_OFF = "#d6e8d4", "#dcdce2"
_HOUR, _DAY = 3600, 86400
_CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, *(k * _HOUR for k in (1, 2, 3, 6, 12, 24)))
_MOST_TICKS, _MOST_DATES = 12, 6


def timeline_figure(route: Route, result: Result, itinerary: Itinerary) -> Figure:
    assert result.tour
    hours, visits = route.hours, route.visits(result.tour)
    time_off: list[Span] = []
    assert hours and visits
    nodes = [record["node"] - 1 for record in itinerary.visits + itinerary.skipped]
    lateness = result.lateness or [0] * len(visits)
    overdue = [
        (row, float(hours.latest[nodes[row]]), visits[row].start)
        for row, delay in enumerate(lateness)
        if delay
    ]
    first = visits[0].arrival
    length = visits[-1].departure - first or 1
    edges = first - 0.02 * length, first + 1.03 * length
    with styled():
        height = _MARGINS + _ROW_HEIGHT * min(max(len(nodes), 8), _MOST_NAMED)
        figure = Figure((_PAGE_WIDTH, height))
        heading = write_heading(figure, _EDGE, result, itinerary) / POINTS_PER_INCH / height
        edge = _EDGE / POINTS_PER_INCH
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - heading), w_pad=edge)
        panel = figure.subplots()
        windows = [(row, *span) for row, node in enumerate(nodes) for span in hours.of_stop(node)]
        limited = [bar for bar in windows if np.isfinite(bar[1:]).any()]
        _draw_bars(panel, _within(limited, edges), 0.8, "window", color=_WINDOW, zorder=1)
        for number, (begin, end) in enumerate(time_off):
            label = None if number else "time off"
            panel.axvspan(begin, end, color=_TIME_OFF, alpha=0.8, lw=0, label=label, zorder=1.2)
        _draw_work(panel, visits, time_off, route.instance.extras.serves_start)
        _draw_lateness(panel, _within(overdue, edges))
        panel.set(xlim=edges, ylim=(len(nodes) - 0.4, -0.6))
        panel.grid(axis="y", visible=False)
        panel.tick_params(labelsize=7.5, top=True, labeltop=len(nodes) > 25)
        _mark_times(panel, hours, edges)
        if len(nodes) <= _MOST_NAMED:
            _name_rows(panel, route.instance, itinerary)
        else:
            panel.set_ylabel("step")
        figure.legend(loc="outside lower center", ncols=6, fontsize=8, handlelength=1.4)
    return figure


def _within(bars: Iterable[Bar], edges: Span) -> list[Bar]:
    return [(row, max(begin, edges[0]), min(end, edges[1])) for row, begin, end in bars]


def _at_work(bars: Iterable[Bar], time_off: Sequence[Span]) -> Iterator[Bar]:
    """The pieces of the bars that lie in working time."""
    for row, begin, end in bars:
        for pause, resumption in time_off:
            if pause < end and resumption > begin:
                yield row, begin, pause
                begin = resumption
        yield row, begin, end


def _draw_bars(panel: Axes, bars: Iterable[Bar], height: float, label: str, **style: Any) -> None:
    """A kind of bar that doesn't occur stays out of the legend."""
    half = height / 2
    boxes = [
        [(begin, row - half), (end, row - half), (end, row + half), (begin, row + half)]
        for row, begin, end in bars
        if end > begin
    ]
    if boxes:
        panel.add_collection(PolyCollection(boxes, label=label, linewidth=0, **style))


def _draw_work(panel: Axes, visits: list[Visit], time_off: list[Span], has_jobs: bool) -> None:
    rows = range(len(visits))
    legs = [(row, visits[row - 1].departure, visits[row].arrival) for row in rows[1:]]
    waits = [(row, visits[row].arrival, visits[row].start) for row in rows]
    stays = [(row, visits[row].start, visits[row].departure) for row in rows]
    leg, stay = ("changeover", "processing") if has_jobs else ("travel", "service")
    _draw_bars(panel, _at_work(legs, time_off), 0.8, leg, color=AMBER, zorder=3)
    _draw_bars(panel, _at_work(waits, time_off), 0.2, "waiting", color="#333333", zorder=3)
    _draw_bars(panel, _at_work(stays, time_off), 0.8, stay, color=BLUE, zorder=3)
    # A visit that takes no time, or very little, still shows.
    starts = [visit.start for visit in visits]
    panel.vlines(starts, np.subtract(rows, 0.4), np.add(rows, 0.4), BLUE, lw=0.8, zorder=4)


def _draw_lateness(panel: Axes, overdue: list[Bar]) -> None:
    """From the last moment at which each late visit could have started, to when it does."""
    _draw_bars(panel, overdue, 0.3, "lateness", color=RED, zorder=3.5)
    rows, deadlines = [bar[0] for bar in overdue], [bar[1] for bar in overdue]
    panel.plot(deadlines, rows, "D", color=RED, markersize=3.5, zorder=5)


def _name_rows(panel: Axes, instance: Instance, itinerary: Itinerary) -> None:
    """Each stop's number and name on the left, and its start on the right."""
    names, remarks, colours = [], [], []
    digits = len(str(len(itinerary.visits) - 1))
    for visit, start in zip(itinerary.visits, short_times(itinerary, "start"), strict=True):
        names.append(_numbered(str(visit["step"]), digits, _name_and_place(instance, visit)))
        delay = visit.get("lateness")
        remarks.append(f"{start}, {amount(delay, itinerary.time_unit)} late" if delay else start)
        colours.append(RED if delay else "black")
    for record in itinerary.skipped:
        names.append(_numbered("", digits, _name_and_place(instance, record)))
        remarks.append("skipped")
        colours.append(GREY)
    right = panel.secondary_yaxis("right")
    right.spines[:].set_visible(False)
    for axis, labels in ((panel.yaxis, names), (right.yaxis, remarks)):
        axis.set_ticks(range(len(labels)), labels, fontsize=_NAME_SIZE, ha="left")
        axis.set_tick_params(length=0)
        for label, colour in zip(axis.get_ticklabels(), colours, strict=True):
            label.set_color(colour)
    panel.yaxis.set_tick_params(pad=max(text_width(name, _NAME_SIZE) for name in names) + 2)


def _numbered(number: str, digits: int, name: str) -> str:
    return number.rjust(digits, "\N{FIGURE SPACE}") + "  " + name


def _name_and_place(instance: Instance, record: dict[str, Any]) -> str:
    """A job's place is its family, which is what the changeovers depend on."""
    name, places = shortened(record["stop"], 30), instance.extras.places
    if not (places and instance.extras.serves_start):
        return name
    family = places.names[places.of_stop[record["node"] - 1]]
    return name if family == record["stop"] else f"{name} ({shortened(family, 14)})"


def _mark_times(panel: Axes, hours: Hours, edges: Span) -> None:
    """Clock times, with each day's date under its first one."""
    size = hours.clock_size
    if size is None:
        panel.set_xlabel(f"time in {hours.unit.name}" if hours.unit else "time")
        return
    begin, end = edges[0] * size, edges[1] * size
    step = next((k for k in _CLOCK_STEPS if end - begin < _MOST_TICKS * k), None)
    if step is None or step == _DAY:
        step = _DAY * math.ceil((end - begin) / _DAY / _MOST_DATES)
    ticks = range(math.ceil(begin / step) * step, math.floor(end) + 1, step)
    panel.set_xticks([tick / size for tick in ticks], list(_tick_labels(hours, ticks)))


def _tick_labels(hours: Hours, ticks: range) -> Iterator[str]:
    for tick in ticks:
        if hours.origin is None:
            yield clock_text(tick, ticks.step < 60)
            continue
        day = day_text((hours.origin + timedelta(seconds=tick)).date())
        clock = clock_text(tick % _DAY, ticks.step < 60)
        # The first day goes unnamed if the next one's name follows at once.
        is_named = tick % _DAY == 0 or (tick == ticks[0] and (tick + ticks.step) % _DAY != 0)
        yield f"{clock}\n{day}" if is_named else clock
