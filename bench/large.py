"""Random points of which a twentieth have a rule, or a long run: python -m bench.large [long]"""

import resource
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.runner import RELEASE, gap, now_and_then, parser_for, rival
from bench.support import DATA, compile_kernels, head, remembered, row, shuffled
from cpsat_atsp import Instance, read_instance, solve

LIMIT = 30
# Stops, rule and seed.
CASES = [(1000, "windows", 0), (1000, "pairs", 0), (2000, "pairs", 0)]
CASES += [(2000, "windows", seed) for seed in range(5)]


def drawn(n: int, rule: str, seed: int = 0) -> Instance:
    costs, rules = stated(n, rule, seed)
    return Instance.from_matrix(costs).with_rules(**rules)


def stated(n: int, rule: str, seed: int) -> tuple[np.ndarray, dict[str, Any]]:
    """Costs and rules. A window is half as long as a fair tour, and lies around its visit."""
    random = np.random.RandomState(seed)
    points = random.randint(0, 10_000, (n, 2))
    costs = np.hypot(*(points[:, None] - points).T).round().astype(np.int64)
    stops = (1 + random.permutation(n - 1))[: n // 20]
    if rule == "pairs":
        return costs, {"before": stops.reshape(-1, 2).tolist()}
    columns = points[:, 0] * round((n / 3) ** 0.5) // 10_000  # up and down in strips
    tour = np.lexsort((points[:, 1] * (-1) ** columns, columns))
    tour = np.roll(tour, -int(np.flatnonzero(tour == 0)[0]))
    arrivals = np.append(0, np.cumsum(costs[tour[:-1], tour[1:]]))[np.argsort(tour)]
    width = int(arrivals.max()) // 2
    opens = (arrivals[stops] - random.randint(0, width, len(stops))).clip(0).tolist()
    return costs, {"windows": {k: (t, t + width) for k, t in zip(stops, opens, strict=True)}}


def long_run() -> None:
    compile_kernels()
    road = shuffled(read_instance(next(DATA.glob("hard/road881*"))), 1)
    trace = solve(road, workers=2, time_limit=600).trace
    head("seconds", *(times := (60, 150, 300, 600)), "peak MB")
    gaps = (min(1 - bound / cost for at, cost, bound in trace if cost and at <= k) for k in times)
    row("gap", *(f"{each:.3%}" for each in gaps), resource.getrusage(0).ru_maxrss >> 10)


def few_rules(out: Path | None, release: Path | None) -> None:
    head("instance", f"gap at {LIMIT} s", f"{RELEASE}: gap", "seconds", "peak MB")
    for n, rule, seed in CASES:
        name = f"{n:,} stops, {rule}, seed {seed}"
        found = remembered(out, name, partial(now_and_then, release, *stated(n, rule, seed), LIMIT))
        now = found["now"]
        row(name, gap(now), gap(found["then"]), f"{now['seconds']:.1f}", now["megabytes"])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("part", nargs="?", choices=["long"])
    options = parser.parse_args()
    if options.part:
        long_run()
    else:
        with rival(options) as release:
            few_rules(options.out, release)


if __name__ == "__main__":
    main()
