"""Goals and optional stops, beside PyVRP: python -m bench.goals [finish duration days road]"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bench.days import DAYS, renumbered_day
from bench.routers import pyvrp_value
from bench.rules import renumbered
from bench.support import DATA, compile_kernels, head, remembered, row, shuffled
from cpsat_atsp import Instance, read_instance, solve

PARTS = ("finish", "duration", "days", "road")


def short_day(name: str) -> Instance:
    """No precedences, a penalty of 600, and 70% of the time of the best full route of 10 s."""
    costs, rules = renumbered_day(name)
    day = Instance.from_matrix(costs).with_rules(windows=rules["windows"], service=rules["service"])
    full = solve(day, workers=2, time_limit=10)
    hours = full.schedule[-1]["arrival"] if full.schedule else full.objective
    return day.with_rules(
        windows={0: (0, int(0.7 * hours))}, penalties=dict.fromkeys(range(1, day.n), 600)
    )


def optional_road(path: Path) -> Instance:
    road = shuffled(read_instance(path), 1)
    penalty = round(2 * solve(road, workers=2, time_limit=5).objective / road.n)
    return road.with_rules(penalties=dict.fromkeys(range(1, road.n), penalty))


def instances(part: str) -> Iterator[tuple[str, Any]]:
    if part == "days":
        yield from ((name, partial(short_day, name)) for name in DAYS)
    elif part == "road":
        yield from ((k.name, partial(optional_road, k)) for k in sorted(DATA.glob("hard/road20*")))
    else:
        for path in sorted(DATA.glob("time-windows/*/*")):
            yield path.name, lambda path=path: renumbered(read_instance(path))


def measure(make: Any, goal: str, peer_seconds: float) -> dict[str, Any]:
    """PyVRP stops early only where we have proven the optimum, and so can't lose by it."""
    result = solve(instance := make(), minimize=goal, workers=2)
    peer = pyvrp_value(instance, goal, 0.2 if result.proven else peer_seconds)
    assert peer is None or result.bound <= peer + 1e-9, "a false bound"
    return {"value": result.objective, "gap": result.gap, "seconds": result.seconds, "pyvrp": peer}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--peer-seconds", type=float, default=60)
    options = parser.parse_args()
    compile_kernels()
    head("work", "instances", "proven", "largest gap", "as good as PyVRP", "total seconds")
    for part in options.parts or PARTS:
        goal = part if part in PARTS[:2] else "cost"
        runs = [
            remembered(
                options.out, f"{part} {name}", partial(measure, make, goal, options.peer_seconds)
            )
            for name, make in instances(part)
        ]
        good = sum(k["pyvrp"] is None or k["value"] <= k["pyvrp"] + 1e-9 for k in runs)
        gaps, seconds = [k["gap"] for k in runs], sum(k["seconds"] for k in runs)
        row(part, len(runs), gaps.count(0), f"{max(gaps):.2%}", good, f"{seconds:.0f}")


if __name__ == "__main__":
    main()
