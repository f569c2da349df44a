"""Run every command that the README shows, as typed, and check what each produces.

The download is left out, and `.ci/run` itself calls the test command.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cpsat_atsp import read_instance
from tests.support import FORMULATIONS, ROOT, brute_force

README = (ROOT / "README.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(sh|console)\n(.*?)```", README, re.DOTALL)
COMMANDS = [
    line.removeprefix("$ ").partition("  #")[0].strip()
    for language, text in BLOCKS
    for line in text.splitlines()
    if language == "sh" or line.startswith("$ ")
]
RUN_ELSEWHERE = re.compile(r"cpsat-atsp instances fetch.*|python3 -m venv .*/pytest.*")
# Tests don't see these, but pip may need them.
PROXIES = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
DEMO = ("crane30", "flowshop35", "streets30", "uniform40")


def shown_after(command):
    """The output that the README prints for a command."""
    return README.partition(f"$ {command}\n")[2].partition("```")[0]


def rows_of(out, first_cell):
    return [line.split() for line in out.splitlines() if line.split()[:1] == [first_cell]]


def proves_the_demo(command, out, tables=1):
    for name in DEMO:
        rows = [row for row in rows_of(out, name) if len(row) == 8]
        assert len(rows) == tables
        for row in rows:
            assert all(cell.endswith("s") for cell in row[3:])
            assert f"{name} {row[1]} {row[2]} " in " ".join(README.split())
    assert out.count(" 4/4 ") == 5 * tables
    assert "Ratio to mtz" in out


def installs_and_compares(command, out):
    proves_the_demo(command, out)
    table = re.search(r"```text\n(.*?)```", README, re.DOTALL)[1]
    for printed in table.splitlines():
        if printed.startswith(("cp-sat", "Ratio", "instance")):
            assert printed.split() in [line.split() for line in out.splitlines()]
    # The wheel must work away from the clone, with its bundled instances and its types.
    (installed,) = Path().glob(".venv/lib/*/site-packages/cpsat_atsp")
    assert (installed / "py.typed").is_file()
    away = [Path(".venv/bin/cpsat-atsp").resolve(), "instances", "list"]
    assert "crane30" in subprocess.check_output(away, cwd=installed.parent.parent, text=True)


def compares_workers(command, out):
    proves_the_demo(command, out, tables=2)
    speed_ups = out.partition("Speed-up: cp-sat, limit 60 s, 1 and 2 workers")[2]
    for name in FORMULATIONS[:5]:
        _, _, one, two = rows_of(speed_ups, name)[0]
        assert (one, float(two) > 0) == ("1.00", True)


def compares_with_no_lp(command, out):
    proves_the_demo(command, out)
    assert out.startswith("cp-sat-no-lp, limit 60 s")
    saved = [json.loads(line) for line in Path("runs.jsonl").read_text().splitlines()]
    assert len(saved) == 20
    assert all("linearization_level: 0" in run["parameters"] for run in saved)


def reports(command, out):
    assert out.startswith("Conclusions: cp-sat-no-lp")
    assert "20 of 20 runs on 4 instances ended in a proof" in out
    root_bound = float(rows_of(out, "crane30")[0][2])
    assert 0 < root_bound <= float(rows_of(README, "crane30")[0][2])


def reruns_the_paper(command, out):
    for name, optimum in (("br17", "39"), ("ftv33", "1286"), ("ftv35", "1473")):
        rows = rows_of(out.partition("Model sizes")[0], name)
        assert [row[2] for row in rows] == [optimum] * 4
        assert [row[3] for row in rows].count(optimum) == 3  # it prints one enhanced model


def timings():
    found = json.loads(Path("timings.json").read_text())["benchmarks"]
    assert all(each["stats"]["min"] > 0 for each in found)
    return found


def times_everything(command, out):
    assert len(timings()) == int(re.search(r"(\d+) passed", out)[1]) > 50
    assert "skipped" not in out


def times_the_chosen(command, out):
    runs = [each["extra_info"] for each in timings()]
    assert [(run["instance"], run["formulation"], run["status"]) for run in runs] == [
        ("crane30", name, "optimal") for name in ("mtz", "mtz-en")
    ]


def times_the_example(command, out):
    assert len(timings()) == 6


def checks(command, out):
    assert "valid for n = 3 to 7: all 872 tours" in out


def solves(command, out):
    optimum = brute_force(read_instance("examples/minutes.csv").costs.tolist())
    assert re.search(rf"optimal\D+{optimum:g}\b", out)
    printed = [re.sub(r"[\d.]+ s\b", "", line).split() for line in out.splitlines()]
    for line in shown_after(command).splitlines():
        assert re.sub(r"[\d.]+ s\b", "", line).split() in printed


CHECKS = {
    r"python3 -m venv .* compare": installs_and_compares,
    r"cpsat-atsp compare -w 1,2": compares_workers,
    r"cpsat-atsp compare --solver cp-sat-no-lp --out runs.jsonl": compares_with_no_lp,
    r"cpsat-atsp report runs.jsonl .*": reports,
    r"cpsat-atsp paper .*": reruns_the_paper,
    r"pytest bench/": times_everything,
    r"pytest bench/ --formulations .*": times_the_chosen,
    r"pytest examples/.*": times_the_example,
    r"cpsat-atsp check .*": checks,
    r"cpsat-atsp solve examples/minutes.csv.*": solves,
}


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """One copy for all commands, since some read what another wrote."""
    folder = tmp_path_factory.mktemp("readme")
    shutil.copytree(ROOT, folder / "project", ignore=shutil.ignore_patterns(".*", "__pycache__"))
    (folder / "shared").symlink_to(ROOT.parent / "shared")
    return folder / "project"


@pytest.mark.parametrize("command", [k for k in COMMANDS if not RUN_ELSEWHERE.fullmatch(k)])
def test_a_command_of_the_readme(command, clone, tsplib, monkeypatch, request):
    (check,) = (check for pattern, check in CHECKS.items() if re.fullmatch(pattern, command))
    if check is times_everything:
        request.getfixturevalue("data")
    monkeypatch.chdir(clone)
    Path("timings.json").unlink(missing_ok=True)
    environment = {
        **os.environ,
        **PROXIES,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTEST_ADDOPTS": "--benchmark-json=timings.json",
        "PIP_QUIET": "1",
    }
    done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    check(command, done.stdout)
