"""A courier's days, beside PyVRP and a release: python -m bench.days"""

import argparse
import csv
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.release import ROOT, checked_out
from bench.routers import pyvrp_value
from bench.runner import proof, solved
from bench.support import DATA, head, remembered, row
from cpsat_atsp import Instance, read_instance

RELEASE = "2d48c26"
DAYS = sorted(path.name.partition(".")[0] for path in DATA.glob("days/*.atsp.gz"))


def renumbered_day(name: str) -> tuple[Any, dict[str, Any]]:
    """Its costs, and the arguments of `with_rules`."""
    costs = read_instance(DATA / f"days/{name}.atsp.gz").costs
    order = [0, *(1 + np.random.RandomState(1).permutation(len(costs) - 1)).tolist()]
    place = {str(node + 1): k for k, node in enumerate(order)}

    def rows(kind: str) -> list[list[str]]:
        path = DATA / f"days/{name}.{kind}.csv"
        return list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []

    times = {place[k]: [float(t) if t else None for t in own] for k, *own in rows("windows")}
    rules = {
        "before": [(place[a], place[b]) for a, b in rows("before")],
        "windows": {stop: tuple(own[:2]) for stop, own in times.items()},
        "service": {stop: own[2] or 0 for stop, own in times.items()},
    }
    return costs[np.ix_(order, order)], rules


def measure(name: str, release: Path | None, seconds: float) -> dict[str, Any]:
    """PyVRP stops early only where we have proven the optimum, and so can't win."""
    costs, rules = renumbered_day(name)
    now, then = (
        source and solved(source, costs, rules) | {"trace": 0} for source in (ROOT, release)
    )
    peer = pyvrp_value(
        Instance.from_matrix(costs).with_rules(**rules), "cost", seconds if now["gap"] else 1
    )
    assert peer is None or now["bound"] <= peer, "a false bound"
    return {"now": now, "then": then, "pyvrp": peer}


def is_named(name: str, word: str) -> bool:
    """Whether the word is the day's name, its kind, its size, or its kind and size."""
    kind_and_size = name.partition("_")[0]
    kind = kind_and_size.rstrip("0123456789")
    return word in (name, kind_and_size, kind, kind_and_size.removeprefix(kind))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="only these kinds or sizes, as in: few 150 pairs80"
    )
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--no-release", action="store_true")
    parser.add_argument("--peer-seconds", type=float, default=60)
    options = parser.parse_args()
    head("day", "proof", f"{RELEASE}: proof", "our route against PyVRP's")
    with checked_out(RELEASE) as release:
        for name in DAYS:
            if options.words and not any(is_named(name, word) for word in options.words):
                continue
            task = partial(
                measure, name, None if options.no_release else release, options.peer_seconds
            )
            found = remembered(options.out, name, task)
            now, peer = found["now"], found["pyvrp"]
            over = "it has none" if peer is None else f"{now['objective'] / peer - 1:+.2%}"
            row(name.partition("_")[0], proof(now), proof(found["then"]), over)


if __name__ == "__main__":
    main()
