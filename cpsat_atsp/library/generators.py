"""Seeded instances of realistic kinds."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import RandomState  # the one generator whose streams NumPy never changes
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.instance import Instance, adopt
from cpsat_atsp.problem.limits import MAX_NODES, MAX_SEED, check_count

_MACHINES = 20


def uniform(random: RandomState, n: int, scale: int) -> Floats:
    """Independent costs from 1 to the scale."""
    return random.randint(1, scale + 1, (n, n), np.int64).astype(float)


def stacker_crane(random: RandomState, n: int, scale: int) -> Floats:
    """Empty travel from one job's drop to the next one's pick-up, in a square yard."""
    pick_ups = random.uniform(0, scale, (n, 2))
    reach = scale / math.sqrt(n)
    drops = pick_ups + random.uniform(-reach, reach, (n, 2))
    return np.rint(cdist(drops, pick_ups))


def flow_shop(random: RandomState, n: int, scale: int) -> Floats:
    """The least delay between two jobs' starts when no job may wait. The depot is the idle line."""
    times = random.randint(1, max(1, scale // 10) + 1, (n, _MACHINES), np.int64)
    times[0] = 0
    ends = times.cumsum(axis=1)
    starts = ends - times
    return np.array([(end - starts).max(axis=1) for end in ends], float)


def streets(random: RandomState, n: int, scale: int) -> Floats:
    """Shortest drives between corners of a grid of one-way streets inside a two-way ring road."""
    side = math.isqrt(4 * n) + 2
    corners = np.arange(side * side).reshape(side, side)
    lanes = []
    for grid in (corners, corners.T):
        for number, street in enumerate(grid):
            ways = (1, -1) if number in (0, side - 1) else (1,) if number % 2 else (-1,)
            lanes += [np.array([street[::way][:-1], street[::way][1:]]) for way in ways]
    tails, heads = np.concatenate(lanes, axis=1)
    block = max(1, scale // 10)
    lengths = random.randint(block // 2 + 1, 3 * block // 2 + 2, len(tails), np.int64)
    roads = csr_array((lengths.astype(float), (tails, heads)), (side * side, side * side))
    stops = random.permutation(side * side)[:n]
    groups = np.array_split(stops, n // 256 + 1)
    return np.concatenate([dijkstra(roads, indices=group).take(stops, axis=1) for group in groups])


KINDS: dict[str, Callable[[RandomState, int, int], Floats]] = {
    "uniform": uniform,
    "crane": stacker_crane,
    "flowshop": flow_shop,
    "streets": streets,
}
_ALIASES = {
    "stacker-crane": "crane",
    "flow-shop": "flowshop",
    "no-wait": "flowshop",
    "one-way": "streets",
}


def generate(kind: str, nodes: int, *, seed: int = 0, scale: int = 1000) -> Instance:
    """A `uniform`, `crane`, `flowshop` or `streets` instance. `scale` sizes its costs."""
    kind = _ALIASES.get(kind, kind)
    if kind not in KINDS:
        raise InputError(f"unknown kind {quoted(kind)}; choose from {', '.join(KINDS)}")
    check_count("nodes", nodes, 1, MAX_NODES)
    check_count("seed", seed, 0, MAX_SEED)
    check_count("scale", scale, 1, 10**9)
    costs = KINDS[kind](RandomState(seed), nodes, scale)
    return adopt(costs, f"{kind}{nodes}" + (f"-{seed}" if seed else ""), None)
