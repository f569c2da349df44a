"""Late penalties as users state them. `tests/differential.py` mixes them with every other rule."""

import math
import shlex
from datetime import timedelta
from fractions import Fraction
from itertools import permutations
from random import Random

import pytest

from cpsat_atsp import InputError, Instance, compare, export, lp_bound, read_instance, solve
from cpsat_atsp.problem.objectives import value_of
from cpsat_atsp.problem.routes import Route
from tests.support import cli, cli_json, write

pytestmark = pytest.mark.usefixtures("kernels")

ROUND = "minutes,depot,bakery,school,clinic\n"
ROUND += "depot,0,10,30,40\nbakery,35,0,10,30\nschool,30,25,0,10\nclinic,10,30,20,0\n"
DUE = "stop,earliest,latest\ndepot,08:00,\nschool,,08:20\nclinic,,08:25\n"


def round_trip(windows=DUE):
    return "solve", write("round.csv", ROUND), "--windows", write("due.csv", windows)


def drawn_numbers(seed, unit, prices):
    random, n = Random(seed), 5
    legs = [[random.randint(1, 30) * unit for _ in range(n)] for _ in range(n)]
    dues = {stop: random.randint(-5, 50) * unit for stop in range(n)}
    return legs, dues, {stop: random.choice(prices) for stop in range(n)}


def worth(legs, dues, prices, tour):
    """With no waiting and no service, the cost so far is also the time."""
    now = paid = 0
    for before, stop in zip(tour, [*tour[1:], 0], strict=True):
        now += legs[before][stop]
        paid += prices[stop] * max(0, now - dues[stop])
    return now + paid


@pytest.mark.parametrize("minimize", ["cost", "finish"])
@pytest.mark.parametrize(
    ("unit", "prices", "is_exact"),
    [
        (1, [0, 1, 10], True),
        (Fraction(1, 100), [Fraction(1, 6), Fraction(5, 2)], True),
        (math.pi, [1, 10], False),
        (1, [math.e, math.sqrt(2)], False),
    ],
)
def test_weights_are_exact_where_they_can_be_and_else_within_the_tolerance(
    minimize, unit, prices, is_exact
):
    legs, dues, own = drawn_numbers(len(prices), unit, prices)
    instance = Instance.from_matrix([list(map(float, row)) for row in legs]).with_rules(
        windows={stop: (None, float(due)) for stop, due in dues.items()},
        late_penalties={stop: float(price) for stop, price in own.items()},
    )
    problem = Route.of(instance, 0, None, False, False).with_objective(minimize).as_tour_problem()
    assert (problem.tolerance == 0) == is_exact and problem.tolerance < 0.01
    values = {(0, *rest): worth(legs, dues, own, (0, *rest)) for rest in permutations(range(1, 5))}
    for tour, value in values.items():
        weight = Fraction(value_of(problem, tour)[0], problem.rules.pricing.per_unit)
        assert weight == value if is_exact else 0 <= value - weight <= problem.tolerance
    result = solve(instance, minimize=minimize, workers=1)
    assert result.status == "optimal" and result.bound <= min(values.values()) + 1e-12
    assert result.objective == pytest.approx(min(values.values()), rel=1e-13)


def test_the_objective_is_given_in_its_parts():
    run = cli_json(*round_trip(), "--late-penalty", 2)
    assert (run["objective"], run["goal_value"], run["violations"]) == (50, 40, [])
    assert (run["lateness"], run["late_penalties"]) == ([0, 0, 0, 5, 0], [0, 0, 0, 10, 0])
    assert list(run["schedule"][3]) == ["arrival", "waiting", "start", "departure"]
    assert cli_json(*round_trip()[:2])["lateness"] is None


