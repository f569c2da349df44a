"""The formulations that grow with the cube of the number of nodes."""

from itertools import permutations

import pytest

from cpsat_atsp import Instance, build_model, compare, lp_bound, read_instance, rows, solve
from tests.support import CUBIC, cli, cli_json, path_cost, random_matrix, write_matrix

# Reference values, from a separate statement of the same rows.
LP_BOUNDS = {"gp": 18, "ssb": 22, "claus": 39, "2path": 25.789}
PAIRS = [(5, 2), (2, 1), (6, 3)]


def best_under_the_pairs(matrix):
    rests = permutations(range(1, len(matrix)))
    allowed = (rest for rest in rests if all(rest.index(a) < rest.index(b) for a, b in PAIRS))
    return min(path_cost(matrix, [0, *rest, 0]) for rest in allowed)


@pytest.mark.parametrize("name", CUBIC)
def test_the_lp_bound_of_br17(tsplib, name):
    assert lp_bound(read_instance("br17"), name) == pytest.approx(LP_BOUNDS[name], abs=0.001)


@pytest.mark.parametrize("solver", ["cp-sat", "highs"])
@pytest.mark.parametrize("name", CUBIC)
def test_precedences_hold_with_no_second_set_of_positions(name, solver):
    matrix = random_matrix(7, seed=4)
    free = Instance.from_matrix(matrix)
    result = solve(free.with_rules(before=PAIRS), name, reduce=False, solver=solver, workers=1)
    assert (result.status, result.objective) == ("optimal", best_under_the_pairs(matrix))
    assert result.objective > solve(free).objective
    assert result.variables == len(build_model(free, name).cp.proto.variables)


def test_a_users_formulation_reads_the_precedences_in_the_models_numbering():
    def own(model):
        rows.formulation(model, "dl")
        for a, b in model.precedences:
            model.cp.add(model.u[a] + 1 <= model.u[b])
        assert len(model.precedences) == len(PAIRS)

    matrix = random_matrix(7, seed=4)
    instance = Instance.from_matrix(matrix).with_rules(before=[*PAIRS, (0, 4)])
    assert sorted(build_model(instance, "mtz").precedences) == sorted(PAIRS)
    assert build_model(Instance.from_matrix(matrix), "mtz").precedences == []
    results = compare(instance, own, seeds=2, solver="cp-sat-no-lp")
    assert [each.objective for each in results] == [best_under_the_pairs(matrix)] * 2


def test_continuous_variables_between_0_and_1_are_no_binaries():
    found = cli_json("bounds", write_matrix("m.csv", random_matrix(6)), "-f", "gp,ssb,claus")
    assert [(each["binaries"], each["variables"]) for each in found] == [(30, 50)] * 2 + [(30, 180)]


@pytest.mark.parametrize("command", ["compare", "bounds"])
def test_a_model_that_is_too_large_is_left_out_and_the_others_run(command, monkeypatch):
    monkeypatch.setattr("cpsat_atsp.formulations.memory.usable_memory", lambda: 2 * 10**6)
    write_matrix("m.csv", random_matrix(10))
    done = cli(command, "m.csv", "-f", "claus,mtz", "--format", "csv")
    assert done.status == 0
    assert "the claus model of 10 nodes" in done.out + done.err
    (row,) = [line for line in done.out.splitlines() if ",mtz," in line]
    assert "GB" not in row
    assert cli(command, "m.csv", "-f", "claus").status == 2
