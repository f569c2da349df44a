"""What the benchmarks share."""

import os
from pathlib import Path

import numpy as np

from cpsat_atsp import Instance, read_instance
from cpsat_atsp.library.catalogue import Entry, tsplib

_DATA = Path(__file__).parents[2] / "shared/data"
_FOLDERS = [os.environ.get("CPSAT_ATSP_PATH"), _DATA / "tsplib/atsp", _DATA / "real-world"]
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
