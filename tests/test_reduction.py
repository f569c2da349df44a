import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import (
    Instance,
    compare,
    generate,
    lp_bound,
    methods,
    read_instance,
    solve,
    widening,
)
from cpsat_atsp.reduction.candidates import Candidates
from cpsat_atsp.reduction.reducing import Reduction
from cpsat_atsp.reduction.twins import twin_classes
from cpsat_atsp.tracker import Tracker
from tests.support import FORMULATIONS, cli, held_karp, path_cost, reference


def clustered(random, n):
    """Nearly symmetric, so that the assignment bound is weak and the later stages get work."""
    points = random.randint(0, 60, (n, 2))
    return np.abs(points[:, None] - points).sum(axis=2) + random.randint(0, 6, (n, n))


def twins(random, n):
    kinds = random.randint(0, max(2, n - 4), n)
    between = clustered(random, n) if random.rand() < 0.5 else random.randint(0, 30, (n, n))
    return between[np.ix_(kinds, kinds)] + random.randint(0, 3, (n, 1)) + random.randint(0, 3, n)


KINDS = {
    "clustered": clustered,
    "ties": lambda random, n: clustered(random, n) // 25,
    "zeros": lambda random, n: clustered(random, n) * (random.rand(n, n) < 0.8),
    "negative": lambda random, n: clustered(random, n) - 70,
    "twins": twins,
    "near twins": lambda random, n: 10 * twins(random, n) + (random.rand(n, n) < 0.02),
    "missing": lambda random, n: np.where(
        random.rand(n, n) < random.rand(), None, clustered(random, n)
    ),
    "stand-in": lambda random, n: np.where(
        random.rand(n, n) < random.rand(), 10**9, clustered(random, n)
    ),
    "offset": lambda random, n: 10**11 + clustered(random, n) // 12,
    "two scales": lambda random, n: (
        10**11 * (clustered(random, n) // 30) + random.randint(0, 9, (n, n))
    ),
    "multiples": lambda random, n: 60 * clustered(random, n) + 7,
}
seeds = st.integers(0, 2**31)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("handicapped", [False, True])
@settings(max_examples=40)
@given(n=st.integers(3, 14), seed=seeds)
def test_agrees_with_dynamic_programming(kind, handicapped, n, seed):
    matrix = KINDS[kind](np.random.RandomState(seed), n).tolist()
    with pytest.MonkeyPatch.context() as patch:
        if handicapped:  # poor tours and a tiny first graph, so that proofs rest on the widening
            patch.setattr(widening, "_FEW_ARCS", 0)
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
        patch.setattr(methods, "_FEW_ARCS", 0)
        patch.setattr(Reduction, "_start_search", lambda *_: None)  # so a better tour is left
        result = solve(Instance.from_matrix(matrix), "dl", workers=1)
    optimum = held_karp(matrix)
    assert (result.objective, result.bound) == ((optimum if optimum < math.inf else None,) * 2)


def test_probing_lets_a_weak_formulation_prove_p43(data):
    result = solve("p43", "dl")
    assert (result.status, result.objective) == ("optimal", 5620)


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


@pytest.mark.parametrize("limit", [0.001, 1])
@pytest.mark.parametrize(
    ("name", "reduce"), [("circuit", True), ("mtz-en", True), ("mtz-en", False)]
)
def test_any_limit_leaves_a_tour_and_a_bound(limit, name, reduce):
    instance = generate("crane", 400)
    result = solve(instance, name, time_limit=limit, reduce=reduce, workers=1)
    assert result.status == "feasible"
    assert result.bound < result.objective == instance.tour_cost(result.tour)
    assert result.seconds < 15  # a whole run takes many minutes


def test_a_callback_sees_progress_and_can_stop_the_search():
    seen = []

    def stop_within_five_percent(progress):
        seen.append(progress)
        return progress.gap is not None and progress.gap < 0.05

    result = solve(generate("crane", 300), callback=stop_within_five_percent)
    assert result.status == "feasible"
    assert result.gap <= seen[-1].gap < 0.05
    assert result.seconds < 30
    assert {"assignment", "lp bound"} <= {each.stage for each in seen}
    costs = [each.objective for each in seen if each.objective]
    assert costs == sorted(costs, reverse=True)