@pytest.mark.parametrize(
    ("heading", "cells", "options", "objective"),
    [
        ("late penalty", ("", "", "3"), (), 55),
        ("Lateness penalty per hour", ("", "", "180"), (), 55),
        ("late penalty (h/min)", ("", "", "0.05"), (), 55),
        ("late penalty", ("", "", "180/h"), ("--late-penalty", 100), 55),
        ("fine", ("", "", "3"), ("--column", "fine=late-penalty"), 55),
        ("late penalty", ("", "1", ""), (), None),
        ("late penalty", ("", "", "inf"), ("--late-penalty", 1), None),
        ("penalty (h)", ("", "", "1.5"), (), 140),
        ("penalty", ("", "", "1h 30min"), (), 140),
    ],
)
def test_a_column_gives_each_stop_its_own_penalty(heading, cells, options, objective):
    rows = zip(DUE.splitlines(), (heading, *cells), strict=True)
    given = round_trip("".join(f"{row},{cell}\n" for row, cell in rows))
    run = cli_json(*given, *options)
    assert (run["status"], run["objective"]) == (
        "optimal" if objective else "infeasible",
        objective,
    )


def test_a_penalty_may_be_a_time_where_the_objective_is_one():
    assert cli_json(*round_trip(), "--skip-penalty", "1h")["penalties"] == [60]
    assert cli_json(*round_trip(), "--late-penalty", "30/h")["objective"] == 42.5
    instance = read_instance("round.csv", windows="due.csv")
    assert solve(instance, skip_penalty=timedelta(minutes=90)).penalties == [90]
    write("km.csv", ROUND.replace("minutes", "km"))
    in_km = "solve", "km.csv", "--times", "round.csv", "--skip-penalty", "1h"
    assert "the penalty is a time, and the objective is in km" in cli(*in_km).err
    assert cli(*in_km, "--minimize", "finish").status == 0
    timed = read_instance("km.csv", times="round.csv").with_rules(penalties={"clinic": "1h"})
    with pytest.raises(InputError, match=r"the penalties are times.*cost is in km"):
        solve(timed)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve --late-penalty=-1", "--late-penalty: a penalty is a number, 0 or more"),
        ("solve --late-penalty soon", "a rate such as 20/h"),
        ("solve --skip-penalty 5/h", "a time such as 1h"),
        ("solve --late-penalty 1e30", "too large"),
        ("solve --late-penalty 1 --minimize duration", "duration can't honour late penalties"),
        ("solve --late-penalty 1 --certificate proof.json", "can't cover late penalties"),
        ("solve --late-penalty 1 -f mtz", "late penalties: only our own"),
        ("compare --late-penalty 1", "--late-penalty"),
        ("bounds --late-penalty 1", "--late-penalty"),
        ("export -f mtz -o model.lp --late-penalty 1", "--late-penalty"),
    ],
)
def test_what_can_t_honour_a_late_penalty_refuses_it(arguments, cause):
    command, *options = arguments.split()
    done = cli(command, *round_trip()[1:], *options)
    assert (done.status, done.out) == (2, "") and cause in done.err


def test_formulations_refuse_an_instance_with_late_penalties():
    instance = read_instance(write("round.csv", ROUND), windows=write("due.csv", DUE))
    soft = instance.with_rules(late_penalties={"clinic": 1})
    assert soft.checksum != instance.checksum
    for use in (lp_bound, lambda *given: export(*given, "model.lp"), lambda k, _: compare([k])):
        with pytest.raises(InputError, match="has late penalties"):
            use(soft, "mtz")


def offers_in(text):
    return [
        shlex.split(line.rpartition(" add ")[2]) for line in text.splitlines() if " add --" in line
    ]


@pytest.mark.parametrize("options", [(), ("--minimize", "duration")])
def test_the_advice_after_infeasible_works_when_pasted(options):
    done = cli(*round_trip(), *options)
    offers = offers_in(done.err)
    assert done.status == 1 and [each[-2] for each in offers] == [
        "--late-penalty",
        "--skip-penalty",
    ]
    late, skipping = (cli_json(*round_trip(), *options, *each) for each in offers)
    assert (sum(late["lateness"]), skipping["skipped"]) == (5, [4])


def test_the_advice_after_unknown_works_when_pasted(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("cpsat_atsp.strategies.best_tour.branch_and_cut", lambda context: None)
        done = cli(*round_trip(), "-t", 20)
    late, skipping, longer = offers_in(done.err)
    assert "unknown" in done.out and longer == ["--time-limit", "100"]
    assert cli(*round_trip(), *late).status == cli(*round_trip(), *skipping).status == 0


def test_no_penalty_is_offered_where_none_would_help():
    done = cli(*round_trip(), "--before", "school", "clinic", "--before", "clinic", "school")
    assert "cycle" in done.err and not offers_in(done.err)
