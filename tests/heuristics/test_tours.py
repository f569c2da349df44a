import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp.heuristics.local_search import LocalSearch
from cpsat_atsp.heuristics.patching import patched
from tests.matrices import clustered, seeds
from tests.support import path_cost


@settings(max_examples=50)
@given(n=st.integers(3, 40), seed=seeds)
def test_local_search_keeps_a_tour_and_its_cost_and_never_loses(n, seed):
    random = np.random.RandomState(seed)
    costs = clustered(random, n) + 1000 * np.eye(n, dtype=np.int64)
    first = patched(costs, random.permutation(n))
    search = LocalSearch(costs, costs.argsort()[:, : min(5, n - 1)], first, seed, lambda: None)
    search.kick(20)
    assert sorted(first) == sorted(search.tour) == list(range(n))
    assert search.cost == path_cost(costs, [*search.tour, search.tour[0]])
    assert search.cost <= path_cost(costs, [*first, first[0]])
