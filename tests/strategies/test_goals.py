"""Goals, optional stops and several windows."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from cpsat_atsp import (
    InputError,
    Instance,
    compare,
    export,
    generate,
    lp_bound,
    read_instance,
    solve,
)
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.recreator import Recreator
from cpsat_atsp.problem.routes import Route
from tests.goals import best_value, drawn_day, value
from tests.matrices import KINDS
from tests.support import cli, cli_json, write

pytestmark = pytest.mark.usefixtures("kernels")
ROUND = """,depot,bakery,school,clinic
depot,0,10,30,40
bakery,35,0,10,30
school,30,25,0,10
clinic,10,30,20,0
"""


def instance_of(case):
    return Instance.from_matrix(case.costs).with_rules(**case.rules)


@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_brute_force(kind):
    seen = Counter()
    for seed in range(first := 50 * list(KINDS).index(kind), first + 30):
        case = drawn_day(seed, 2 + seed % 5, kind)
        result = solve(instance_of(case), minimize=case.goal, workers=1 + seed % 2, **case.route)
        if (best := best_value(case)) == math.inf:
            assert result.status == "infeasible", seed
            continue
        assert (result.status, result.objective, result.bound) == ("optimal", best, best), seed
        assert value(case, result.tour) == best
        assert sorted(result.tour + result.skipped) == list(range(case.n))
        if case.goal != "cost" and "any_start" not in case.route:
            span = result.schedule[-1]["departure"] - result.schedule[0]["departure"]
            assert span + sum(result.penalties) == best
        seen.update([case.goal, "skips" * bool(result.skipped)])
    assert (seen["skips"] or kind == "negative") and seen["finish"] + seen["duration"]


@pytest.mark.parametrize("unit", [0.01, 1 / 3, math.pi])
def test_times_in_decimals_thirds_and_full_floats(unit):
    solved = 0
    for seed in range(40):
        case = drawn_day(seed, 5, "clustered")
        if case.goal == "cost" or (best := best_value(case)) == math.inf:
            continue
        scale = np.vectorize(lambda k: round(k * unit, 2 if unit == 0.01 else 20))
        scaled = lambda k: None if k is None else float(scale(float(k)))  # noqa: B023, E731
        rules = case.rules | {"times": scale(case.rules["times"] * 1.0)}
        rules |= {k: {s: scaled(v) for s, v in rules[k].items()} for k in ("service", "penalties")}
        rules["windows"] = {
            s: [tuple(map(scaled, w)) for w in v] for s, v in rules["windows"].items()
        }
        result = solve(
            Instance.from_matrix(case.costs).with_rules(**rules), minimize=case.goal, **case.route
        )
        assert result.proven and result.objective == pytest.approx(best * unit, abs=1e-9), seed
        assert result.bound <= result.objective and bool(result.tolerance) <= (unit == math.pi)
        solved += 1
    assert solved > 10


def test_ruin_and_recreate_counts_as_brute_force_does(kernels):
    found = 0
    for seed in range(150):
        case = drawn_day(seed, 6, "clustered")
        if case.route or (best := best_value(case)) == math.inf:
            continue
        route = Route.of(instance_of(case), None, None, False, False).with_objective(
            case.goal, None
        )
        problem = route.as_tour_problem()
        search = Recreator(problem, seed)
        search.kernels = kernels[insertion]
        list(search.cool(3000, 3.0, 100))
        if search.best and value(case, search.best) < math.inf:
            assert best <= value(case, search.best) <= search.weight
            found += search.weight == best
    assert found > 40


@pytest.mark.parametrize("solver", ["cp-sat", "scip"])
def test_comparisons_take_several_windows(solver):
    cases = [drawn_day(seed, 6, "clustered") for seed in range(60)]
    for case in [each for each in cases if len(str(each.rules.get("windows"))) > 80][:2]:
        case.goal, case.route, case.rules["penalties"] = "cost", {}, {}
        best, instance = best_value(case), instance_of(case)
        assert compare(instance, ["mtz"], solver=solver)[0].objective == (
            best if best < math.inf else None
        )
        assert lp_bound(instance, "mtz") <= best + 1e-6
        export(instance, "mtz", "model.lp")
        assert "reopens" in Path("model.lp").read_text()


def test_finish_without_waiting_is_the_plain_problem():
    plain = generate("crane", 30)
    result = solve(plain.with_rules(service=dict.fromkeys(range(1, 30), 5)), minimize="finish")
    assert result.objective == solve(plain).objective + 29 * 5 and "propagation" not in result.stats


@pytest.mark.parametrize(
    "text",
    [
        "stop,earliest,latest,service\nschool,0,15,2\nschool,70,90,2",
        "school,70,90,2\nschool,0,15",
        'stop,time window,service\nschool,"0-15, 70-90",2',
    ],
)
def test_several_windows_in_a_file(text):
    found = cli_json("solve", write("r.csv", ROUND), "--windows", write("w.csv", text))
    assert (found["objective"], found["schedule"][2]["start"]) == (40, 70)


@pytest.mark.parametrize(
    "text", ["stop,penalty\nclinic,3\nschool,\n", "clinic;3,0", "who,fee\nclinic,3"]
)
def test_penalties_in_a_file_and_in_every_output(text):
    write("r.csv", ROUND.replace("clinic,10", "clinic,99"))
    given = "solve", "r.csv", "--penalties", write("p.csv", text)
    found = cli_json(*given, "--tour-out", "t.csv")
    assert [found[k] for k in ("objective", "travel_cost", "skipped", "penalties")] == [
        53,
        50,
        [4],
        [3],
    ]
    assert Path("t.csv").read_text().splitlines()[-1] == "skipped,4,clinic,,,3.0"
    shown = " ".join(cli(*given, "--hint", "t.csv").out.split())
    assert "clinic 3" in shown and "travel cost 50" in shown and "hint, which costs 53" in shown


def test_penalties_beside_points_and_in_plots():
    write("p.csv", "name,x,y,penalty,earliest,latest\nA,0,0,,,\nB,3,4,,20,30\nC,90,0,7,,\n")
    assert solve("p.csv", minimize="duration").objective == 17
    for options in (["--ignore", "earliest", "--ignore", "latest"], ["--minimize", "finish"]):
        assert cli("solve", "p.csv", "--plot", "p.svg", *options).status == 0
    document = {"matrix": [[0, 9, 9], [9, 0, 9], [9, 9, 0]], "penalties": [None, 1, 50]}
    assert solve(read_instance(write("p.json", json.dumps(document)))).skipped == [1]


@pytest.mark.parametrize(
    ("command", "text", "cause"),
    [
        ("solve --penalties f", "school,-1", "line 1: 'penalty': a penalty is a number, 0 or more"),
        ("solve --penalties f", "depot,5", "depot has a penalty, but can't be optional"),
        ("solve --penalties f --end school", "school,5", "the route ends there"),
        ("solve --penalties f --before school clinic", "school,5", "a precedence or a fixed arc"),
        ("solve --skip-penalty=-2", "", "--skip-penalty: a penalty is"),
        ("solve --skip-penalty nan", "", "--skip-penalty: a penalty is"),
        ("solve --windows f", "depot,0,50\ndepot,60,99", "only one window"),
        ("solve --minimize finish -f mtz", "", "--minimize finish"),
        ("solve --minimize finish --certificate c", "", "can't cover --minimize finish"),
        ("compare --minimize duration", "", "--minimize duration"),
        ("bounds --skip-penalty 3", "", "--skip-penalty"),
        ("export -f mtz -o m.lp --penalties f", "school,5", "penalties"),
    ],
)
def test_refusals(command, text, cause):
    write("f", text)
    done = cli(command.split()[0], write("r.csv", ROUND), *command.split()[1:])
    assert done.status == 2 and cause in done.err


def test_an_unknown_goal():
    with pytest.raises(InputError, match="cost, finish, duration"):
        solve("crane30", minimize="time")


def test_a_day_that_is_too_short_says_so():
    write("w.csv", "stop,earliest,latest,service\ndepot,08:00,09:00,\nbakery,,,15\nclinic,,,15")
    given = "solve", write("r.csv", ROUND), "--windows", "w.csv", "--time-unit", "minutes"
    done = cli(*given)
    assert "needs at least 1:10 and has 1:00" in done.err and "--skip-penalty" in done.err
    assert cli_json(*given, "--skip-penalty", 100)["skipped"] == [3, 4]
