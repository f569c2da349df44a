"""Cuts for the mean of the subgradient steps' solutions, which comes near an LP's solution."""

import math
from collections.abc import Mapping, Sequence
from random import Random

import numpy as np
from attrs import field, frozen

from cpsat_atsp.bounds.cuts.cut import Cut, CutMatrix, Point, Separator
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.runs.tracker import Tracker

TRACE = 0.004  # of an arc, which is too little to count as its use
_CUTS_PER_NODE = 0.25  # from each separator
_VIOLATION = 0.04
_BALANCINGS = 20
_USEFUL_CUTS, _MOST_FAILURES = 4, 3


def mean_point(tails: Ints, heads: Ints, uses: Floats, reduced: Floats) -> Point | None:
    """Scale a matrix of the arcs' uses, so that about 1 leaves and enters each node.

    None if some node has no arc in use.
    """
    n = len(uses)
    x = uses[tails, heads]
    is_used = x > TRACE
    ends = tails[is_used], heads[is_used]
    if not all(np.bincount(nodes, minlength=n).all() for nodes in ends):
        return None
    values = x[is_used]
    for nodes in ends * _BALANCINGS:
        values /= np.bincount(nodes, values)[nodes]
    x[:] = 0
    x[is_used] = values
    return Point(n, tails, heads, x, reduced)


@frozen
class Separation:
    """Separators that take turns. One that finds next to nothing sits out ever more of them."""

    separators: Sequence[Separator]
    failures: Mapping[str, int] = field(factory=dict)  # of each, in a row
    turn: int = 0

    def of(self, point: Point, tracker: Tracker) -> tuple[list[Cut], "Separation"]:
        """Find cuts for a point, and give the separation for the next one."""
        cuts: list[Cut] = []
        failures = dict(self.failures)
        for separator in self.separators:
            in_a_row = failures.get(separator.name, 0)
            if self.turn % 2**in_a_row:
                continue
            found = _violated_cuts(point, separator, Random(self.turn), tracker)
            has_failed = len(found) < _USEFUL_CUTS
            failures[separator.name] = min(in_a_row + 1, _MOST_FAILURES) if has_failed else 0
            cuts += found
        return cuts, Separation(self.separators, failures, self.turn + 1)


def _violated_cuts(
    point: Point, separator: Separator, random: Random, tracker: Tracker
) -> list[Cut]:
    """Those that the point violates by more than its own error."""
    most = math.ceil(_CUTS_PER_NODE * point.n)
    with tracker.figures.stats.call(separator.name) as call:
        cuts = separator.separate(point, most, random, tracker.clock)
        call.succeeded = bool(cuts)
    violations = CutMatrix(cuts, point.n).violations(*point.support)
    return [cut for cut, by in zip(cuts, violations, strict=True) if by > _VIOLATION]
