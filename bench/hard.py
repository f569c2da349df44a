"""`solve` on road and crane matrices, beside LKH and a release: python -m bench.hard"""

import argparse
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bench import peers
from bench.release import RELEASE, ROOT, checked_out
from bench.runner import proof, solved
from bench.support import DATA, head, reference, remembered, row, shuffled
from cpsat_atsp import read_instance


def measure(known: dict[str, str], release: Path | None) -> dict[str, Any]:
    instance = shuffled(read_instance(DATA / known["file"]), 1)
    started = time.perf_counter()
    cost = instance.tour_cost(peers.lkh(instance, 0).tour)
    lkh = {"objective": cost, "seconds": time.perf_counter() - started}
    now, then = (source and solved(source, instance.costs, {}) for source in (ROOT, release))
    tours = [each["objective"] for each in (lkh, now, then) if each] + [int(known["best_seen"])]
    for each in filter(None, (now, then)):
        assert each["bound"] <= min(tours), "a false bound"
        each["early"] = min(
            c for seconds, c, _ in each.pop("trace") if c and seconds <= lkh["seconds"]
        )
    return {"lkh": lkh, "now": now, "then": then}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    parser.add_argument("--release-up-to", type=int, default=10_000, help="stops")
    options = parser.parse_args()
    head("instance", "LKH", "our tour by then", "proof", f"{RELEASE}: proof")
    every, ratios = [], []
    with checked_out(RELEASE) as release:
        for known in reference("hard.csv"):
            name = Path(known["file"]).name.partition(".")[0]
            name = name.partition("_")[0] if name.startswith("road") else name
            rival = release if int(known["nodes"]) <= options.release_up_to else None
            every.append(found := remembered(options.out, name, partial(measure, known, rival)))
            lkh, now, then = found["lkh"], found["now"], found["then"]
            over = now["early"] / lkh["objective"] - 1
            row(
                name,
                f"{lkh['seconds']:.1f} s",
                f"{over:+.3%}" if over else "equal",
                proof(now),
                proof(then),
            )
            if then and name.startswith("road") and int(known["nodes"]) <= 260:
                ratios.append(then["seconds"] / now["seconds"])
    print(f"\nPeak memory: {max(each['now']['megabytes'] for each in every)} MB")
    if ratios:
        print(f"Roads of up to 260 stops: {geometric_mean(ratios):.2f} times as fast as {RELEASE},")
        print("or more if that timed out on any")


if __name__ == "__main__":
    main()
