"""Thousands of stops, beside fast-tsp and a release: python -m bench.scale [PART ...]"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bench.runner import RELEASE, gap, now_and_then, parser_for, rival
from bench.support import DATA, head, reference, remembered, row, shuffled
from cpsat_atsp import read_instance

SIDE = 100_000  # of the square with the random points


class Task(NamedTuple):
    """`yardstick` is the optimum or a planted route's length, or else fast-tsp's tour is."""

    name: str
    costs: np.ndarray
    rules: dict[str, Any]
    seconds: float
    yardstick: int | None
    has_peer: bool = False


def tsplib_files(has_slopes: bool) -> Iterator[Task]:
    """With slopes, `h[j] - h[i]` is added to each arc, which changes no tour's cost."""
    for known in reference("large.csv"):
        costs = shuffled(read_instance(DATA.parent / known["file"]), 1).weights.astype(np.int32)
        name = Path(known["file"]).name.partition(".")[0]
        if has_slopes:
            heights = np.random.RandomState(1).randint(0, 1000, len(costs), np.int32)
            costs += heights - heights[:, None]
            name += " with slopes"
        yield Task(name, costs, {}, 10, int(known["optimum"]), has_peer=not has_slopes)


def random_points(n: int, side: int = SIDE) -> tuple[np.ndarray, np.ndarray]:
    points = np.random.RandomState(n).randint(0, side, (n, 2))
    return points, cdist(points, points).round().astype(np.int32)


def ten_thousand() -> Iterator[Task]:
    _, costs = random_points(10_000, 40_000)  # fast-tsp takes no distance over 65,535
    yield Task("10,000 random points", costs, {}, 30, None, has_peer=True)


def planted(name: str, n: int) -> Task:
    """Rules that a route up and down in strips obeys."""
    points, costs = random_points(n)
    random = np.random.RandomState(1)
    strips = points[:, 0] * round((n / 3) ** 0.5) // SIDE
    tour = np.lexsort((points[:, 1] * (-1) ** strips, strips))
    tour = np.roll(tour, -int(np.flatnonzero(tour == 0)[0]))
    length = int(costs[tour, np.roll(tour, -1)].sum())
    arrivals = np.cumsum(costs[tour[:-1], tour[1:]])

    def slots(count: int) -> dict[int, tuple[int, int]]:
        width = length // count + 1
        opens = (arrivals // width * width).tolist()
        return {int(stop): (time, time + width) for stop, time in zip(tour[1:], opens, strict=True)}

    rules: dict[str, Any]
    if name == "slots":
        rules = {"windows": slots(4)}
    elif name == "two windows each":
        width = length // 8 + 1
        decoys = (random.randint(2, 7, n) * width).tolist()
        rules = {"windows": {}}
        for stop, own in slots(8).items():
            opens = (own[0] + decoys[stop]) % (8 * width)
            rules["windows"][stop] = sorted([own, (opens, opens + width)])
    elif name == "a few windows":
        rules = {"windows": {k: own for k, own in slots(4).items() if random.rand() < 0.05}}
    else:
        chain = tour[1::2].tolist()
        rules = {"before": list(pairwise(chain))}
    return Task(f"{n:,} stops, {name}", costs, rules, 10, length)


def with_rules() -> Iterator[Task]:
    yield from (planted(name, 1000) for name in ("slots", "two windows each"))
    yield from (planted(name, 3000) for name in ("a few windows", "a long chain"))


PARTS = {
    "files": partial(tsplib_files, False),
    "slopes": partial(tsplib_files, True),
    "points": ten_thousand,
    "rules": with_rules,
}


def measure(task: Task, release: Path | None) -> dict[str, Any]:
    found = now_and_then(release, task.costs, task.rules, task.seconds) | {"peer": None}
    if task.has_peer:
        import fast_tsp

        tour = np.array(fast_tsp.find_tour(task.costs, task.seconds))
        found["peer"] = {"objective": int(task.costs[tour, np.roll(tour, -1)].sum())}
    return found


def excess(figures: dict[str, Any] | None, yardstick: int) -> str:
    if figures is None:
        return ""
    cost = figures["objective"]
    return "no route" if cost is None else f"{cost / yardstick - 1:+.2%}"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    options = parser.parse_args()
    head("instance", "`solve`", RELEASE, "`fast-tsp`", "our gap", "seconds", "peak MB")
    with rival(options) as release:
        for part in options.parts or PARTS:
            for task in PARTS[part]():
                found = remembered(options.out, task.name, partial(measure, task, release))
                yardstick, now = task.yardstick or found["peer"]["objective"], found["now"]
                cells = (excess(found[key], yardstick) for key in ("now", "then", "peer"))
                row(task.name, *cells, gap(now), f"{now['seconds']:.1f}", now["megabytes"])


if __name__ == "__main__":
    main()
