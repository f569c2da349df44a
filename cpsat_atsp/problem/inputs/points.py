"""Stops with coordinates, and the straight lines between them."""

import numpy as np
from attrs import frozen

from cpsat_atsp.problem.arrays import Floats, row_blocks
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.limits import MAX_TOUR_WEIGHT, check_node_count
from cpsat_atsp.problem.measures.units import KILOMETRES, Unit

EARTH_RADIUS = 6371.0088  # the mean, in km


@frozen(eq=False)
class Points:
    """A row for each stop: x, y and perhaps z, or if `geographic` latitude and longitude."""

    coordinates: Floats
    geographic: bool = False
    metric: str = "euclidean"  # in the plane

    @property
    def description(self) -> str:
        """What the distances between the points are."""
        if self.geographic:
            return "straight lines, not roads: great-circle distances"
        where = "in space" if self.coordinates.shape[1] == 3 else "in the plane"
        if self.metric == "euclidean":
            return f"straight lines, not roads: distances {where}"
        return f"{self.metric.capitalize()} distances {where}"

    @property
    def note(self) -> str:
        return f"costs are {self.description}" + " in km" * self.geographic

    @property
    def unit(self) -> Unit | None:
        return KILOMETRES if self.geographic else None

    @property
    def map_coordinates(self) -> Floats:
        """Across and then up, as maps and GeoJSON have them."""
        return self.coordinates[:, ::-1] if self.geographic else self.coordinates[:, :2]

    def fault(self) -> tuple[int, str] | None:
        """The first point that can't be one, and why."""
        sizes = np.abs(self.coordinates)
        faults = {"a coordinate is missing or too large": ~(sizes < MAX_TOUR_WEIGHT).all(axis=1)}
        if self.geographic:
            faults["its latitude is past 90 degrees; are the two swapped?"] = sizes[:, 0] > 90
            faults["its longitude is past 360 degrees"] = sizes[:, 1] > 360
        return next(((int(bad.argmax()), why) for why, bad in faults.items() if bad.any()), None)

    def distances(self) -> Floats:
        n = len(self.coordinates)
        check_node_count(n)
        if fault := self.fault():
            raise InputError(f"point {fault[0] + 1}: {fault[1]}")
        axes = np.radians(self.coordinates.T) if self.geographic else self.coordinates.T
        between = _great_circle if self.geographic else _METRICS[self.metric]
        costs = np.empty((n, n))
        for rows in row_blocks(n):
            costs[rows] = between(axes[:, rows, None], axes[:, None, :])
        return costs


def straight_line(a: Floats, b: Floats) -> Floats:
    """The distances between points whose first axis holds their coordinates."""
    squares = (a[0] - b[0]) ** 2
    for own, other in zip(a[1:], b[1:], strict=True):  # one axis at a time needs less memory
        squares += (own - other) ** 2
    return np.sqrt(squares)


def _along_the_axes(a: Floats, b: Floats) -> Floats:
    return _without_noise(np.abs(a - b).sum(axis=0))


def _along_the_longest_axis(a: Floats, b: Floats) -> Floats:
    return _without_noise(np.abs(a - b).max(axis=0))


def _without_noise(distances: Floats) -> Floats:
    """Differences of decimals are decimals, which the solver can take without rounding."""
    rounded = distances.round(9)
    return np.where(np.abs(rounded - distances) <= 1e-12 * distances, rounded, distances)


_METRICS = {
    "euclidean": straight_line,
    "manhattan": _along_the_axes,
    "chebyshev": _along_the_longest_axis,
}


def _great_circle(a: Floats, b: Floats) -> Floats:
    north, east = np.sin((a - b) / 2) ** 2
    haversine = north + np.cos(a[0]) * np.cos(b[0]) * east
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
