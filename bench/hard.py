"""`solve` on road and crane matrices, beside LKH and the last release: python -m bench.hard"""

import argparse
import json
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench import peers
from bench.release import RELEASE, ROOT, checked_out, python
from bench.support import DATA, reference, remembered, row, shuffled
from cpsat_atsp import Instance, read_instance

EARLY = 15  # seconds
_SOLVE = """
import json, resource
from cpsat_atsp import solve
result = solve("costs.npy", workers=2)
print(json.dumps([result.to_dict(full=True), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]))
"""
_COMPILE = """
from cpsat_atsp.heuristics import crossover
from cpsat_atsp.runs.compiling import compiled
compiled(crossover)
"""


def solved(source: Path, instance: Instance) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "costs.npy"), instance.costs)
        result, kilobytes = json.loads(python(source, folder, "-c", _SOLVE))
    assert instance.tour_cost([node - 1 for node in result["tour"]]) == result["objective"]
    early = min(cost for seconds, cost, _ in result["trace"] if cost and seconds <= EARLY)
    figures = {key: result[key] for key in ("objective", "bound", "gap", "seconds", "cpu_seconds")}
    return figures | {"early": early, "megabytes": kilobytes // 1024}


def measure(known: dict[str, str], release: Path | None) -> dict[str, Any]:
    instance = shuffled(read_instance(DATA / known["file"]), 1)
    started = time.perf_counter()
    cost = instance.tour_cost(peers.lkh(instance, 0).tour)
    lkh = {"objective": cost, "seconds": time.perf_counter() - started}
    now, then = solved(ROOT, instance), release and solved(release, instance)
    tours = [each["objective"] for each in (lkh, now, then) if each] + [int(known["best_seen"])]
    assert all(each["bound"] <= min(tours) for each in (now, then) if each), "a false bound"
    return {"lkh": lkh, "now": now, "then": then}


def cells(own: dict[str, Any] | None, lkh: float) -> list[str]:
    if own is None:
        return ["", ""]
    proof = f"gap {own['gap']:.2%}" if own["gap"] else f"{own['seconds']:.1f} s"
    return [f"{own['early'] / lkh - 1:+.3%}" if own["early"] != lkh else "equal", proof]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--release-every", type=int, default=1, help="of the smaller roads")
    options = parser.parse_args()
    python(ROOT, str(ROOT), "-c", _COMPILE)
    row("instance", "LKH", f"tour at {EARLY} s", "proof", f"{RELEASE}: tour", f"{RELEASE}: proof")
    row(":--", *["--:"] * 5)
    every = []
    with checked_out(RELEASE) as release:
        for number, known in enumerate(reference("hard.csv")):
            name = Path(known["file"]).name.partition(".")[0]
            name = name.partition("_")[0] if name.startswith("road") else name
            is_small_road = name.startswith("road") and int(known["nodes"]) <= 260
            rival = None if is_small_road and number % options.release_every else release
            every.append(found := remembered(options.out, name, partial(measure, known, rival)))
            lkh = found["lkh"]
            both = (cell for key in ("now", "then") for cell in cells(found[key], lkh["objective"]))
            row(name, f"{lkh['seconds']:.1f} s", *both)
    over = [each["now"]["early"] / each["lkh"]["objective"] - 1 for each in every]
    print(f"\nAs good as LKH at {EARLY} s: {sum(each <= 0 for each in over)} of {len(over)}")
    print(f"Peak memory: {max(each['now']['megabytes'] for each in every)} MB")


if __name__ == "__main__":
    main()
