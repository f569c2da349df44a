"""Find room for labels on a picture, so that no two of them overlap.

Lengths are in points. The libraries for this job push labels apart and may leave some overlapping.
Here a label either gets a free place or none.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from cpsat_atsp.problem.arrays import Floats, Mask

_ANGLES = np.radians([0, 180, 90, 270, 30, 330, 150, 210, 60, 300, 120, 240])  # the best first
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_CLEARLY = 2.5  # nearer, by this much
_LINE_STEP = 3.0  # between the points that stand for a line
# What a place costs, beside each point of its distance from what it names.
_COST_OF_COVERING_A_LINE, _COST_OF_A_LEADER_UNDER_A_LABEL = 1.5, 6.0
_ALONG_A_LEADER = np.linspace(0.15, 0.9, 6)


def text_width(text: str, size: float) -> float:
    """With a little to spare, since each kind of file sets letters a little differently."""
    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)
    return 1.04 * width + 1


class Room:
    """A rectangle, and the boxes in it that are taken. A box is a centre and a half size."""

    def __init__(self, size: Floats, line: Floats) -> None:
        """Labels keep off the `line` through these points where they can."""
        self._size = size
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))
        self._line = _points_along(line)

    def take(self, centre: Floats, half: Floats) -> None:
        self._centres = np.vstack([self._centres, centre])
        self._halves = np.vstack([self._halves, half])

    def is_free(self, centre: Floats, half: Floats) -> bool:
        return bool(self._are_free(centre[None], half)[0])

    def take_near(
        self, anchor: Floats, half: Floats, distances: Sequence[float], rivals: Floats | None = None
    ) -> Floats | None:
        """Take the best free box whose edge is at one of these distances from the anchor.

        It must be clearly nearer to the anchor than to the `rivals`, which it could be taken to
        name. Gives its centre, or None if there is no such box.
        """
        directions = np.tile(_DIRECTIONS, (len(distances), 1))
        lengths = np.repeat(distances, len(_DIRECTIONS))
        edges = anchor + directions * lengths[:, None]
        centres = edges + half * directions / np.abs(directions).max(axis=1, keepdims=True)
        is_fit = self._are_free(centres, half)
        if rivals is not None:
            gaps = (np.abs(centres[:, None] - rivals) - half).clip(0)
            is_fit &= (np.linalg.norm(gaps, axis=2) > lengths[:, None] + _CLEARLY).all(axis=1)
        free = np.flatnonzero(is_fit)
        if not len(free):
            return None
        covered = _overlaps(centres[free], half, self._line, np.zeros(2)).sum(axis=1)
        costs = lengths[free] + _COST_OF_COVERING_A_LINE * covered
        costs += _COST_OF_A_LEADER_UNDER_A_LABEL * self._crossings(anchor, edges[free])
        best = free[costs.argmin()]
        self.take(centres[best], half)
        return centres[best]

    def _are_free(self, centres: Floats, half: Floats) -> Mask:
        is_inside = ((centres >= half) & (centres <= self._size - half)).all(axis=1)
        is_taken = _overlaps(centres, half, self._centres, self._halves).any(axis=1)
        return np.asarray(is_inside & ~is_taken)

    def _crossings(self, anchor: Floats, ends: Floats) -> Floats:
        """How much of the line from the anchor to each end lies under the labels of others."""
        others = ~_overlaps(anchor[None], np.zeros(2), self._centres, self._halves)[0]
        samples = anchor + (ends - anchor)[:, None] * _ALONG_A_LEADER[:, None]
        under = _overlaps(
            samples.reshape(-1, 2), np.zeros(2), self._centres[others], self._halves[others]
        )
        return under.any(axis=1).reshape(len(ends), -1).sum(axis=1)


def _overlaps(centres: Floats, half: Floats, others: Floats, other_halves: Floats) -> Mask:
    """For each of the first boxes and each of the others."""
    is_near = np.abs(centres[:, None] - others) < half + other_halves
    return is_near[..., 0] & is_near[..., 1]


def _points_along(line: Floats) -> Floats:
    travelled = np.concatenate([[0], np.hypot(*np.diff(line, axis=0).T).cumsum()])
    marks = np.arange(0, travelled[-1], _LINE_STEP)
    return np.column_stack([np.interp(marks, travelled, axis) for axis in line.T])
