import json
import re
import signal
import sys
import time

import numpy as np
import psutil
import pytest

from cpsat_atsp import InputError, Instance, generate, lp_bound, read_instance, solve
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.named import FORMULATIONS
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.solvers.linear import LinearModel
from cpsat_atsp.strategies.whole_model import build
from tests.support import LINEAR, cli, held_karp, random_matrix, start, wait_until


def lp_evidence(capsys, solver, workers, formulation):
    instance = read_instance("crane30") if workers < 64 else generate("crane", 18)
    solve(
        instance, formulation, solver=solver, workers=workers, reduce=False, time_limit=1, log=True
    )
    log = capsys.readouterr().err
    assert "CpSolverResponse summary" in log
    # Neighbourhood searches solve their LPs out of the log's sight, so they count as evidence.
    pattern = r"Lp stats|lp_iterations: [1-9]|'\w+_lns\w*'|'feasibility_pump'|'rins/rens'"
    return re.findall(pattern + "|variables_shaving(?!_level)", log)


@pytest.mark.parametrize("workers", [1, 2, 8, 64])
@pytest.mark.parametrize("formulation", ["mtz", "circuit"])
def test_no_worker_runs_an_lp_under_no_lp(capsys, workers, formulation):
    assert lp_evidence(capsys, "cp-sat-no-lp", workers, formulation) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_the_same_evidence_shows_the_lp_of_cp_sat(capsys, workers):
    assert "Lp stats" in lp_evidence(capsys, "cp-sat", workers, "mtz")


def test_default_parameters_are_untouched():
    result = solve("crane30", solver="cp-sat-default", workers=1, time_limit=0.5, reduce=False)
    assert sorted(result.parameters.split()[::2]) == ["num_workers:", "random_seed:"]


@pytest.mark.parametrize("solver", ["scip", "highs"])
@pytest.mark.parametrize("name", LINEAR)
def test_mip_solvers_agree_with_dynamic_programming(solver, name):
    matrix = (
        np.array(random_matrix(9, seed=5)) + 10**6
    ).tolist()  # a default gap would pass any tour
    result = solve(Instance.from_matrix(matrix), name, solver=solver, reduce=False)
    assert (result.status, result.objective) == ("optimal", held_karp(matrix))


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_mip_solvers_report_their_tour_and_bound_at_the_limit(solver):
    # Two distant towns: tours are easy to find, and MTZ's bound never sees the road between.
    town = np.arange(22) // 11
    matrix = np.random.RandomState(0).randint(1, 30, (22, 22)) + 1000 * (town[:, None] != town)
    instance = Instance.from_matrix(matrix)
    result = solve(instance, "mtz", solver=solver, reduce=False, time_limit=5)
    assert result.status == "feasible"
    assert lp_bound(instance, "mtz") <= result.bound <= solve(instance).objective
    assert result.objective == instance.tour_cost(result.tour)


@pytest.mark.skipif(sys.platform == "win32", reason="tests/systems presses Ctrl-C in a console")
@pytest.mark.parametrize("solver", ["cp-sat", "scip", "highs"])
def test_ctrl_c_gives_a_tour_and_clean_output(solver):
    cli("instances", "generate", "crane", 80, "-o", "hard.atsp")
    process = start(
        "solve", "hard.atsp", "-f", "mtz", "--no-reduce", "--solver", solver, "--format", "json"
    )
    wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 3)
    process.send_signal(signal.SIGINT)
    sent = time.monotonic()
    out, err = process.communicate(timeout=30)
    assert time.monotonic() - sent < 10
    assert process.returncode == 130, err
    result = json.loads(out)
    assert (
        result["bound"]
        <= result["objective"]
        == read_instance("hard.atsp").tour_cost([k - 1 for k in result["tour"]])
    )


def test_positions_are_continuous_for_mip_solvers_and_users_integers_are_not():
    draft = build(generate("uniform", 5), FORMULATIONS["mtz"], Clock())
    model = Model(draft, Clock())
    own = model.cp.new_int_var(0, 9, "own")
    relaxed = model.new_continuous_var(0, 9, "relaxed")
    integer = LinearModel.of(draft, Clock()).integer
    assert integer[[model.x[0, 1].index, own.index]].all()
    assert not integer[[model.u[1].index, relaxed.index]].any()


def test_a_pair_that_cannot_run_is_left_out_or_refused():
    grid = cli("compare", "uniform40", "-f", "circuit,dfj", "--solver", "scip", "--format", "json")
    assert [run["formulation"] for run in json.loads(grid.out)] == ["dfj"]
    assert (grid.status, "left out: circuit" in grid.err) == (0, True)
    for command in ("compare", "solve"):
        alone = cli(command, "uniform40", "-f", "circuit", "--solver", "scip")
        assert (alone.status, "no linear form" in alone.err) == (2, True)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"linearisation_level": 1}, "did you mean linearization_level"),
        ({"search_branching": "FAST"}, "LP_SEARCH"),
        ({"fix_variables_to_their_hinted_value": True}, "only the hinted tour"),
        ({"optimize_with_max_hs": True}, "calls tours optimal that are not"),
        ({"subsolvers": ["core", "max_hs"]}, "max_hs can't be used"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        solve("crane30", params=params)


def test_a_users_gap_limit_is_no_proof():
    result = solve("crane30", "mtz", reduce=False, workers=1, params={"relative_gap_limit": 0.9})
    assert result.status == "feasible"
    assert result.bound <= solve("crane30").objective


def test_a_users_parameter_overrides_ours():
    result = solve("uniform40", reduce=False, workers=2, params={"subsolvers": ["max_lp"]})
    assert re.findall(r'subsolvers: "(\w+)"', result.parameters) == ["max_lp"]
