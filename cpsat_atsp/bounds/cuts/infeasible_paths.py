"""Tournament cuts on paths that miss a window (Ascheuer, Fischetti and Grötschel 2001)."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from cpsat_atsp.bounds.cuts.cut import MOST_BLOCKS, Cut, Point
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.runs.clock import Clock

_MOST_MISSING = 0.9  # of a path's arcs, in all
_MOST_STEPS = 200  # from each stop


class _Arc(NamedTuple):
    head: int
    value: float
    leg: int


def path_cut(n: int, path: list[int]) -> Cut:
    """Forbid a path: a tour leaves one of its stops for no later one of them."""
    places = np.full(n, -1)
    places[path] = range(len(path))
    numbers = np.arange(len(path) - 1)[:, None]
    return Cut.of("path", places == numbers, places <= numbers)


def separate_paths(
    known: Propagation, point: Point, most: int, random: Random, clock: Clock
) -> list[Cut]:
    """Find short paths that the point nearly takes, and that miss a window."""
    arcs: list[list[_Arc]] = [[] for _ in range(point.n)]
    tails, heads, x = point.support
    legs = known.legs[tails, heads].tolist()
    for tail, head, value, leg in zip(
        tails.tolist(), heads.tolist(), x.tolist(), legs, strict=True
    ):
        arcs[tail].append(_Arc(head, value, leg))
    earliest, latest = known.earliest.tolist(), known.latest.tolist()
    found: dict[int, list[int]] = {}  # the shortest to each stop
    for first in range(point.n):
        clock.checkpoint()
        for path in _late_paths(first, arcs, earliest, latest):
            found[path[-1]] = min(path, found.get(path[-1], path), key=len)
    return [path_cut(point.n, path) for path in sorted(found.values(), key=len)[:most]]


def _late_paths(
    first: int, arcs: list[list[_Arc]], earliest: list[int], latest: list[int]
) -> Iterator[list[int]]:
    """Follow the paths from one stop. One that waits somewhere is late from there on too."""
    pending = [([first], earliest[first], 0.0)]
    for _ in range(_MOST_STEPS):
        if not pending:
            return
        path, time, missing = pending.pop()
        for head, value, leg in arcs[path[-1]]:
            if missing + 1 - value < _MOST_MISSING and head not in path:
                if time + leg > latest[head]:
                    yield [*path, head]
                elif head and time + leg > earliest[head] and len(path) < MOST_BLOCKS:
                    pending.append(([*path, head], time + leg, missing + 1 - value))
