"""Proofs under any mix of rules, goals and routes, and the mixes that once gave false ones."""

import math
from collections import defaultdict
from itertools import chain, pairwise, permutations, product

import numpy as np
import pytest

from cpsat_atsp import Instance, solve
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.solvers import simplex
from tests.differential import (
    CORE,
    DP,
    FEATURES,
    NODES,
    PERIODS,
    STRONG_CUTS,
    check_missing_pairs,
    forced,
    instance_of,
    without,
)
from tests.mixed.cases import Case, drawn_case
from tests.mixed.pairs import PairCounts, drawn_features
from tests.mixed.truth import by_brute_force, by_cp_sat, value

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.long
def test_every_pair_of_features_meets_in_a_right_proof():
    check_missing_pairs(PairCounts(FEATURES), first_seed=0)


def test_a_missing_pair_is_a_failure():
    counts = PairCounts({"goal": ["cost", "finish"], "service": [False, True]})
    for goal, service in (("cost", False), ("cost", True), ("finish", False)):
        counts.add({"goal": goal, "service": service})
    with pytest.raises(AssertionError, match=r"1 pairs.*finish.*True"):
        counts.check()


def test_the_two_references_agree():
    with_a_route = 0
    for seed in range(100):
        case = drawn_case(seed, drawn_features(seed, FEATURES) | {"stops": "up to 5"})
        routes = by_brute_force(case), by_cp_sat(case, 60)
        one, other = (route and value(case, route) for route in routes)
        assert one == other, seed
        with_a_route += one is not None
    assert 50 < with_a_route < 100


