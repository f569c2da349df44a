"""A route's timeline: a row for each stop, with its windows, its work and the way to it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.formats.itinerary.summary import amount
from cpsat_atsp.problem.routes import Route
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
from cpsat_atsp.reports.plots.time_axis import Span, TimeAxis
from cpsat_atsp.runs.result import Result

Bar: TypeAlias = tuple[int, float, float]  # a row, and a span in it

# In inches. The widths are those of A4 and, for a route of several days, A3.
_WIDTH, _WIDTH_FOR_DAYS, _ROW_HEIGHT, _MARGINS = 8.27, 11.69, 0.16, 2.1
_DAY = 86400  # seconds
_EDGE, _NAME_SIZE = 18, 7.5  # points
_MOST_NAMED = 150  # stops
_WINDOW, _TIME_OFF = "#e0eede", "#cfd0d8"


def timeline_figure(route: Route, result: Result, itinerary: Itinerary) -> Figure:
    assert result.tour
    hours, visits, time_off = route.hours, route.visits(result.tour), route.time_off(result.tour)
    assert hours and visits
    nodes = [record["node"] - 1 for record in itinerary.visits + itinerary.skipped]
    lateness = [visit.get("lateness") for visit in itinerary.visits]
    overdue = [
        (row, float(hours.latest[nodes[row]]), visits[row].start)
        for row, delay in enumerate(lateness)
        if delay
    ]
    first = visits[0].arrival
    length = visits[-1].departure - first or 1
    margin = 0.015 * (length - sum(end - begin for begin, end in time_off))
    edges = first - margin, first + length + margin
    width = _WIDTH_FOR_DAYS if length * (hours.clock_size or 0) > _DAY else _WIDTH
    has_jobs = route.instance.extras.serves_start
    with styled():
        height = _MARGINS + _ROW_HEIGHT * min(max(len(nodes), 8), _MOST_NAMED)
        figure = Figure((width, height))
        heading = write_heading(figure, _EDGE, result, itinerary) / POINTS_PER_INCH / height
        edge = _EDGE / POINTS_PER_INCH
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - heading), w_pad=edge)
        panel = figure.subplots()
        windows = [(row, *span) for row, node in enumerate(nodes) for span in hours.of_stop(node)]
        limited = [bar for bar in windows if np.isfinite(bar[1:]).any()]
        _draw_bars(panel, _within(limited, edges), 0.8, "window", color=_WINDOW, zorder=1)
        panel.set_ylim(len(nodes) - 0.4, -0.6)
        panel.grid(axis="y", visible=False)
        if len(nodes) <= _MOST_NAMED:
            taken = _name_rows(panel, itinerary) / POINTS_PER_INCH
        else:
            panel.set_ylabel("step")
            taken = 0.6
        axis = TimeAxis(edges, time_off, width - 2 * edge - taken)
        axis.apply_to(panel, hours)
        is_tall = len(nodes) > 25
        panel.tick_params("x", which="both", labelsize=_NAME_SIZE, top=is_tall, labeltop=is_tall)
        _draw_time_off(panel, time_off, axis.is_shortened)
        _draw_work(panel, visits, time_off, has_jobs)
        _draw_lateness(panel, _within(overdue, edges))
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


def _draw_time_off(panel: Axes, time_off: list[Span], is_shortened: bool) -> None:
    label = "time off, not to scale" if is_shortened else "time off"
    for number, (begin, end) in enumerate(time_off):
        panel.axvspan(begin, end, color=_TIME_OFF, lw=0, label="" if number else label, zorder=2)


def _draw_work(panel: Axes, visits: list[Visit], time_off: list[Span], has_jobs: bool) -> None:
    rows = range(len(visits))
    legs = [(row, visits[row - 1].departure, visits[row].arrival) for row in rows[1:]]
    waits = [(row, visits[row].arrival, visits[row].start) for row in rows]
    stays = [(row, visits[row].start, visits[row].departure) for row in rows]
    leg, stay = ("changeover", "processing") if has_jobs else ("travel", "service")
    _draw_bars(panel, _at_work(legs, time_off), 0.8, leg, color=AMBER, zorder=3.5)
    _draw_bars(panel, _at_work(waits, time_off), 0.2, "waiting", color="#333333", zorder=3)
    _draw_bars(panel, _at_work(stays, time_off), 0.8, stay, color=BLUE, zorder=3)
    # What takes no time, or very little, still shows.
    starts = [visit.start for visit in visits]
    panel.vlines(starts, np.subtract(rows, 0.4), np.add(rows, 0.4), BLUE, lw=0.6, zorder=3)


def _draw_lateness(panel: Axes, overdue: list[Bar]) -> None:
    """From the last moment at which each late visit could have started, to when it does."""
    _draw_bars(panel, overdue, 0.3, "lateness", color=RED, zorder=4)
    rows, deadlines = [bar[0] for bar in overdue], [bar[1] for bar in overdue]
    panel.plot(deadlines, rows, "D", color=RED, markersize=3.5, zorder=5)


def _name_rows(panel: Axes, itinerary: Itinerary) -> float:
    """Each stop's number and name on the left, and its start on the right.

    Gives the width that they take, in points.
    """
    names, remarks, colours = [], [], []
    digits = len(str(len(itinerary.visits) - 1))
    for visit, start in zip(itinerary.visits, short_times(itinerary, "start"), strict=True):
        names.append(_numbered(str(visit["step"]), digits, _name_and_place(itinerary, visit)))
        verdict = itinerary.verdict(visit["step"])
        if delay := visit.get("lateness"):
            verdict = f"{amount(delay, itinerary.time_unit)} {verdict}"
        remarks.append(f"{start}, {verdict}" if verdict else start)
        colours.append(RED if verdict else "black")
    for record in itinerary.skipped:
        names.append(_numbered("", digits, _name_and_place(itinerary, record)))
        remarks.append("skipped")
        colours.append(GREY)
    right = panel.secondary_yaxis("right")
    right.spines[:].set_visible(False)
    for axis, labels in ((panel.yaxis, names), (right.yaxis, remarks)):
        axis.set_ticks(range(len(labels)), labels, fontsize=_NAME_SIZE, ha="left")
        axis.set_tick_params(length=0)
        for label, colour in zip(axis.get_ticklabels(), colours, strict=True):
            label.set_color(colour)
    widths = [max(text_width(text, _NAME_SIZE) for text in texts) for texts in (names, remarks)]
    panel.yaxis.set_tick_params(pad=widths[0] + 2)  # which aligns the names on their left
    return sum(widths)


def _numbered(number: str, digits: int, name: str) -> str:
    return number.rjust(digits, "\N{FIGURE SPACE}") + "  " + name


def _name_and_place(itinerary: Itinerary, record: dict[str, Any]) -> str:
    """A job's place is its family, which is what the changeovers depend on."""
    name = shortened(record["stop"], 30)
    place = itinerary.places[record["node"] - 1] if itinerary.places else record["stop"]
    return name if place == record["stop"] else f"{name} ({shortened(place, 14)})"
