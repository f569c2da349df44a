"""Tours from the walks of the Lagrangian bound, with all other searches for tours off."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cpsat_atsp import Instance, solve
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.strategies import best_tour
from cpsat_atsp.strategies.exact.primal.annealing import Annealing
from tests.differential import CORE, DP, NODES


def test_walks_become_a_short_route_that_keeps_the_rules(kernels, monkeypatch):
    n = 70
    points = np.random.RandomState(0).randint(0, 1000, (n, 2))
    pairs = [(k, k + 1) for k in range(1, 13, 2)]
    instance = Instance.from_matrix(cdist(points, points).round()).with_rules(before=pairs)
    parameters = Parameters(without=frozenset({CORE, NODES, DP, "tree"}))
    monkeypatch.setattr(best_tour, "Parameters", lambda: parameters)
    monkeypatch.setattr(Annealing, "steps", lambda _: iter(()))
    monkeypatch.setattr(Annealing, "improve", lambda *_: None)

    result = solve(instance, workers=1, gap=0.02)

    assert result.stats["walk repair"]["successes"] > 0
    assert result.objective == pytest.approx(result.bound, rel=0.02)
    assert sorted(result.tour) == list(range(n))
    assert all(result.tour.index(a) < result.tour.index(b) for a, b in pairs)
