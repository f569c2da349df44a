from pathlib import Path

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model
from scipy.optimize._highspy._core import HighsModelStatus, _Highs

from cpsat_atsp import Instance, export, rows
from tests.support import FORMULATIONS, LINEAR, brute_force, cli

# Ten digits each, which a writer that keeps six would lose.
MATRIX = (np.random.RandomState(3).randint(0, 9999, (7, 7)) / 100 + 12345678).round(2).tolist()
MATRIX[2][5] = None
INSTANCE = Instance.from_matrix(MATRIX, name="a name & more")
OPTIMUM = pytest.approx(brute_force(MATRIX), abs=1e-3, rel=0)


def optimum_by_highs(path):
    highs = _Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(path)
    highs.run()
    assert highs.getModelStatus() == HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("path", ["m.mps", "m.lp"])
def test_mps_and_lp_read_back_with_the_same_optimum(name, path):
    export(INSTANCE, name, path)
    assert optimum_by_highs(path) == OPTIMUM


@pytest.mark.parametrize("name", FORMULATIONS)
def test_cp_sats_text_reads_back_with_the_same_optimum(name):
    export(INSTANCE, name, "m.pb.txt")
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    assert model.proto.parse_text_format(Path("m.pb.txt").read_text())
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == OPTIMUM


def test_names_are_readable_and_positions_continuous():
    export(INSTANCE, "mtz", "m.mps")
    model = model_builder.Model()
    assert model.import_from_mps_file("m.mps")
    integral = {variable.name: variable.is_integral for variable in model.get_variables()}
    assert (integral["x_1_2"], integral["u_2"], "x_3_6" in integral) == (True, False, False)
    assert "eq15_later_2_3" in {row.name for row in model.get_linear_constraints()}


@pytest.mark.parametrize("path", ["m.mps", "m.lp"])
def test_a_users_odd_names_and_ranges_survive(path):
    def odd(model):
        rows.formulation(model, "dl")
        for name in ("", "", "u 2", "u_2", "e1", "free", "3 < 4"):
            model.cp.add_linear_constraint(model.cp.new_int_var(-5, 5, name) + model.x[0, 1], -2, 1)
        model.cp.add(True)

    export(INSTANCE, odd, path)
    assert optimum_by_highs(path) == OPTIMUM


@pytest.mark.parametrize(
    ("name", "path", "cause"),
    [("circuit", "m.mps", ".pb.txt"), ("mtz", "m.txt", ".mps"), ("dfj", "m.lp", "too many")],
)
def test_what_cannot_be_written_is_refused(name, path, cause):
    done = cli("export", "crane30", "-f", name, "-o", path)
    assert (done.status, cause in done.err, Path(path).exists()) == (2, True, False)
