from itertools import combinations

import pytest

from cpsat_atsp import build_model, check, lp_bound, read_instance, solve
from cpsat_atsp.formulations.lookup import resolve
from tests.support import cli, cli_json, held_karp, random_instance, random_matrix, write_matrix

NAMED = {
    "mtz": "eq:7+10+11+15",
    "mtz-en": "eq:16+15+13+12+11+10+7+3+2+1",
    "mtz-en-minus": "eq:7+11+13+15+16",
    "dl": "eq:7+11+17",
    "dfj": "eq:6+7",
}


@pytest.mark.parametrize(("name", "numbers"), NAMED.items())
def test_the_papers_numbers_give_the_very_same_model(name, numbers):
    named, numbered = (build_model(random_instance(6), each) for each in (name, numbers))
    assert str(named.cp.proto) == str(numbered.cp.proto)


@pytest.mark.parametrize("domains", ["", "+10", "+11", "+10+11"])
@pytest.mark.long
def test_exactly_the_sets_that_admit_subtours_are_known_to(domains):
    for count in range(6):
        for numbers in combinations(["12", "13", "15", "16", "17"], count):
            spec = "+".join(["eq:1", *numbers]) + domains
            verdict = check(spec, 5)
            assert verdict.tour is None, spec
            assert bool(verdict.subtours) == resolve(spec).admits_subtours, spec


def test_free_positions_leave_the_lp_bound_as_it_is():
    """As the note says of (10) and (11)."""
    instance = read_instance("crane30")
    bounds = [lp_bound(instance, f"eq:7+15{more}") for more in ("", "+10", "+11", "+10+11")]
    assert bounds == pytest.approx([lp_bound(instance, "mtz")] * 4)


def test_numbers_work_in_every_command():
    matrix, spec = random_matrix(8), "eq:11+13+16"
    write_matrix("m.csv", matrix)
    (run,) = cli_json("compare", "m.csv", "-f", f"{spec},eq:16+13+11")
    assert (run["formulation"], run["objective"]) == (spec, held_karp(matrix))
    assert solve("m.csv", spec, reduce=False).objective == run["objective"]
    assert cli_json("bounds", "m.csv", "-f", spec)[0]["lp_bound"] <= run["objective"]
    assert cli("export", "m.csv", "-f", spec, "-o", "m.lp").status == 0
    assert cli("check", spec, "-n", 4).status == 0


@pytest.mark.parametrize(
    ("command", "status"),
    {
        "compare m.csv -f": 2,
        "solve m.csv -f": 2,
        "bounds m.csv -f": 0,
        "export m.csv -o m.lp -f": 0,
        "check": 1,
    }.items(),
)
def test_a_set_that_admits_subtours_is_never_passed_in_silence(command, status):
    write_matrix("m.csv", random_matrix(6))
    done = cli(*command.split(), "eq:7+10+11+12+13")
    assert (done.status, "admits subtours" in done.out + done.err) == (status, True)


@pytest.mark.parametrize(
    ("spec", "cause"),
    {
        "eq:7+99": "no equation (99)",
        "eq:8": "(15) restates (8)",
        "eq:": "as in eq:7+10+11+15",
        "eq:7+B": "'eq:7+B'",
    }.items(),
)
def test_a_bad_number_is_named(spec, cause):
    done = cli("compare", "-f", spec)
    assert (done.status, cause in done.err) == (2, True)
