import csv
import math
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpsat_atsp import InputError, Instance, solve
from tests.support import brute_force, cli, cli_json, path_cost, random_matrix, write, write_matrix

NAMED = ",Depot,2,=1+1,[red]Hof\nDepot,0,1,9,4\n2,7,0,2,8\n=1+1,6,5,0,3\n[red]Hof,1.5,9,9,0\n"


def test_decimals_are_exact_and_in_the_users_units():
    result = solve(Instance.from_matrix([[0, 0.1, 9], [9, 0, 0.2], [0.004, 9, 0]]))
    assert (result.objective, result.bound, result.tolerance) == (0.304, 0.304, 0)


@pytest.mark.parametrize("size", [1e-12, 1, 1e7])
def test_rounded_floats_state_their_tolerance_and_keep_a_valid_bound(size):
    matrix = (size * np.random.RandomState(2).rand(7, 7)).tolist()
    result, optimum = solve(Instance.from_matrix(matrix)), brute_force(matrix)
    assert result.status == "optimal"
    assert 0 < result.tolerance < 1e-6 * optimum
    assert result.bound <= optimum <= result.objective * (1 + 1e-15)
    assert result.objective - result.bound <= result.tolerance


@pytest.mark.parametrize(
    ("cost", "message"), [(1e18, "overflow"), (-math.inf, "minus infinity"), ("7", "not a number")]
)
def test_impossible_costs_are_refused_with_their_place(cost, message):
    with pytest.raises(InputError, match=f"row 2, column 3: .*{message}"):
        Instance.from_matrix([[0, 1, 2], [3, 0, cost], [4, 5, 0]])


def test_the_callers_data_is_never_changed():
    array = np.array([[7.0, 1, np.inf], [2, 7, 3], [4, np.nan, 7]])
    before = array.copy()
    assert solve(Instance.from_matrix(array)).objective == 8
    np.testing.assert_array_equal(array, before)
    assert array.flags.writeable


def test_a_frames_columns_are_matched_to_its_rows():
    frame = pd.DataFrame([[0, 1, 9], [9, 0, 2], [3, 9, 0]], list("abc"), list("abc"))
    result = solve(Instance.from_matrix(frame[["c", "a", "b"]]))
    assert (result.objective, result.labels) == (6, ["a", "b", "c"])


def test_the_unreachable_stop_is_named():
    done = cli("solve", write("m.csv", ",A,B,C\nA,0,1,inf\nB,1,0,inf\nC,1,1,0\n"))
    assert (done.status, "no arc reaches C" in done.err) == (1, True)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "route",
    [
        {"start": 3},
        {"open": True},
        {"start": 2, "end": 4},
        {"end": 1},
        {"any_start": True},
        {"any_start": True, "end": 0},
    ],
)
def test_routes_agree_with_brute_force(seed, route):
    random = np.random.RandomState(seed)
    matrix = np.where(random.rand(6, 6) < seed / 10, None, random.randint(-5, 50, (6, 6))).tolist()
    is_open = set(route) != {"start"}
    costs = {
        stops: path_cost(matrix, stops if is_open else [*stops, stops[0]])
        for stops in permutations(range(6))
        if ("any_start" in route or stops[0] == route.get("start", 0))
        and stops[-1] == route.get("end", stops[-1])
    }
    result = solve(Instance.from_matrix(matrix), **route)
    if min(costs.values()) == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.objective == result.bound == costs[tuple(result.tour)] == min(costs.values())


def test_a_stop_is_a_name_before_it_is_a_number():
    write("m.csv", NAMED.replace("2,", "4,", 2))
    assert cli_json("solve", "m.csv", "--start", "4")["tour"][0] == 2
    assert cli_json("solve", "m.csv", "--start", "3")["labels"][0] == "=1+1"
    assert cli_json("solve", "m.csv", "--start", " depot")["labels"][0] == "Depot"
    assert "no stop 'Hof'" in cli("solve", "m.csv", "--end", "Hof").err


def test_the_table_shows_each_leg_and_the_running_total():
    lines = [line.split() for line in cli("solve", write("m.csv", NAMED)).out.splitlines()]
    assert lines[3:7] == [
        ["1", "2", "1", "1"],
        ["2", "=1+1", "2", "3"],
        ["3", "[red]Hof", "3", "6"],
        ["4", "Depot", "1.5", "7.5"],
    ]


@pytest.mark.parametrize("name", ["best.csv", "best.tour"])
@pytest.mark.parametrize("route", [[], ["--open", "--start", "=1+1"]])
def test_a_written_tour_reads_back_as_a_hint(name, route):
    first = cli_json("solve", write("m.csv", NAMED), "--tour-out", name, *route)
    again = cli_json("solve", "m.csv", "--hint", name, *route)
    assert again["hint_objective"] == first["objective"]


def test_no_cell_of_a_tour_is_a_formula():
    cli("solve", write("m.csv", NAMED), "--tour-out", "best.csv")
    rows = csv.DictReader(Path("best.csv").read_text().splitlines())
    assert [row["stop"] for row in rows] == ["Depot", "2", "'=1+1", "[red]Hof", "Depot"]


@pytest.mark.parametrize(
    "hint", ["1 2 3 4 5 6", "0\n1\n2\n3\n4\n5\n", "3,4,5,6,1,2,3", "[1,2,3,4,5,6]"]
)
def test_a_hint_reports_the_saving(hint):
    matrix = random_matrix(6)
    saved = path_cost(matrix, [*range(6), 0]) - brute_force(matrix)
    out = cli("solve", write_matrix("m.csv", matrix), "--hint", write("h.txt", hint)).out
    assert ["saved", str(saved)] in [line.split()[:2] for line in out.splitlines()]


@pytest.mark.parametrize(
    ("hint", "cause"), [("1 2 2", "visits 2 2 times"), ("1 2 9", "'9'"), ("1 3 2", "forbidden")]
)
def test_a_bad_hint_is_refused(hint, cause):
    done = cli("solve", write("m.csv", "0,1,inf\n2,0,3\n4,5,0"), "--hint", write("h.txt", hint))
    assert (done.status, "h.txt" in done.err, cause in done.err) == (2, True, True)
