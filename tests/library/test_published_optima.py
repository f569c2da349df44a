"""`solve` against TSPLIB's published optima. `cpsat-atsp instances fetch` downloads the files."""

import numpy as np
import pytest

from cpsat_atsp import Instance, read_instance, solve
from cpsat_atsp.library import catalogue


@pytest.mark.parametrize("name", catalogue.tsplib())
def test_an_asymmetric_instance_in_a_shuffled_order(tsplib, name):
    costs = read_instance(name).costs
    order = np.random.RandomState(7).permutation(len(costs))
    result = solve(Instance.from_matrix(costs[np.ix_(order, order)]), time_limit=120)
    assert (result.status, result.objective) == ("optimal", catalogue.tsplib()[name].optimum)


@pytest.mark.parametrize("name", ["ESC47", "ft53.4", "p43.3", "prob.42", "rbg050c"])
def test_an_instance_with_precedences(sop, kernels, name):
    result = solve(name, workers=2, time_limit=120)
    assert (result.status, result.objective) == ("optimal", catalogue.downloads()[name].optimum)
