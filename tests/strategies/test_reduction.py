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
from cpsat_atsp.formulations.lookup import resolve
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.reduced_graph import search_reduced_graph
from tests.differential import without
from tests.matrices import KINDS, clustered, seeds
from tests.support import FORMULATIONS, cli, held_karp, path_cost, reference


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40)
@given(n=st.integers(3, 14), seed=seeds)
def test_agrees_with_dynamic_programming(kind, n, seed):
    matrix = KINDS[kind](np.random.RandomState(seed), n).tolist()
    result = solve(Instance.from_matrix(matrix), workers=1)
    optimum = held_karp(matrix)
    if optimum == math.inf:
        assert (result.status, result.tour, result.bound) == ("infeasible", None, None)
    else:
        assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)
        assert path_cost(matrix, [*result.tour, 0]) == optimum
        assert all(bound <= optimum for _, _, bound in result.trace if bound is not None)


def test_probing_keeps_a_best_tour():
    dropped = 0
    for seed, kind in enumerate(8 * list(KINDS)):
        matrix = KINDS[kind](np.random.RandomState(seed), 6 + seed % 7).tolist()
        tracker, optimum = Tracker(Instance.from_matrix(matrix)), held_karp(matrix)
        if optimum < math.inf:
            tracker.cost = optimum + 1
            search_reduced_graph(
                tracker, resolve("dl"), Settings(), seed % 2, without(probing_from=0)
            )
            assert tracker.cost == tracker.bound == optimum
            dropped += tracker.figures.stats.totals().get("probing", {}).get("successes", 0)
    assert dropped > 5


def test_probing_lets_a_weak_formulation_prove_p43(tsplib):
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


@pytest.mark.long
def test_published_optima_in_a_shuffled_order(data):
    for row in reference("optima.csv"):
        if row["file"].startswith("tsplib/atsp"):
            continue  # tests/library/test_published_optima.py has those
        if row["file"].endswith(".atsp") or "berlin" in row["file"] or "ulysses" in row["file"]:
            costs = read_instance(data / row["file"]).costs
            order = np.random.RandomState(7).permutation(len(costs))
            result = solve(Instance.from_matrix(costs[np.ix_(order, order)]), time_limit=120)
            assert (result.status, result.objective) == ("optimal", int(row["optimum"])), row


def test_a_comparison_gives_everyone_the_same_graph_and_first_tour(tsplib):
    results = compare("ftv47", ["mtz", "dl", "circuit"], reduce=True)
    assert len({(each.arcs_kept, each.binaries, each.trace[0][2]) for each in results}) == 1
    first_tours = {min(t[1] for t in r.trace if t[1] and t[0] <= r.reduce_seconds) for r in results}
    assert len(first_tours) == 1
    assert [(each.objective, each.closed_by) for each in results] == [(1776, "search")] * 3


def test_a_run_that_the_reduction_settled_is_credited_to_nobody(tsplib):
    done = cli("compare", "rbg323", "-f", "mtz,dl", "--reduce", "--solver", "cp-sat-no-lp")
    row = next(line for line in done.out.splitlines() if line.startswith("rbg323"))
    assert row.split() == ["rbg323", "323", "1326", "no", "search", "no", "search"]
    assert done.out.count(" 0/0 ") == 2
    assert "only the search is LP-free" in done.err
