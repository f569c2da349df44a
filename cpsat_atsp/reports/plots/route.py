"""A route's map: numbered stops on their points, beside a key that lists them in order.

Everything is laid out in points, on a page of a fixed size, so that labels stay where they fit.
"""

import math
from itertools import pairwise

import numpy as np
from attrs import frozen
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from cpsat_atsp.formats.itinerary.rows import Itinerary
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.reports.plots.captions import (
    BLUE,
    GREY,
    POINTS_PER_INCH,
    RED,
    shortened,
    write_heading,
)
from cpsat_atsp.reports.plots.key import MOST_ENTRIES, Entry, Key, stops_of, with_return
from cpsat_atsp.reports.plots.labelling import Room, text_width
from cpsat_atsp.reports.plots.style import styled
from cpsat_atsp.runs.result import Result

_PAGE = np.array([842.0, 595.0])  # A4, on its side
_LEFT, _BOTTOM, _GAP = 56.0, 40.0, 18.0
_INSET = 34.0  # between the outermost stops and the frame
_WORTH_MOVING = 1.05  # a key in one column is easier to follow than one under the map
_NAME_SIZE, _NUMBER_SIZE = 7.5, 7.0
_BADGE_RADIUS, _DOT = 6.5, np.full(2, 1.8)
_BADGE_DISTANCES = (3, 6, 10, 15, 21, 28, 36, 45, 55, 70, 90)
_NAME_DISTANCES = (8.5, 10, 12)
_NEIGHBOURHOOD = 60.0  # the reach of a name
_NUMBERS_ON_A_LONG_ROUTE = 60
_SHORTEST_ARROW = 30.0


@frozen
class _Canvas:
    """A panel that is drawn on in points from its lower left corner."""

    panel: Axes
    room: Room


def route_figure(route: Route, result: Result, itinerary: Itinerary) -> Figure:
    points = route.instance.extras.points
    assert points
    path = [visit["node"] - 1 for visit in itinerary.visits]
    if result.walk and not route.instance.extras.places:  # whose places have no points here
        path = result.walk
    stops = stops_of(result, itinerary, has_names=route.instance.labels is not None)
    has_key = len(stops) <= MOST_ENTRIES
    coordinates, stretch = _projected(points, path[0])
    extent = np.ptp(coordinates, axis=0) * stretch
    extent = extent.clip(extent.max() / 100 or 1)  # all stops may be in a line, or at one point
    with styled():
        figure = Figure(tuple(_PAGE / POINTS_PER_INCH))
        top = _PAGE[1] - write_heading(figure, _LEFT, result, itinerary)
        key = Key.of(with_return(stops, result, itinerary)) if has_key else None
        corner, size = _lay_out(figure, key, top, extent)
        scale = stretch * _scale(extent, size)
        low = (coordinates.min(axis=0) + coordinates.max(axis=0) - size / scale) / 2
        _draw_frame(_panel(figure, corner, size), low, low + size / scale, points.geographic)

        places = (coordinates - low) * scale
        overlay = _panel(figure, corner, size)
        overlay.set(xlim=(0, size[0]), ylim=(0, size[1]))
        overlay.set_axis_off()
        canvas = _Canvas(overlay, Room(size, places[path if has_key else path[:1]]))
        _draw_legs(overlay, places[path], has_key)
        if has_key:
            badges = _place_badges(canvas, stops, places)
            if route.instance.labels:
                _place_names(canvas, badges)
        else:
            _number_some(canvas, stops, places)
    return figure


def _lay_out(figure: Figure, key: Key | None, top: float, extent: Floats) -> tuple[Floats, Floats]:
    """Draw the key beside the map or under it, whichever leaves the map the larger scale.

    Gives the map's lower left corner and its size.
    """
    corner = np.array([_LEFT, _BOTTOM])
    whole = np.array([_PAGE[0] - _GAP, top]) - corner
    if key is None:
        return corner, whole
    beside, under = key.within_height(top - _GAP), key.within_width(whole[0])
    narrowed, lowered = whole - (beside.size[0] + _GAP, 0), whole - (0, under.size[1] + _GAP)
    if _scale(extent, lowered) > _WORTH_MOVING * _scale(extent, narrowed):
        under.draw(figure, _LEFT, _GAP + under.size[1])
        return corner + whole - lowered, lowered
    beside.draw(figure, _LEFT + narrowed[0] + _GAP, top)
    return corner, narrowed


def _scale(extent: Floats, size: Floats) -> float:
    """How many points a unit of length can take, if this extent is to fit a map of this size."""
    return float(((size - 2 * _INSET) / extent).min())


def _panel(figure: Figure, corner: Floats, size: Floats) -> Axes:
    left, bottom = corner / _PAGE
    width, height = size / _PAGE
    return figure.add_axes((left, bottom, width, height))


def _projected(points: Points, start: int) -> tuple[Floats, Floats]:
    """Each node's place across and up, and how long a unit is in each direction."""
    places, stretch = points.map_coordinates.copy(), np.ones(2)
    if points.geographic:
        # So that a route across the date line stays in one piece.
        places[:, 0] = (places[:, 0] - places[start, 0] + 180) % 360 - 180 + places[start, 0]
        stretch[0] = math.cos(math.radians(min(80, abs(places[:, 1].mean()))))
    return places, stretch


