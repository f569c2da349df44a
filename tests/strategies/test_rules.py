"""Precedences, fixed arcs and time windows against brute force and published optima."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import Instance, compare, generate, lp_bound, read_instance, solve
from tests.matrices import KINDS, seeds
from tests.ruled import cost_if_allowed, drawn, optimum
from tests.support import FORMULATIONS, LINEAR, random_instance, reference

RULES = ["before", "fixed", "windows", "before fixed", "before windows", "before fixed windows"]
kinds = st.sampled_from(list(KINDS))


def check(case, result, is_open=False):
    best = optimum(case, is_open)
    if best == math.inf:
        assert (result.status, result.tour) == ("infeasible", None)
        assert result.message
    else:
        assert (result.status, result.objective, result.bound) == ("optimal", best, best)
        assert cost_if_allowed(case, result.tour, is_open) == best


def instance_of(case):
    return Instance.from_matrix(case.costs).with_rules(**case.rules)


@pytest.mark.parametrize("rules", RULES)
@settings(max_examples=60)
@given(n=st.integers(3, 8), seed=seeds, kind=kinds, is_open=st.booleans())
def test_agrees_with_brute_force(kernels, rules, n, seed, kind, is_open):
    case = drawn(seed, n, kind, rules)
    result = solve(instance_of(case), open=is_open, workers=1, time_limit=20)
    check(case, result, is_open)


@pytest.mark.parametrize("kind", ["twins", "ties"])
@settings(max_examples=100)
@given(seed=seeds, rules=st.sampled_from(RULES))
def test_twins_that_only_the_rules_tell_apart(kind, seed, rules):
    case, random = drawn(seed, 7, kind, rules), np.random.RandomState(seed)
    sorts = random.randint(0, 3, 7)
    case.costs = np.array(case.costs)[np.ix_(sorts, sorts)].tolist()
    check(case, solve(instance_of(case), workers=1))


@pytest.mark.parametrize("name", FORMULATIONS)
@settings(max_examples=20)
@given(n=st.integers(3, 7), seed=seeds, rules=st.sampled_from(RULES), reduce=st.booleans())
def test_every_formulation_states_the_rules(name, n, seed, rules, reduce):
    case = drawn(seed, n, "zeros", rules)
    check(case, solve(instance_of(case), name, reduce=reduce, workers=1))


@pytest.mark.parametrize("name", LINEAR)
def test_an_lp_bound_with_rules_lies_between_the_plain_one_and_the_optimum(name):
    cases = (drawn(seed, 7, "clustered", "before fixed windows") for seed in range(9))
    for case in [case for case in cases if optimum(case) < math.inf][:3]:
        plain = lp_bound(Instance.from_matrix(case.costs), name)
        assert plain - 1e-6 <= lp_bound(instance_of(case), name) <= optimum(case) + 1e-6


@pytest.mark.parametrize("solver", ["cp-sat-no-lp", "scip"])
def test_a_comparison_obeys_the_rules(solver):
    case = drawn(4, 8, "clustered", "before windows")
    assert optimum(case) < math.inf
    for result in compare(instance_of(case), ["mtz-en", "dfj"], solver=solver):
        check(case, result)


@pytest.mark.parametrize(
    "name",
    ["rbg050a", "rc_203.2", "rc_207.3"],
)
def test_published_optima(data, kernels, name):
    row = next(row for row in reference("with_rules.csv") if f"/{name}" in row["file"])
    result = solve(read_instance(data / row["file"]), workers=2, time_limit=120)
    assert result.proven and result.objective == pytest.approx(float(row["best_known"]), abs=0.011)


def test_pickups_and_deliveries_are_proven_and_the_proof_is_credited_rightly(kernels):
    pairs = [(stop, stop + 20) for stop in range(1, 21)]
    result = solve(generate("road", 41).with_rules(before=pairs), workers=1, time_limit=120)
    assert (result.status, result.closed_by) == ("optimal", "dynamic programming")


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"before": [(1, 2), (2, 3), (3, 1)]}, "cycle: .*2 before 3"),
        ({"before": [(3, 0)]}, "4 can't come before 1, where the route starts"),
        ({"fixed": [(1, 2), (1, 3)]}, "3 and 4 can't both come straight after 2"),
        ({"windows": {2: (0, 9)}}, "3 closes at 9, and at best a route has 10"),
        (
            {"windows": {1: (0, 25), 2: (0, 25), 3: (0, 25), 4: (0, 99)}, "before": [(4, 5)]},
            "can't all hold: 2 by 25; 3 by 25; 4 by 25$",
        ),
        (
            {"fixed": [(1, 3)], "before": [(1, 2), (2, 3), (4, 5)]},
            "hold: 4 straight after 2; 2 bef",
        ),
    ],
)
def test_impossible_rules_say_why(rules, cause):
    result = solve(Instance.from_matrix(np.full((6, 6), 10)).with_rules(**rules))
    assert result.status == "infeasible"
    assert re.search(cause, result.message), result.message


def test_a_large_instance_with_few_rules_starts_from_the_plain_tour(kernels):
    plain = generate("road", 150)
    free = solve(plain, workers=2, callback=lambda now: (now.gap or 1) < 0.02)
    late, early = free.tour[40], free.tour[37]
    ruled = plain.with_rules(before=[(late, early)])
    result = solve(ruled, workers=2, callback=lambda now: (now.gap or 1) < 0.03)
    assert result.tour.index(late) < result.tour.index(early)
    assert result.gap < 0.03 and result.objective >= free.bound


def test_a_detour_may_be_the_only_way_to_arrive_in_time():
    times = np.array([[0, 50, 1], [1, 0, 1], [1, 1, 0]])
    instance = Instance.from_matrix([[0, 1, 9], [9, 0, 1], [1, 9, 0]])
    assert solve(instance.with_rules(windows={1: (0, 5)}, times=times)).tour == [0, 2, 1]


def test_a_hint_that_breaks_a_rule_is_named_and_passed_over():
    instance = random_instance(5).with_rules(before=[(3, 1), (4, 2)])
    with pytest.warns(UserWarning, match="breaks 2 rules.*4 must come before 2; 5 must") as told:
        result = solve(instance, hint=range(5))
    assert told[0].filename == __file__
    assert (result.objective, result.hint_objective) == (solve(instance).objective, None)


@pytest.mark.filterwarnings("ignore:under precedences")
def test_rules_are_part_of_a_saved_run_s_identity():
    plain = random_instance(7)
    tour = solve(plain).tour
    ruled = plain.with_rules(before=[(tour[-1], tour[1])])
    first, second = (compare(each, ["circuit"], out="r.jsonl")[0] for each in (plain, ruled))
    assert first.checksum != second.checksum and first.tour != second.tour
    assert plain.with_rules().checksum == plain.checksum
