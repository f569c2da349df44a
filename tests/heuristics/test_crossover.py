import numpy as np
import pytest

from cpsat_atsp.heuristics.eax import crossover, seeding
from cpsat_atsp.heuristics.eax.population import Kernels, Population
from cpsat_atsp.problem.minima import least_in_rows
from tests.matrices import clustered
from tests.support import held_karp, path_cost


def bred(code, costs, size, seed):
    near, random = least_in_rows(costs, 8), np.random.RandomState(seed)
    tours = Population(code, costs, near, size, [], random, lambda: None)
    costs_so_far = [tours.cost]
    while not tours.is_spent:
        tours.breed()
        assert sorted(tours.best) == list(range(len(costs)))
        assert tours.cost == path_cost(costs, [*tours.best, tours.best[0]]) <= costs_so_far[-1]
        costs_so_far.append(tours.cost)
    return costs_so_far


@pytest.mark.parametrize("seed", range(6))
def test_a_population_reaches_the_optimum_of_a_small_instance(kernels, seed):
    costs = clustered(np.random.RandomState(seed), 9 + seed).astype(np.int64) - 40
    assert bred(Kernels(kernels[seeding], kernels[crossover]), costs, 30, seed)[-1] == held_karp(
        costs
    )


def test_the_compiled_code_does_what_its_source_does(kernels):
    """Only the source has its array bounds checked."""
    costs = clustered(np.random.RandomState(0), 50).astype(np.int64)
    history = bred(Kernels(seeding, crossover), costs, 8, 0)
    assert history == bred(Kernels(kernels[seeding], kernels[crossover]), costs, 8, 0)
    assert history[-1] < history[0]
