"""The shortest duration on published instances, beside a release: python -m bench.duration"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from bench.release import ROOT, checked_out
from bench.rules import renumbered
from bench.runner import proof, solved
from bench.support import DATA, head, reference, remembered, row
from cpsat_atsp import read_instance

RELEASE = "2d48c26"


def renumbered_task(path: Path) -> tuple[Any, dict[str, Any]]:
    """Its costs, and the arguments of `with_rules`."""
    instance = renumbered(read_instance(path))
    assert instance.rules and instance.rules.windows
    hours = instance.rules.windows
    windows = zip(hours.earliest.tolist(), hours.latest.tolist(), strict=True)
    rules = {
        "windows": dict(enumerate(windows)),
        "service": dict(enumerate(hours.service.tolist())),
    }
    return instance.costs, rules


def measure(path: Path, optimum: int, release: Path | None, seconds: float) -> dict[str, Any]:
    costs, rules = renumbered_task(path)
    found: dict[str, Any] = {"now": None, "then": None}
    for when, source in (("now", ROOT), ("then", release)):
        if source:
            figures = solved(source, costs, rules, minimize="duration", time_limit=seconds)
            assert figures["bound"] <= optimum, "a false bound"
            assert figures["objective"] >= optimum, "a false route"
            found[when] = figures | {"trace": 0}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the instances with one of these in the name")
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--no-release", action="store_true")
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()
    head("instance", "optimum", "route", "proof", f"{RELEASE}: route", f"{RELEASE}: proof")
    with checked_out(RELEASE) as checkout:
        release = None if options.no_release else checkout
        for known in reference("published.csv"):
            path = DATA.parent / known["file"]
            name = path.name.removesuffix(".txt.gz")
            is_wanted = not options.words or any(word in name for word in options.words)
            if known["goal"] != "duration" or not is_wanted:
                continue
            optimum = int(known["best"])
            task = partial(measure, path, optimum, release, options.seconds)
            found = remembered(options.out, name, task)
            now, then = found["now"], found["then"]
            route_then = then["objective"] if then else ""
            row(name, optimum, now["objective"], proof(now), route_then, proof(then))


if __name__ == "__main__":
    main()