def in_blocks(n, rules):
    """A case whose stops must be served four by four, in blocks that are numbered at random."""
    random = np.random.RandomState(n)
    blocks = [each.tolist() for each in np.array_split(1 + random.permutation(n - 1), n // 4)]
    case = Case(random.randint(1, 100, (n, n)).tolist())
    if "precedences" in rules:
        case.before = [pair for one, other in pairwise(blocks) for pair in product(one, other)]
    else:
        case.times = np.ones((n, n), int).tolist()
        case.windows = {s: [(9 * k, 9 * k + 5)] for k, block in enumerate(blocks) for s in block}
    if "fixed edges" in rules:
        case.joined = [(block[0], block[1]) for block in blocks[::3]]
    if "penalties" in rules:
        case.penalties = {block[2]: int(random.randint(40)) for block in blocks}
    return case, blocks


def optimum_block_by_block(case, blocks):
    least = {0: 0}  # by the last stop so far
    for block in blocks:
        longer = defaultdict(lambda: math.inf)
        edges = [edge for edge in case.joined if edge[0] in block]
        for order in chain(permutations(block), permutations(block, len(block) - 1)):
            legs = list(pairwise(order))
            if any(edge not in legs and edge[::-1] not in legs for edge in edges):
                continue
            own = sum(case.costs[a][b] for a, b in legs)
            own += sum(case.penalties.get(stop, math.inf) for stop in block if stop not in order)
            entry = min(cost + case.costs[last][order[0]] for last, cost in least.items())
            longer[order[-1]] = min(longer[order[-1]], entry + own)
        least = longer
    return min(cost + case.costs[last][0] for last, cost in least.items())


@pytest.mark.parametrize("n", [70, 130])
@pytest.mark.parametrize(
    "rules", ["precedences", "precedences, fixed edges", "windows", "windows, penalties"]
)
def test_proofs_where_a_set_of_stops_takes_several_words(n, rules):
    case, blocks = in_blocks(n, rules)
    best = optimum_block_by_block(case, blocks)
    parameters = without(
        {CORE, NODES, PERIODS, "tree", "subtour cuts", "precedence cuts", "path cuts"}, STRONG_CUTS
    )
    with forced(parameters, decoy=best + 1):
        result = solve(instance_of(case), workers=1)
    assert (result.status, result.objective, result.proven_by) == ("optimal", best, DP)
    assert value(case, result.tour) == best


@pytest.mark.parametrize(
    ("points", "opens", "fixed", "optimum"),
    [
        ([(11, 18), (0, 26), (7, 28), (0, 28), (12, 11), (30, 30)], {1: 32}, (2, 5), 84.8391),
        ([(20, 5), (22, 15), (15, 0), (12, 3)], {3: 6}, (2, 1), 39.2398),
    ],
)
def test_a_fixed_arc_leaves_the_ticks_as_they_are(points, opens, fixed, optimum):
    windows = {stop: (time, None) for stop, time in opens.items()}
    instance = Instance.from_points(points).with_rules(fixed=[fixed], windows=windows)
    result = solve(instance, minimize="finish", workers=1)
    assert (result.status, round(result.objective, 4)) == ("optimal", optimum)


@pytest.mark.parametrize("leaves", ["08:00", "08:01", "08:07:13"])
def test_finish_with_rounded_times_counts_from_the_true_departure(leaves):
    hours = [[0, 1000 / 3600, math.sqrt(2) / 10], [0.25, 0, 0.1], [0.25, 0.1, 0]]
    windows = {0: (leaves, None), 2: ("09:10", None)}
    instance = Instance.from_matrix(hours).with_rules(windows=windows, time_unit="hours")
    result = solve(instance, minimize="finish", open=True, workers=1)
    departure = sum(int(part) / 60**k for k, part in enumerate(leaves.split(":")))
    assert (result.status, result.tour) == ("optimal", [0, 1, 2])
    assert result.objective == pytest.approx(9 + 10 / 60 - departure, abs=1e-12)


def test_a_forbidden_fixed_edge_beside_a_penalty_is_infeasible():
    costs = np.ones((4, 4))
    costs[2, 3] = costs[3, 2] = math.inf
    instance = under(Instance.from_matrix(costs), Rules(joined=[(2, 3)], penalties={1: 5}))
    assert solve(instance).status == "infeasible"


def test_a_precedence_cut_may_hold_a_stop_that_is_skipped():
    costs = """
         0 15  5 32  1 24  9 25 41 41 27 39 14 33 15
        44  0  8 47  2  7 30 59 31 55 38 49 35 23  8
        31 53  0  3 20 46 32 35 37  4 54 25  8 39 52
        24 43 16  0 19  1 23  3 42 11 49  4 30 42 59
        29 60 35  4  0 21 60 45  1  5 11  6 53 27 56
        39 60  7  9 45  0 24  7 20 36 16 11 35 32 39
        54 40 12  2 55 16  0 35 43 21  2  5 51 21  1
        39 13 27 42 49 14 60  0 27 12  4 43 59 54 52
         8 58  7 18 11 42 38 32  0 57 30 43 60 44  7
        18 39  2 60 57 13 22  7 58  0 18 59 46  2 59
        21 33 25 10 26 32 17 57 43 12  0 57 24 51  8
        46 56 42 53 57 56 29 23 34 40  1  0 16 21 16
        57 10 19 46 10 38 30 48 14 31  2 46  0 35 30
         3 21 13  9 14 55 33 33 45 43 32 49 26  0 48
         6 26 44 37  8 43 30  9 43 42  3 36  6 23  0
    """
    instance = Instance.from_matrix(np.array(costs.split(), int).reshape(15, 15)).with_rules(
        before=[(2, 12), (11, 1)], penalties={3: 5, 5: 3, 8: 2, 10: 5, 13: 6}
    )
    result = solve(instance, start=14, end=9, workers=1, deterministic_limit=3)
    assert (result.status, result.objective) == ("optimal", 87)


def test_without_an_lp_the_start_alone_is_no_arc(monkeypatch):
    monkeypatch.setattr(simplex, "why_unavailable", lambda: "no LP solver")
    costs = np.full((5, 5), 50)
    costs[[0, 1], [1, 0]] = 3
    costs[[2, 3, 4], [3, 4, 2]] = 1  # a cheap cycle without the start
    result = solve(Instance.from_matrix(costs), skip_penalty=5, workers=1)
    assert (result.status, result.objective, result.tour) == ("optimal", 20, [0])


def test_thousands_of_windows_under_duration():
    """One stop is open only at multiples of 10, and another at 7 past a multiple of 11."""
    windows = {
        1: [(10 * k, 10 * k) for k in range(5000)],
        2: [(11 * k + 7, 11 * k + 7) for k in range(5000)],
        3: (40_000, None),
    }
    costs = np.random.RandomState(0).randint(5, 60, (4, 4))
    instance = Instance.from_matrix(costs).with_rules(windows=windows)
    result = solve(instance, minimize="duration", workers=1)
    # The periods share no factor, so each order can be driven with no wait.
    shortest = min(costs[(0, *rest), (*rest, 0)].sum() for rest in permutations((1, 2, 3)))
    assert (result.status, result.objective) == ("optimal", shortest)
    assert not any(visit["waiting"] for visit in result.schedule)