def _draw_frame(frame: Axes, low: Floats, high: Floats, is_geographic: bool) -> None:
    across, up = ("longitude", "latitude") if is_geographic else ("x", "y")
    frame.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    frame.set_xlabel(across, fontsize=7, color=GREY)
    frame.set_ylabel(up, fontsize=7, color=GREY)
    frame.tick_params(labelsize=7, colors=GREY)
    frame.ticklabel_format(useOffset=False)
    frame.spines[:].set(visible=True, color="#bbbbbb")


def _draw_legs(panel: Axes, path: Floats, is_short: bool) -> None:
    panel.plot(*path.T, color=BLUE, linewidth=1.2 if is_short else 0.6, alpha=0.8, zorder=2)
    arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.5}
    for start, end in pairwise(path) if is_short else ():
        length = math.dist(start, end)
        if length > _SHORTEST_ARROW:
            middle, step = (start + end) / 2, 2 * (end - start) / length
            panel.annotate("", middle + step, middle - step, arrowprops=arrow, zorder=2)


def _half(stop: Entry) -> Floats:
    """Half the size of the box around a stop's badge."""
    return np.full(2, _BADGE_RADIUS + 1.5 * max(0, len(stop.mark) - 2) + 0.4)


def _draw_badge(panel: Axes, stop: Entry, centre: Floats) -> None:
    """A served stop is a filled circle, the start a square, and a skipped stop a hollow circle."""
    face, ink = ("white", stop.colour) if stop.is_skipped else (stop.colour, "white")
    shape = "s" if stop.mark == "0" else "o"
    diameter = 2 * _half(stop)[0] - 1.4
    panel.plot(*centre, shape, markersize=diameter, mfc=face, mec=stop.colour, mew=0.7, zorder=5)
    style = {"ha": "center", "va": "center_baseline", "weight": "bold", "zorder": 6}
    panel.text(centre[0], centre[1], stop.mark, style, fontsize=_NUMBER_SIZE, color=ink)


def _place_badges(canvas: _Canvas, stops: list[Entry], places: Floats) -> dict[Entry, Floats]:
    """Each badge sits on its stop's point if it can, and otherwise nearby, with a line to it."""
    centres: dict[Entry, Floats] = {}
    own = places[[stop.node for stop in stops]]
    for stop, place in zip(stops, own, strict=True):
        would_hide = (np.abs(own - place) < _half(stop) + _DOT).all(axis=1).sum() > 1
        if not would_hide and canvas.room.is_free(place, _half(stop)):
            canvas.room.take(place, _half(stop))
            centres[stop] = place
    crowded = [stop for stop in stops if stop not in centres]
    for stop in crowded:
        canvas.room.take(places[stop.node], _DOT)
        canvas.panel.plot(*places[stop.node], "o", markersize=3, color=stop.colour, zorder=4)
    for stop in crowded:
        centre = canvas.room.take_near(places[stop.node], _half(stop), _BADGE_DISTANCES)
        if centre is not None:
            centres[stop] = centre
            leader = np.transpose([places[stop.node], centre])
            canvas.panel.plot(*leader, color="#444444", linewidth=0.5, zorder=3)
    for stop, centre in centres.items():
        _draw_badge(canvas.panel, stop, centre)
    return centres


def _place_names(canvas: _Canvas, badges: dict[Entry, Floats]) -> None:
    """A name that finds no room beside its own badge is left to the key."""
    halo = [withStroke(linewidth=2.2, foreground="white")]
    centres = np.array(list(badges.values()))

    def neighbours(stop: Entry) -> int:
        return int((np.hypot(*(centres - badges[stop]).T) < _NEIGHBOURHOOD).sum())

    for stop in sorted(badges, key=neighbours, reverse=True):  # those with least choice first
        name = shortened(stop.name, 24)
        half = np.array([text_width(name, _NAME_SIZE) / 2, 0.62 * _NAME_SIZE])
        rivals = centres[(centres != badges[stop]).any(axis=1)]
        centre = canvas.room.take_near(badges[stop], half, _NAME_DISTANCES, rivals)
        if centre is not None:
            style = {"ha": "center", "va": "center", "path_effects": halo, "zorder": 4}
            canvas.panel.text(centre[0], centre[1], name, style, size=_NAME_SIZE, color=stop.ink)


def _number_some(canvas: _Canvas, stops: list[Entry], places: Floats) -> None:
    """On a route that is too long for a key, number every tenth stop or so."""
    served = [stop for stop in stops if not stop.is_skipped]
    for colour in (BLUE, RED, GREY):
        nodes = [stop.node for stop in stops if stop.colour == colour]
        canvas.panel.plot(*places[nodes].T, "x" if colour == GREY else "o", color=colour, ms=2)
    every = 5 * math.ceil(len(served) / _NUMBERS_ON_A_LONG_ROUTE / 5)
    for stop in served[::every]:
        if canvas.room.is_free(places[stop.node], _half(stop)):
            canvas.room.take(places[stop.node], _half(stop))
            _draw_badge(canvas.panel, stop, places[stop.node])
