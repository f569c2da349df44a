"""First tours. They may use a forbidden arc, at its penalty, where they find no other way."""

import numpy as np

from cpsat_atsp.problem.arrays import Ints, Mask, row_blocks
from cpsat_atsp.problem.tours import cycles

_NEVER = np.iinfo(np.int64).max


def nearest_neighbour(costs: Ints, arcs: Mask) -> list[int]:
    unvisited = np.arange(1, len(costs))
    tour = [0]
    while unvisited.size:
        here = tour[-1]
        place = np.where(arcs[here, unvisited], costs[here, unvisited], _NEVER).argmin()
        tour.append(int(unvisited[place]))
        unvisited[place] = unvisited[-1]
        unvisited = unvisited[:-1]
    return tour


def patched(costs: Ints, following: Ints) -> list[int]:
    """Join the cycles, smallest first, each by the cheapest swap of two successors (Karp)."""
    n = len(costs)
    following = following.copy()
    found = cycles(following)
    group = np.empty(n, np.int64)
    for number, cycle in enumerate(found):
        group[cycle] = number
    sizes = np.array([len(cycle) for cycle in found])
    own = costs[np.arange(n), following]
    for _ in range(len(found) - 1):
        smallest = sizes.argmin()
        members = np.flatnonzero(group == smallest)
        best = _NEVER, 0, 0
        for block in row_blocks(n):
            rows = members[block]
            if not rows.size:
                break
            change = costs[rows][:, following] + costs[:, following[rows]].T - own - own[rows, None]
            change[:, members] = _NEVER
            row, other = divmod(int(change.argmin()), n)
            best = min(best, (int(change[row, other]), int(rows[row]), other))
        _, i, j = best
        following[i], following[j] = following[j], following[i]
        own[i], own[j] = costs[i, following[i]], costs[j, following[j]]
        group[members] = group[j]
        sizes[group[j]] += sizes[smallest]
        sizes[smallest] = n + 1
    return cycles(following)[0]
