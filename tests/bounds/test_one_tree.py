from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cpsat_atsp import Instance, lp_bound
from cpsat_atsp.bounds.one_tree import one_tree_bounds


def best_bound(costs):
    bounds = one_tree_bounds(Instance.from_matrix(costs), lambda: None)
    return max((bound for bound in bounds if bound is not None), default=None)


@pytest.mark.parametrize("seed", range(10))
def test_it_is_never_above_the_best_tour(seed):
    random, n = np.random.RandomState(seed), 3 + seed % 5
    costs = random.randint(-20, 100, (n, n)) * [1.0, 10.0**12][seed % 2]
    costs = costs + costs.T * (seed % 3 > 0)
    costs[np.triu(random.rand(n, n) < 0.3, 2)] = np.inf
    tours = ([0, *rest] for rest in permutations(range(1, n)))
    assert best_bound(costs) <= min(costs[tour, np.roll(tour, -1)].sum() for tour in tours)


def test_it_nears_the_subtour_lp_despite_slopes_and_services():
    random = np.random.RandomState(0)
    points = random.randint(0, 1000, (60, 2))
    plain = cdist(points, points).round()
    out, into = random.randint(0, 100, (2, 60))
    bound = best_bound(plain + out[:, None] + into) - out.sum() - into.sum()
    subtour_lp = lp_bound(Instance.from_matrix(plain), "dfj")
    assert 0.99 * subtour_lp <= bound < subtour_lp + 1


def test_arcs_that_allow_no_one_tree_give_no_bound():
    costs = np.full((4, 4), np.inf)
    costs[0] = costs[:, 0] = 1
    assert best_bound(costs) is None
