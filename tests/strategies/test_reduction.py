import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import (
    Instance,
    compare,
    lp_bound,
    read_instance,
    solve,
)
from cpsat_atsp.strategies import reduced_graph, sparse_search, widening
from cpsat_atsp.strategies.reduction import Reduction
from tests.matrices import KINDS, clustered, seeds
from tests.support import FORMULATIONS, cli, held_karp, path_cost, reference


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("handicapped", [False, True])
@settings(max_examples=40)
@given(n=st.integers(3, 14), seed=seeds)
def test_agrees_with_dynamic_programming(kind, handicapped, n, seed):
    matrix = KINDS[kind](np.random.RandomState(seed), n).tolist()
    with pytest.MonkeyPatch.context() as patch:
        if handicapped:  # poor tours and a tiny first graph, so that proofs rest on the widening
            patch.setattr(sparse_search, "_FEW_ARCS", 0)
            patch.setattr(widening, "_FIRST_ARCS_PER_NODE", 1)
            patch.setattr(Reduction, "_start_search", lambda *_: None)
        result = solve(Instance.from_matrix(matrix), workers=1)
    optimum = held_karp(matrix)
    if optimum == math.inf:
        assert (result.status, result.tour, result.bound) == ("infeasible", None, None)
    else:
        assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)
        assert path_cost(matrix, [*result.tour, 0]) == optimum
        assert all(bound <= optimum for _, _, bound in result.trace if bound is not None)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(n=st.integers(6, 13), seed=seeds)
def test_probing_keeps_a_best_tour(kind, n, seed):
    matrix = KINDS[kind](np.random.RandomState(seed), n).tolist()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reduced_graph, "_FEW_ARCS", 0)
        patch.setattr(Reduction, "_start_search", lambda *_: None)  # so a better tour is left
        result = solve(Instance.from_matrix(matrix), "dl", workers=1)
    optimum = held_karp(matrix)
    assert (result.objective, result.bound) == ((optimum if optimum < math.inf else None,) * 2)


def test_probing_lets_a_weak_formulation_prove_p43(data):
    result = solve("p43", "dl")
    assert (result.status, result.objective) == ("optimal", 5620)


@pytest.mark.parametrize("name", FORMULATIONS)
def test_every_formulation_finishes_a_reduced_instance(name):
    matrix = next(
        matrix
        for matrix in (clustered(np.random.RandomState(seed), 14).tolist() for seed in range(99))
        if lp_bound(Instance.from_matrix(matrix), "dfj") <= held_karp(matrix) - 1
    )
    result = solve(Instance.from_matrix(matrix), name)
    assert (result.objective, result.closed_by) == (held_karp(matrix), "search")
    assert 0 < result.arcs_kept < result.arcs


def test_published_optima_in_a_shuffled_order(data):
    for row in reference("optima.csv"):
        if row["file"].endswith(".atsp") or "berlin" in row["file"] or "ulysses" in row["file"]:
            costs = read_instance(data / row["file"]).costs
            order = np.random.RandomState(7).permutation(len(costs))
            result = solve(Instance.from_matrix(costs[np.ix_(order, order)]), time_limit=120)
            assert (result.status, result.objective) == ("optimal", int(row["optimum"])), row


def test_a_comparison_gives_everyone_the_same_graph_and_first_tour(data):
    results = compare("ftv47", ["mtz", "dl", "circuit"], reduce=True)
    assert len({(each.arcs_kept, each.binaries, each.trace[0][2]) for each in results}) == 1
    first_tours = {min(t[1] for t in r.trace if t[1] and t[0] <= r.reduce_seconds) for r in results}
    assert len(first_tours) == 1
    assert [(each.objective, each.closed_by) for each in results] == [(1776, "search")] * 3


def test_a_run_that_the_reduction_settled_is_credited_to_nobody(data):
    done = cli("compare", "rbg323", "-f", "mtz,dl", "--reduce", "--solver", "cp-sat-no-lp")
    row = next(line for line in done.out.splitlines() if line.startswith("rbg323"))
    assert row.split() == ["rbg323", "323", "1326", "no", "search", "no", "search"]
    assert done.out.count(" 0/0 ") == 2
    assert "only the search is LP-free" in done.err
