import numpy as np
import pytest

from cpsat_atsp import Instance, generate, solve
from cpsat_atsp.heuristics.lin_kernighan import candidates, chains
from cpsat_atsp.heuristics.lin_kernighan.distances import asymmetry
from cpsat_atsp.heuristics.lin_kernighan.greedy import greedy_tour
from cpsat_atsp.heuristics.lin_kernighan.search import ChainedSearch, problem_of
from tests.support import held_karp


def on_a_circle(n, seed=0):
    """Shuffled points in convex position, whose best tour goes round. And its length."""
    angles = np.random.RandomState(seed).rand(n) * 2 * np.pi
    points = 1e6 * np.exp(1j * angles)
    costs = np.abs(points[:, None] - points).round()
    around = np.argsort(angles)
    return costs, costs[around, np.roll(around, -1)].sum()


def with_potentials(costs, seed=0):
    """The same tours' order, hidden. And what each tour costs more."""
    out, into = np.random.RandomState(seed).randint(0, 10**5, (2, len(costs)))
    return costs + out[:, None] + into, out.sum() + into.sum()


def best_found(kernels, instance, is_symmetric, kicks):
    problem = problem_of(instance, is_symmetric, kernels[candidates], lambda: None)
    search = ChainedSearch(kernels[chains], problem, range(instance.n), 0)
    bests = [instance.tour_cost(search.tour) for is_best in search.cool(kicks) if is_best]
    assert bests == sorted(bests, reverse=True), "its own count of the gains is wrong"
    return bests[-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_symmetric", [True, False])
def test_it_reaches_the_optimum_of_a_small_instance(kernels, seed, is_symmetric):
    costs = np.random.RandomState(seed).randint(1, 1000, (12, 12))
    costs = costs + costs.T * is_symmetric
    assert best_found(kernels, Instance.from_matrix(costs), is_symmetric, 2000) == held_karp(costs)


def test_potentials_hide_neither_the_symmetry_nor_the_best_tour(kernels):
    plain, length = on_a_circle(200)
    costs, added = with_potentials(plain)
    instance = Instance.from_matrix(costs)
    assert asymmetry(instance) == 0 and asymmetry(generate("uniform", 200)) > 0.5
    assert best_found(kernels, instance, True, 2000) == length + added


def test_the_greedy_tour_has_every_node_once_even_among_twins(kernels):
    costs = np.tile(on_a_circle(10)[0], (12, 12))
    problem = problem_of(Instance.from_matrix(costs), True, kernels[candidates], lambda: None)
    assert sorted(greedy_tour(problem.costs, problem.near)) == list(range(120))


@pytest.mark.parametrize("route", [{}, {"open": True, "start": 5, "end": 9}])
def test_a_large_instance_gets_it_before_the_presolve(kernels, route):
    costs, length = on_a_circle(600)
    until_presolve = lambda progress: progress.stage != "starting"  # noqa: E731
    result = solve(Instance.from_matrix(costs), workers=1, callback=until_presolve, **route)
    assert result.stats["lin-kernighan"]["calls"]
    assert result.trace[0][2] is None, "the first tour came after a bound"
    assert result.objective == length or route
