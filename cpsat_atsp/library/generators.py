"""Seeded instances of realistic kinds."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import RandomState  # the one generator whose streams NumPy never changes
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from cpsat_atsp.problem.arrays import Floats, Ints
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
    return _drives(roads, random.permutation(side * side)[:n])


def road(random: RandomState, n: int, scale: int) -> Floats:
    """Quickest drives between addresses in towns. Some streets are one-way, and highways fast."""
    count = 2 * n + 20  # junctions, some of which are the stops
    towns = 3 + n // 15
    shares = random.dirichlet(np.ones(towns))
    town = random.choice(towns, count, p=shares)
    spread = np.where(random.rand(count) < 0.1, 0.1, 0.06 * np.sqrt(shares[town]))
    places = random.rand(towns, 2)[town] + spread[:, None] * random.randn(count, 2)
    corners = Delaunay(places).simplices
    sides = np.concatenate([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [0, 2]]])
    a, b = np.unique(np.sort(sides), axis=0).T
    lengths = np.hypot(*(places[a] - places[b]).T)
    tree = minimum_spanning_tree(csr_array((lengths, (a, b)), (count, count)))
    is_main = csr_array(tree + tree.T)[a, b] > 0
    exists = is_main | (random.rand(len(a)) < 0.5)
    times = 4 * scale * lengths * (1 + 2 / (1 + 30 * lengths)) * random.uniform(0.85, 1.15, len(a))
    times = times * random.uniform(0.95, 1.05, (2, len(a)))
    # Against a one-way street the drive goes round the block.
    one_way = np.flatnonzero((lengths < 0.02) & (random.rand(len(a)) < 0.3))
    times[random.randint(0, 2, len(one_way), np.int64), one_way] *= 3
    arcs = np.array([[a, b], [b, a]])[:, :, exists].transpose(1, 0, 2).reshape(2, -1)
    roads = csr_array((np.ceil(times[:, exists]).ravel(), tuple(arcs)), (count, count))
    return _drives(roads, random.permutation(count)[:n])


def _drives(roads: csr_array, stops: Ints) -> Floats:
    groups = np.array_split(stops, len(stops) // 256 + 1)
    return np.concatenate([dijkstra(roads, indices=group).take(stops, axis=1) for group in groups])


KINDS: dict[str, Callable[[RandomState, int, int], Floats]] = {
    "uniform": uniform,
    "crane": stacker_crane,
    "flowshop": flow_shop,
    "streets": streets,
    "road": road,
}
_ALIASES = {
    "stacker-crane": "crane",
    "flow-shop": "flowshop",
    "no-wait": "flowshop",
    "one-way": "streets",
}


def generate(kind: str, nodes: int, *, seed: int = 0, scale: int = 1000) -> Instance:
    """A `road`, `uniform`, `crane`, `flowshop` or `streets` instance. `scale` sizes its costs."""
    kind = _ALIASES.get(kind, kind)
    if kind not in KINDS:
        raise InputError(f"unknown kind {quoted(kind)}; choose from {', '.join(KINDS)}")
    check_count("nodes", nodes, 1, MAX_NODES)
    check_count("seed", seed, 0, MAX_SEED)
    check_count("scale", scale, 1, 10**9)
    costs = KINDS[kind](RandomState(seed), nodes, scale)
    return adopt(costs, f"{kind}{nodes}" + (f"-{seed}" if seed else ""), None)
