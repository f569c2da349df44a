import math
from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import (
    Instance,
)
from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.twins import twin_classes
from cpsat_atsp.runs.tracker import Tracker
from tests.matrices import KINDS, seeds
from tests.support import path_cost


@settings(max_examples=150)
@given(
    seed=seeds, size=st.sampled_from([0.01, 1, 30, 1e9, 1e30]), kind=st.sampled_from(list(KINDS))
)
def test_any_duals_at_all_give_a_valid_bound_and_keep_every_better_tour(seed, size, kind):
    random, n = np.random.RandomState(seed), 6
    matrix = KINDS[kind](random, n).tolist()
    costs = {(0, *rest): path_cost(matrix, [0, *rest, 0]) for rest in permutations(range(1, n))}
    tours = sorted((tour for tour in costs if costs[tour] < math.inf), key=costs.get)
    if not tours:
        return
    tracker = Tracker(Instance.from_matrix(matrix))
    tracker.offer(tours[min(len(tours) - 1, 5)])
    graph = Candidates(tracker)
    prices = size * random.randn(n + 4)
    prices[random.rand(n + 4) < 0.05] = random.choice([np.nan, np.inf, -np.inf])
    graph.certify(prices[:n], random.rand(4, n) < 0.5, prices[n:])
    graph.add_detours()
    assert tracker.bound <= costs[tours[0]]
    for tour in tours:
        if costs[tour] < tracker.cost:
            arcs = list(tour), [*tour[1:], 0]
            assert graph.alive[arcs].all()
            assert graph.weight_with(int(graph.slack[arcs].max())) <= costs[tour]


def test_twins_are_found_whatever_their_own_costs():
    random = np.random.RandomState(1)
    kinds = [0, 1, 2, 1, 3, 4, 1, 5, 4]
    costs = random.randint(0, 99, (6, 6))[np.ix_(kinds, kinds)] + random.randint(0, 9, (9, 1))
    assert sorted(twin_classes(costs, ~np.eye(9, dtype=bool))) == [[1, 3, 6], [5, 8]]
