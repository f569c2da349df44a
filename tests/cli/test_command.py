import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from cpsat_atsp import read_instance
from tests.support import (
    COMMAND,
    cli,
    cli_json,
    random_matrix,
    write_matrix,
)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["compare", "-f", "mtz"], ["bound", "0/1 runs"]),
        (["solve", "-f", "mtz"], ["search", "gap"]),
    ],
)
def test_a_terminal_shows_progress_live(arguments, shown):
    pytest.importorskip("termios", reason="Windows has no pseudo-terminals")
    cli("instances", "generate", "crane", 120, "-o", "hard.atsp")
    ours, theirs = os.openpty()
    process = subprocess.Popen(
        [*COMMAND, *arguments, "hard.atsp", "-t", "3", "--format", "json"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "TTY_INTERACTIVE": "1"},
    )
    os.close(theirs)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    assert json.loads(process.communicate()[0])
    assert all(text in screen.decode() for text in shown)


def test_paper_sets_the_published_figures_beside_ours(tsplib):
    out = cli("paper", "ftv38", "-f", "mtz-en").out
    row = next(line.split() for line in out.splitlines() if line.startswith("ftv38"))
    assert row[2:4] + row[5:6] + row[7:] == ["1530", "1530", "1476", "<1s"]
    assert float(row[4]) == pytest.approx(1476, abs=1.5)
    assert "!1,582" in out
    assert "CPLEX" in out


def test_a_file_named_like_a_paper_instance_gets_no_published_figures():
    (run,) = cli_json("paper", write_matrix("br17.csv", random_matrix(5)), "-f", "mtz")
    assert run["paper"] is None
    assert run["lp_bound"] <= read_instance("br17.csv").tour_cost([k - 1 for k in run["tour"]])


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_loads_no_solver(flag):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cpsat_atsp", flag],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "cpsat-atsp" in done.stdout) == (0, True)
    assert not any(library in done.stderr for library in ("ortools", "numpy", "scipy"))


@pytest.mark.parametrize(
    "arguments",
    [
        "-t 0",
        "-t nan",
        "-w 0",
        "-j -1",
        "--seeds 0",
        "--seed -1",
        "-f tsp",
        "--solver cplex",
        "--param x",
        "--param x=1",
        "--memory-limit lots",
        "--slurm",
        "--out nowhere/r.jsonl",
    ],
)
def test_bad_usage_is_refused_before_any_run(arguments):
    done = cli("compare", *arguments.split())
    assert (done.status, done.out, "error" in done.err) == (2, "", True)
