"""Random points of which a twentieth have a rule, or a long run: python -m bench.large [long]"""

import resource
import sys

import numpy as np

from bench.support import DATA, compile_kernels, head, row, shuffled
from cpsat_atsp import Instance, read_instance, solve

LIMIT = 30


def drawn(n: int, rule: str, seed: int = 0) -> Instance:
    """A window is half as long as a fair tour, and lies at random around that tour's visit."""
    random = np.random.RandomState(seed)
    points = random.randint(0, 10_000, (n, 2))
    plain = Instance.from_matrix(np.hypot(*(points[:, None] - points).T).round())
    stops = (1 + random.permutation(n - 1))[: n // 20]
    if rule == "pairs":
        return plain.with_rules(before=stops.reshape(-1, 2).tolist())
    columns = points[:, 0] * round((n / 3) ** 0.5) // 10_000  # up and down in strips
    tour = np.lexsort((points[:, 1] * (-1) ** columns, columns))
    tour = np.roll(tour, -int(np.flatnonzero(tour == 0)[0]))
    arrivals = np.append(0, np.cumsum(plain.weights[tour[:-1], tour[1:]]))[np.argsort(tour)]
    width = int(arrivals.max()) // 2
    opens = (arrivals[stops] - random.randint(0, width, len(stops))).clip(0).tolist()
    return plain.with_rules(windows={k: (t, t + width) for k, t in zip(stops, opens, strict=True)})


def long_run() -> None:
    road = shuffled(read_instance(next(DATA.glob("hard/road881*"))), 1)
    trace = solve(road, workers=2, time_limit=600).trace
    head("seconds", *(times := (60, 150, 300, 600)), "peak MB")
    gaps = (min(1 - bound / cost for at, cost, bound in trace if cost and at <= k) for k in times)
    row("gap", *(f"{gap:.3%}" for gap in gaps), resource.getrusage(0).ru_maxrss >> 10)


def few_rules() -> None:
    row("stops", "rules", f"gap at {LIMIT} s", "seconds", "peak MB so far")
    row("--:", ":--", "--:", "--:", "--:")
    for n in (1000, 2000):
        for rule in ("windows", "pairs"):
            result = solve(drawn(n, rule), workers=2, time_limit=LIMIT)
            gap = "no tour" if result.gap is None else f"{result.gap:.1%}"
            row(n, rule, gap, f"{result.seconds:.1f}", resource.getrusage(0).ru_maxrss >> 10)


if __name__ == "__main__":
    compile_kernels()
    long_run() if sys.argv[1:] == ["long"] else few_rules()
