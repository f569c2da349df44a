"""What certifying and checking cost: python -m bench.certificates"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bench.support import DATA, compile_kernels, head, remembered, row, shuffled
from cpsat_atsp import read_instance, solve, verify

SETS = {"TSPLIB": ("tsplib/atsp/*", 60), "roads of up to 260 stops": ("hard/road2*", 90)}


def measure(path: Path, limit: float) -> dict[str, Any]:
    instance = shuffled(read_instance(path), 1)
    plain = solve(instance, workers=2, time_limit=limit)
    with tempfile.TemporaryDirectory() as folder:
        result = solve(
            instance, workers=2, time_limit=limit, certificate=(file := Path(folder, "c"))
        )
        started, found = time.perf_counter(), verify(instance, file)
        seconds = {
            "plain": plain.seconds,
            "certify": result.seconds,
            "check": time.perf_counter() - started,
        }
        assert found and (found.status, found.bound) == (result.status, result.bound), found.message
        return seconds | {"proven": result.proven, "megabytes": file.stat().st_size / 1e6}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="save each instance, and skip those saved")
    out = parser.parse_args().out
    compile_kernels()
    head("set", "certified", "slowest", "against a plain proof", "slowest check", "largest file")
    for name, (pattern, limit) in SETS.items():
        runs = [
            remembered(out, k.name, partial(measure, k, limit)) for k in sorted(DATA.glob(pattern))
        ]
        done = [run for run in runs if run["proven"]]
        row(
            name,
            f"{len(done)} of {len(runs)}",
            f"{max(run['certify'] for run in done):.1f} s",
            f"{geometric_mean(run['certify'] / run['plain'] for run in done):.2f}x",
            f"{max(run['check'] / run['certify'] for run in runs):.2f}x certifying",
            f"{max(run['megabytes'] for run in runs):.1f} MB",
        )


if __name__ == "__main__":
    main()
