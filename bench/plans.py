"""A van's days with more stops than fit, beside a release: python -m bench.plans [DAY ...]

A day is a file's name, such as day45, or a size and a seed for a new one, such as drawn45-1.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.release import ROOT, checked_out
from bench.runner import proof, solved
from bench.support import DATA, head, remembered, row
from cpsat_atsp import Instance, read_instance, solve

RELEASE = "2d48c26"
PENALTY, HOUR = 3600, 3600
DAYS = sorted(path.name.partition(".")[0] for path in DATA.glob("plans/day*.times.csv"))
DEPOT_HOURS = [(7.5, 17)]
# Opening hours, and the share of the stops that have them.
HOURS = (
    ([(8, 17)], 0.33),
    ([(8, 12), (13, 17)], 0.33),
    ([(9, 12.5), (13.5, 18)], 0.1),
    ([(8, 11)], 0.1),
    ([(13, 17)], 0.14),
)


def renumbered_plan(name: str) -> tuple[np.ndarray, dict[str, Any]]:
    """Its costs, and the arguments of `with_rules`."""
    day = read_instance(DATA / f"plans/{name}.times.csv", stops=DATA / f"plans/{name}.stops.csv")
    order = [0, *(1 + np.random.RandomState(1).permutation(day.n - 1)).tolist()]
    hours = day.rules.windows
    rules = {
        "windows": dict(enumerate(hours.of_stop(stop) for stop in order)),
        "service": dict(enumerate(hours.service[order].tolist())),
        "penalties": dict.fromkeys(range(1, day.n), PENALTY),
    }
    return day.costs[np.ix_(order, order)], rules


def drawn(n: int, seed: int) -> tuple[np.ndarray, dict[str, Any]]:
    """Part of a road, scaled so that all stops would only just fit if they were always open."""
    random = np.random.RandomState([n, seed])
    roads = sorted(DATA.glob("hard/road2*"))
    road = read_instance(roads[random.randint(len(roads))]).costs
    stops = [0, *(1 + random.permutation(len(road) - 1))[: n - 1]]
    costs = road[np.ix_(stops, stops)]
    service = np.append(0, random.choice([4, 5, 5, 8, 10], n - 1) * 60 * min(1, 48 / n)).round()
    shortest = solve(Instance.from_matrix(costs), workers=1).objective
    costs = (costs * (9.2 * HOUR - service.sum()) / shortest).round()
    kinds = random.choice(len(HOURS), n - 1, p=[share for _, share in HOURS])
    hours = [DEPOT_HOURS, *(HOURS[kind][0] for kind in kinds)]
    windows = [[(opens * HOUR, closes * HOUR) for opens, closes in own] for own in hours]
    rules = {
        "windows": dict(enumerate(windows)),
        "service": dict(enumerate(service.tolist())),
        "penalties": dict.fromkeys(range(1, n), PENALTY),
    }
    return costs, rules


def day_named(name: str) -> tuple[np.ndarray, dict[str, Any]]:
    if name.startswith("drawn"):
        return drawn(*map(int, name.removeprefix("drawn").split("-")))
    return renumbered_plan(name)


def measure(name: str, release: Path | None) -> dict[str, Any]:
    costs, rules = day_named(name)
    now, then = (
        source and solved(source, costs, rules) | {"trace": 0} for source in (ROOT, release)
    )
    assert then is None or now["bound"] <= then["objective"], "a false bound"
    return {"now": now, "then": then}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="*")
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--no-release", action="store_true")
    options = parser.parse_args()
    head("day", "objective", "proof", f"{RELEASE}: objective", "proof")
    with checked_out(RELEASE) as release:
        for name in options.days or DAYS:
            task = partial(measure, name, None if options.no_release else release)
            found = remembered(options.out, name, task)
            now, then = found["now"], found["then"]
            row(name, now["objective"], proof(now), then["objective"] if then else "", proof(then))


if __name__ == "__main__":
    main()
