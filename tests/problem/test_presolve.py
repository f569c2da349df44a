import numpy as np
from scipy.sparse.csgraph import dijkstra

from cpsat_atsp import Instance
from cpsat_atsp.problem.presolve import propagated
from cpsat_atsp.problem.rules.propagation import through


def test_windows_of_many_stops_narrow_to_the_quickest_ways_from_and_to_the_depot():
    # Squared distances, so that each quickest way has many short legs.
    places = np.arange(610)
    times = (places[:, None] - places) ** 2
    instance = Instance.from_matrix(times).with_rules(windows={0: (0, 5000)})
    known = propagated(instance, lambda: None)
    quickest = dijkstra(times, indices=0)
    assert (known.earliest == quickest).all()
    assert (known.latest == 5000 - quickest).all()


def test_through_joins_two_sparse_relations():
    first, second = np.random.RandomState(0).rand(2, 40, 40) < 0.02
    expected = (first[:, :, None] & second).any(axis=1)
    assert expected.any()
    assert (through(first, second) == expected).all()
