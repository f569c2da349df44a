"""In a clone with no benchmark files beside it, the tests use what `instances fetch` downloaded."""

import os
import shutil
import subprocess
import sys

import pytest

from cpsat_atsp.library.lookup import locate
from tests.support import ROOT, cli

TEST = "tests/library/test_published_optima.py::test_an_asymmetric_instance_in_a_shuffled_order"


@pytest.fixture
def run_in_a_clone(tsplib, tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "tests", clone / "tests")
    shutil.copy(ROOT / "pyproject.toml", clone)

    def run(**variables):
        environment = os.environ | {"CPSAT_ATSP_PATH": "", "CI": ""} | variables
        command = [sys.executable, "-m", "pytest", "-q", f"{TEST}[ftv33]"]
        done = subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout

    return run


def test_downloads_are_used(run_in_a_clone):
    assert cli("instances", "fetch", "--from", locate("ftv33").parent.as_uri()).status == 0
    status, out = run_in_a_clone()
    assert (status, "1 passed" in out) == (0, True), out


def test_without_them_a_user_sees_a_skip_and_ci_a_failure(run_in_a_clone):
    status, out = run_in_a_clone()
    assert (status, "1 skipped" in out, "instances fetch tsplib" in out) == (0, True, True), out
    status, out = run_in_a_clone(CI="true")
    assert (status, "instances fetch tsplib" in out) == (1, True), out
