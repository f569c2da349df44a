"""`.ci/run` repeats the tests of the kernels with NUMBA_BOUNDSCHECK=1. This shows that it bites."""

import os

import numpy as np
import pytest

from cpsat_atsp.heuristics.eax import seeding
from cpsat_atsp.problem.kernels import new_vectors


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="needs NUMBA_BOUNDSCHECK=1")
def test_an_index_past_the_end_is_an_error(kernels):
    costs, no_tours = np.zeros((4, 4), np.int64), np.zeros((0, 4), np.int64)
    random = np.ones(1, np.int64)
    cycle = new_vectors(seeding.Cycle, 4)
    kernels[seeding].sow(costs, costs, no_tours, cycle, random)
    too_short = seeding.Cycle(*(vector[:3] for vector in cycle))
    with pytest.raises(IndexError):
        kernels[seeding].sow(costs, costs, np.zeros((1, 4), np.int64), too_short, random)
