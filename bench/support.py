"""What the benchmarks share."""

import os
from pathlib import Path

import numpy as np

from cpsat_atsp import Instance, read_instance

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
