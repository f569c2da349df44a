"""What the benchmarks share."""

import csv
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cpsat_atsp import Instance, read_instance
from cpsat_atsp.library.catalogue import Entry, tsplib
from cpsat_atsp.runs.compiling import compiled
from cpsat_atsp.strategies.exact.components import KERNELS

DATA = Path(__file__).parents[2] / "shared/data"
_FOLDERS = [os.environ.get("CPSAT_ATSP_PATH"), DATA / "tsplib/atsp", DATA / "real-world"]
os.environ["CPSAT_ATSP_PATH"] = os.pathsep.join(map(str, filter(None, _FOLDERS)))


def shuffled(instance: Instance, seed: int) -> Instance:
    order = np.random.RandomState(seed).permutation(instance.n)
    return Instance.from_matrix(instance.costs[np.ix_(order, order)])


def find(name: str) -> Instance | None:
    """None for a public instance that isn't on this machine."""
    try:
        return read_instance(name)
    except ValueError:
        return None


def entry_for(instance: Instance) -> Entry | None:
    """By its costs, never by its name."""
    return next((each for each in tsplib().values() if each.checksum == instance.checksum), None)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(title: str, *columns: object) -> None:
    row(title, *columns)
    row(":--", *["--:"] * len(columns))


def reference(name: str) -> list[dict[str, str]]:
    with (DATA.parent / "reference" / name).open() as file:
        return list(csv.DictReader(file))


def remembered(
    out: Path | None, name: str, measure: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    """With `out`, a long benchmark goes on where it was stopped."""
    saved = map(json.loads, out.read_text().splitlines()) if out and out.exists() else ()
    if figures := next((each for each in saved if each["name"] == name), None):
        return figures
    figures = {"name": name, **measure()}
    if out:
        with out.open("a") as file:
            print(json.dumps(figures), file=file)
    return figures


def compile_kernels() -> None:
    """So that no run has the compiler beside it. A user's first hard run does."""
    for module in KERNELS:
        compiled(module)
