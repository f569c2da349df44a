"""Crossover, parity cuts and cases, forced on for instances that are small enough to check."""

import math
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import Instance, generate, read_instance, solve
from cpsat_atsp.bounds import cutter
from cpsat_atsp.bounds.splitter import Splitter
from cpsat_atsp.strategies import casework, widening
from cpsat_atsp.strategies.breeder import Breeder
from cpsat_atsp.strategies.reduction import Reduction
from tests.matrices import KINDS, clustered, seeds
from tests.support import held_karp, path_cost, reference

pytestmark = pytest.mark.usefixtures("kernels")
WAYS = ["everything", "cuts and splits", "splits alone", "small cases for CP-SAT", "no split works"]


@contextmanager
def forced(way):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(widening, "_HARD_NODES", 0)
        patch.setattr(widening, "_MANY_SETS", -1)
        patch.setattr(Reduction, "_start_search", lambda *_: None)
        if way != "everything":  # poor tours, so that a wrong cut would lose the best one
            patch.setattr(Breeder, "steps", lambda _: iter(()))
        if way not in ("everything", "cuts and splits"):
            patch.setattr(cutter, "violated_parity_cuts", lambda *_: [])
        if way == "no split works":
            patch.setattr(Splitter, "_best", lambda *_: [])
        if way != "everything":
            patch.setattr(casework, "_FIRST_ARCS_PER_NODE", 3 * (way == "small cases for CP-SAT"))
        yield


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=50)
@given(n=st.integers(4, 14), seed=seeds, way=st.sampled_from(WAYS), workers=st.integers(1, 2))
def test_agrees_with_dynamic_programming(kind, n, seed, way, workers):
    matrix = KINDS[kind](np.random.RandomState(seed), n).tolist()
    with forced(way):
        result = solve(Instance.from_matrix(matrix), workers=workers, time_limit=20)
    optimum = held_karp(matrix)
    if optimum == math.inf:
        assert (result.status, result.tour) == ("infeasible", None)
    else:
        assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)
        assert path_cost(matrix, [*result.tour, 0]) == optimum


@settings(max_examples=30)
@given(seed=seeds, way=st.sampled_from(WAYS))
def test_open_routes_with_decimal_costs(seed, way):
    matrix = clustered(np.random.RandomState(seed), 12) / 100 - 0.2
    with forced(way):
        result = solve(Instance.from_matrix(matrix.round(2)), open=True, workers=1)
    matrix[:, 0] = 0
    assert result.proven and result.objective == pytest.approx(held_karp(matrix))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("name", "optimum"), [("ftv47", 1776), ("ry48p", 14422), ("ftv70", 1950)])
def test_published_optima_that_need_several_cases(data, name, optimum, way):
    with forced(way):
        result = solve(name, workers=1)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_real_road_matrix_in_another_order(data):
    row = next(row for row in reference("hard.csv") if "road209" in row["file"])
    costs = read_instance(data / row["file"]).costs
    order = np.random.RandomState(3).permutation(len(costs))
    result = solve(Instance.from_matrix(costs[np.ix_(order, order)]), workers=2, time_limit=120)
    assert (row["proven"], result.status) == ("yes", "optimal")
    assert result.objective == int(row["best_seen"])


def test_a_deterministic_limit_ends_a_hard_run_the_same_way_twice():
    instance = generate("road", 220)
    first, second = (solve(instance, deterministic_limit=0.3) for _ in range(2))
    assert (first.tour, first.bound) == (second.tour, second.bound)
    assert first.seconds < first.time_limit


def test_a_stopped_run_has_its_best_tour_and_a_valid_bound(data):
    instance = read_instance(data / "hard/stilt316_10.atsp.gz")
    result = solve(instance, workers=2, callback=lambda now: (now.gap or 1) < 0.015)
    assert result.status == "feasible" and result.gap < 0.015
    assert result.bound <= 26587814 and result.objective == instance.tour_cost(result.tour)
