import pytest

from cpsat_atsp import generate, lp_bound, read_instance
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.bounds.relaxation import relaxed_value
from cpsat_atsp.formulations.lookup import resolve
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.strategies.whole_model import build
from tests.support import (
    CUBIC,
    LINEAR,
    cli_json,
    reference,
)


@pytest.mark.long
def test_lp_bounds_match_the_reference(data):
    instances = {}
    rows = reference("lp_bounds.csv")
    # `sd` and `flow` on more instances take most of a minute, and show nothing more.
    for row in (
        k
        for k in rows
        if k["formulation"] not in ("sd", "flow") or k["instance"] in ("br17", "ftv33", "p43")
    ):
        if row["instance"] not in instances:
            instances[row["instance"]] = read_instance(row["instance"])
        value = lp_bound(instances[row["instance"]], row["formulation"])
        assert value == pytest.approx(float(row["lp_bound"]), abs=0.01), row


@pytest.mark.parametrize(
    ("name", "value"),
    {"br17": 39, "ftv35": 1457.33, "p43": 5611, "ry48p": 14289.33, "kro124p": 35999.13}.items(),
)
def test_the_lp_bound_of_dfj_is_that_of_all_subtour_rows(tsplib, name, value):
    assert lp_bound(read_instance(name), "dfj") == pytest.approx(value, abs=0.01)


@pytest.mark.parametrize("name", LINEAR)
def test_an_lp_grown_from_few_arcs_has_the_value_of_the_whole(name):
    instance = generate("crane", 10 if name in CUBIC else 30)
    model = build(instance, resolve(name), Clock())
    from_few = Parameters(whole_relaxation=0, first_relaxation_arcs=1)
    grown = model.constant + relaxed_value(model, Clock(), from_few)
    assert grown == pytest.approx(lp_bound(instance, name), abs=1e-4)


def test_bounds_shows_the_share_of_the_gap_closed(tsplib):
    mtz, circuit = cli_json("bounds", "br17", "-f", "mtz,circuit")
    assert (mtz["assignment_bound"], mtz["lp_bound"], mtz["optimum"]) == (0, 22, 39)
    assert mtz["gap_closed"] == pytest.approx(22 / 39)
    assert (mtz["variables"], mtz["binaries"]) == (289, 272)
    assert (circuit["lp_bound"], circuit["gap_closed"], circuit["constraints"]) == (None, None, 1)
