"""Subtour cuts, the note's rows (6): a tour leaves every set of nodes."""

from random import Random

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from cpsat_atsp.bounds.cuts.cut import Cut, Point
from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.runs.clock import Clock

_ZERO, _VIOLATION = 1e-9, 1e-5
_FLOW_UNITS = 10**9  # the maximum flow takes integers


def subtour_cut(inside: Mask) -> Cut:
    """The cut for the side of a set that lacks the depot."""
    inside = inside ^ inside[0]
    return Cut.of("subtour", [inside], [~inside], moment=(inside, np.zeros_like(inside)))


def separate_subtours(point: Point, most: int, random: Random, clock: Clock) -> list[Cut]:
    sets = violated_sets(point.n, *point.support, clock)
    cuts = (subtour_cut(np.bincount(nodes, minlength=point.n) > 0) for nodes in sets)
    return list({cut.sources.tobytes(): cut for cut in cuts}.values())


def violated_sets(n: int, tails: Ints, heads: Ints, x: Floats, clock: Clock) -> list[list[int]]:
    """Sets that less than one unit leaves. The list is empty only if there is none.

    As much enters a set as leaves it, so direction can be ignored.
    """
    used = x > _ZERO
    links: dict[int, dict[int, float]] = {node: {} for node in range(n)}
    for i, j, value in zip(
        tails[used].tolist(), heads[used].tolist(), x[used].tolist(), strict=True
    ):
        links[i][j] = links[j][i] = links[i].get(j, 0.0) + value
    members = {node: [node] for node in range(n)}
    found = _shrink(links, members)
    return found or _minimum_cuts(links, members, clock)


def _shrink(links: dict[int, dict[int, float]], members: dict[int, list[int]]) -> list[list[int]]:
    """Merge groups that a whole unit joins, which hides no violation (Padberg and Rinaldi)."""
    found = []
    pending = list(links)
    while pending and len(links) > 2:
        i = pending.pop()
        if not links.get(i):
            continue
        j = max(links[i], key=links[i].__getitem__)
        if links[i][j] < 1 - _ZERO:
            continue
        if len(members[i]) < len(members[j]):
            i, j = j, i
        joined = links[i].pop(j)
        for k, value in links.pop(j).items():
            if k != i:
                del links[k][j]
                links[i][k] = links[k][i] = links[i].get(k, 0.0) + value
        members[i] += members.pop(j)
        if joined > 1 + _VIOLATION and sum(links[i].values()) < 2 - 2 * _VIOLATION:
            found.append(members[i][:])
        pending.append(i)
    return found


def _minimum_cuts(
    links: dict[int, dict[int, float]], members: dict[int, list[int]], clock: Clock
) -> list[list[int]]:
    number = {group: place for place, group in enumerate(links)}
    nodes = [members[group] for group in links]
    network = SimpleMaxFlow()
    for group, place in number.items():
        network.add_arc_with_capacity(place, place, 0)  # so that a group without links exists
        for other, amount in links[group].items():
            network.add_arc_with_capacity(place, number[other], round(amount * _FLOW_UNITS))
    found = []
    covered: set[int] = set()
    for source in range(1, len(nodes)):
        clock.checkpoint()
        if source not in covered:
            network.solve(source, 0)
            if network.optimal_flow() < (2 - 2 * _VIOLATION) * _FLOW_UNITS:
                side = network.get_source_side_min_cut()
                covered.update(side)
                found.append([node for place in side for node in nodes[place]])
    return found
