"""Subtour cuts where stops may be skipped: a tour leaves a set, or else skips each stop in it."""

from random import Random

import numpy as np

from cpsat_atsp.bounds.cuts.cut import Cut, Point
from cpsat_atsp.bounds.cuts.flows import Network
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.runs.clock import Clock


def optional_subtour_cut(inside: Mask, node: int) -> Cut:
    """The cut for a set that has the node, and not the depot."""
    alone = np.arange(len(inside)) == node
    return Cut.of(
        "optional subtour", [inside, alone], [~inside, alone], moment=(alone, np.zeros_like(alone))
    )


def separate_optional_subtours(point: Point, most: int, random: Random, clock: Clock) -> list[Cut]:
    tails, heads, x = point.support
    visits = 1 - np.bincount(tails, x * (tails == heads), point.n)
    network = Network(point.n, tails, heads, x)
    everyone = np.ones(point.n, bool)
    covered = np.arange(point.n) == 0
    cuts = []
    for node in np.argsort(-visits, kind="stable").tolist():
        clock.checkpoint()
        sides = [] if covered[node] else network.thin_sides(node, 0, everyone, visits[node] - 1e-4)
        for inside in sides[:1]:
            covered |= inside
            cuts.append(optional_subtour_cut(inside, node))
    return cuts
