"""A user's own route: its cost, its schedule and every rule that it breaks."""

import json
import math
from random import Random

import pytest

from cpsat_atsp import InputError, Instance, evaluate, generate, solve
from tests.differential import FEATURES, in_units, instance_of, route_options
from tests.mixed.cases import drawn_case
from tests.mixed.pairs import drawn_features
from tests.mixed.truth import value
from tests.strategies.test_lateness import round_trip
from tests.support import cli, cli_json, write

SMALL = Instance.from_matrix(
    [[0, 1, 2, 3], [4, 0, 5, None], [6, 7, 0, 8], [9, 1, 2, 0]], labels="DABC"
)


def test_any_order_is_worth_what_the_reference_says():
    valid = 0
    for seed in range(150):
        case = drawn_case(seed, drawn_features(seed, FEATURES) | {"stops": "up to 5"})
        if case.leaves_at_once:
            continue
        random = Random(seed)
        others = [stop for stop in range(case.n) if stop != case.start and random.random() < 0.9]
        order = [case.start] * (case.start is not None) + random.sample(others, len(others))
        if not order:
            continue
        result = evaluate(instance_of(case), order, minimize=case.goal, **route_options(case))
        worth = in_units(case, value(case, order))
        assert bool(result.violations) == (worth == math.inf), seed
        if not result.violations:
            assert result.objective == pytest.approx(worth, rel=1e-12, abs=1e-9), seed
            valid += 1
    assert 20 < valid < 120


def test_every_broken_rule_is_listed():
    instance = SMALL.with_rules(
        before=[("A", "B"), ("A", "C")],
        fixed=[("D", "A")],
        windows={"A": (None, 5), "B": (None, 1), "D": (0, 12)},
    )
    result = evaluate(instance, [*"DBCA"], time_limit=5)
    assert sorted(result.violations) == [
        "A closes at 5, and the tour has 11",
        "A must come before B",
        "A must come before C",
        "A must come straight after D",
        "B closes at 1, and the tour has 2",
        "D closes at 12, and the tour has 15",
    ]
    assert (result.status, result.objective, result.bound) == ("unknown", 15, None)
    assert [times["start"] for times in result.schedule] == [0, 2, 10, 11, 15]


@pytest.mark.parametrize(
    ("order", "options", "objective", "violations"),
    [
        ("BCDAB", {}, 23, []),
        ("DAB", {}, 12, ["C must be visited, and the route leaves it out"]),
        ("DAB", {"skip_penalty": 3}, 15, []),
        ("DACB", {}, None, ["the arc from A to C is forbidden"]),
        ("ABCD", {"open": True}, 22, ["the route must start at D, and starts at A"]),
        ("DABC", {"end": "B"}, 14, ["the route must end at B, and ends at C"]),
    ],
)
def test_the_stops_and_ends_are_rules_too(order, options, objective, violations):
    result = evaluate(SMALL, list(order), **options)
    assert (result.objective, result.violations) == (objective, violations)


def test_the_start_may_be_left_unsaid():
    with pytest.warns(UserWarning, match="its start, D"):
        assert evaluate(SMALL, [*"ABC"]).labels == [*"DABC"]


@pytest.mark.parametrize(
    ("order", "cause"),
    [([*"DABAC"], "A 2 times"), ([*"DX"], "no stop 'X'"), ([], "no stops"), ("DABC", "a list")],
)
def test_an_order_that_is_no_route_is_refused(order, cause):
    with pytest.raises(InputError, match=f"the route: .*{cause}"):
        evaluate(SMALL, order)


@pytest.mark.parametrize("file", ["plan.csv", "plan.xlsx", "plan.tour"])
def test_the_command_reads_what_solve_wrote_and_agrees_with_it(kernels, file):
    _, matrix, *options = *round_trip(), "--shifts", "08:00-08:15, 08:20-17:00", "-t", 10
    solved = cli_json("solve", matrix, *options, "--late-penalty", 2, "--tour-out", file)
    judged = cli_json("evaluate", matrix, file, *options, "--late-penalty", 2)
    for key in ("objective", "tour", "schedule", "lateness"):
        assert judged[key] == solved[key]
    done = cli("evaluate", matrix, file, *options)
    assert done.status == 1 and "school closes at 08:20, and the tour has 08:25" in done.out
    assert cli("evaluate", matrix, file, "--tour-out", file).status == 2


def test_a_hint_that_is_late_twice_is_named_and_the_search_goes_on(kernels):
    hint = write("hint.txt", "depot\nclinic\nschool\nbakery\n")
    done = cli(*round_trip(), "--skip-penalty", 50, "--hint", hint, "--format", "json")
    assert "hint.txt: the hint breaks 2 rules" in done.err and "school closes" in done.err
    assert (done.status, json.loads(done.out)["objective"]) == (0, 100)


def test_the_search_stops_at_a_gap_that_is_small_enough(kernels):
    result = solve(generate("crane", 200), gap=0.2, workers=1)
    assert (result.status, result.interrupted) == ("feasible", False)
    assert 0 < result.gap <= 0.2
    assert cli_json("solve", "crane30", "--gap", "50%")["gap"] <= 0.5
    assert "--gap allows a gap of 50.0%" in cli("solve", "streets30", "--gap", "0.5").err
    assert "such as 1% or 0.01" in cli("solve", "crane30", "--gap", 1).err
    with pytest.raises(InputError, match="the gap is a share"):
        solve("crane30", gap=5)
