import math
from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import (
    Instance,
)
from cpsat_atsp.bounds.cuts.subtour import subtour_cut
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.duals import Duals, ScaledDuals
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.symmetry import twin_classes
from cpsat_atsp.runs.tracker import Tracker
from tests.bounds.test_cuts import zero_half_cut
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
    graph = Graph(tracker)
    prices = size * random.randn(n + 4)
    prices[random.rand(n + 4) < 0.05] = random.choice([np.nan, np.inf, -np.inf])
    cuts = [subtour_cut(random.permutation(n) < random.randint(1, n)) for _ in range(4)]
    domain = Domain.of(graph).priced(Duals(prices[:n], cuts, prices[n:])).with_detours()
    for tour in tours:
        if costs[tour] < tracker.cost:
            arcs = list(tour), [*tour[1:], 0]
            assert domain.matrix()[arcs].all() and graph.weight(domain.bound) <= costs[tour]
            dearest = int(domain.matrix(domain.reduced, 0)[arcs].max())
            assert graph.weight(domain.cost_with(dearest)) <= costs[tour]


def test_many_arcs_are_charged_as_each_is_alone():
    random, n = np.random.RandomState(0), 90
    sets = random.rand(12, n) < 0.4
    cuts = [*map(subtour_cut, sets), zero_half_cut(sets[0], sets[1], sets[2:])]
    duals = ScaledDuals.of(Duals(random.randn(n), cuts, random.rand(13)), 1024)
    tails, heads = np.nonzero(random.rand(n, n) < 0.9)
    each = (y * k.coefficients(tails, heads) for k, y in zip(cuts, duals.multipliers, strict=True))
    assert (duals.charges(tails, heads) == duals.into[heads] + sum(each)).all()


def test_twins_are_found_whatever_their_own_costs():
    random = np.random.RandomState(1)
    kinds = [0, 1, 2, 1, 3, 4, 1, 5, 4]
    costs = random.randint(0, 99, (6, 6))[np.ix_(kinds, kinds)] + random.randint(0, 9, (9, 1))
    assert sorted(twin_classes(costs, ~np.eye(9, dtype=bool))) == [[1, 3, 6], [5, 8]]
