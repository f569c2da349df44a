"""File names, pipes and encodings, where Windows' defaults differ from those of Unix."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest

from cpsat_atsp import Instance, export, lp_bound, solve, verify
from cpsat_atsp.experiments.store import as_line
from cpsat_atsp.verify_certificate import RefusedError, check
from tests.support import (
    COMMAND,
    brute_force,
    cli,
    cli_json,
    made_up,
    random_matrix,
    write,
    write_matrix,
)

MATRIX = random_matrix(6)
# What Windows gives a redirected stream in western Europe and the Americas.
CODE_PAGE = {"PYTHONIOENCODING": "cp1252"}


def run(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run([*COMMAND, *arguments], env=os.environ | CODE_PAGE, **pipes | options)


@pytest.mark.parametrize("user", ["José", "田中 Иван", "missing"])
def test_models_need_no_temporary_folder_with_a_plain_name(user, monkeypatch):
    instance = Instance.from_matrix(MATRIX)
    export(instance, "mtz", "usual.mps")
    usual_bound = lp_bound(instance, "mtz")
    if user != "missing":
        Path(user).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path(user).absolute()))

    export(instance, "mtz", "Zoë.mps")
    assert Path("Zoë.mps").read_bytes() == Path("usual.mps").read_bytes()
    assert lp_bound(instance, "mtz") == usual_bound
    for solver in ("scip", "highs"):
        result = solve(instance, "mtz", solver=solver, reduce=False)
        assert (result.status, result.objective) == ("optimal", brute_force(MATRIX))


def test_report_expands_a_pattern():
    Path("runs [old]").mkdir()
    for name in ("a", "b"):
        write(f"runs [old]/{name}.jsonl", as_line(made_up(name)))
    write("runs [old]/notes.txt", "no results file")
    (summary,) = cli_json("report", "runs [old]/*.jsonl")["summary"]
    assert summary == cli_json("report", "runs [old]/a.jsonl", "runs [old]/b.jsonl")["summary"][0]
    assert summary != cli_json("report", "runs [old]/a.jsonl")["summary"][0]


def test_instances_may_be_patterns():
    write_matrix("day1.csv", MATRIX)
    write_matrix("day2.csv", random_matrix(5))
    rows = cli_json("bounds", "day?.csv", "-f", "mtz")
    assert [row["instance"] for row in rows] == ["day1", "day2"]
    assert cli_json("solve", "*1.csv")["objective"] == brute_force(MATRIX)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["report", "*.jsonl"], "*.jsonl: no such file, and none matches it"),
        (["solve", "*.csv"], "*.csv matches 2 files"),
        (["solve", "a*.csv", "--tour-out", "a.csv"], "would overwrite"),
    ],
)
def test_a_pattern_that_does_not_fit_is_refused(arguments, cause):
    write_matrix("a.csv", MATRIX)
    write_matrix("b.csv", MATRIX)
    done = cli(*arguments)
    assert (done.status, cause in done.err) == (2, True), done.err


@pytest.mark.parametrize("format", ["table", "json"])
def test_a_closed_pipe_is_no_error(format):
    write("r.jsonl", as_line(made_up()))
    reading, writing = os.pipe()
    os.close(reading)
    done = run("report", "r.jsonl", "--format", format, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_redirected_output_keeps_names_in_any_script():
    write_matrix("Москва.csv", MATRIX)
    write(
        "mine.py",
        "from cpsat_atsp import rows\ndef loud(model):\n print('東京')\n rows.circuit(model)",
    )
    done = run("compare", "Москва.csv", "-f", "mine.py:loud")
    assert done.returncode == 0, done.stderr
    table, messages = done.stdout.decode("utf-8"), done.stderr.decode("utf-8")
    assert "Москва" in table and "─────" in table
    assert "[1/1] Москва" in messages
    assert "東京" in messages  # printed by the run's own process


def test_a_warning_from_python_is_one_plain_line():
    write("mine.py", "import warnings\nwarnings.warn('mind the gap')\ndef nothing(model): pass")
    done = cli("export", "crane30", "-f", "mine.py:nothing", "-o", "m.lp")
    assert set(done.err.splitlines()) >= {"warning: mind the gap"}
    assert "mine.py:2" not in done.err


def test_a_refused_certificate_is_closed_so_that_it_can_be_replaced():
    solve("crane30", certificate="proof")
    with pytest.raises(RefusedError) as refusal:  # which holds on to the checker's variables
        check(np.ones((4, 4), np.int64), ~np.eye(4, dtype=bool), Path("proof"))
    assert "another size" in str(refusal.value)
    if sys.platform != "win32":  # where the next line shows it
        assert "proof" not in [Path(file.path).name for file in psutil.Process().open_files()]
    solve("uniform40", certificate="proof")
    assert verify("uniform40", "proof").valid
