"""The flags and JSON keys of release f64f573. Add to these tests, and never change one."""

import re
from pathlib import Path

import pytest

from tests.support import cli, cli_json, write

NAMED = Path(__file__).with_name("named.csv")
READING = "--layout --names --decimal --key --sheet --encoding --by-position --directed"
SOLVING = "-t --time-limit --deterministic-limit -w --workers --seed --reduce --no-reduce "
SOLVING += "--param --log --solver --format -f --formulations"
GRID = f"{READING} {SOLVING} --out -j --jobs --seeds --memory-limit --slurm --slurm-partition "
GRID += "--slurm-time --slurm-memory --no-wait"
FLAGS = {
    "": "--version -h --help",
    "compare": GRID,
    "paper": GRID,
    "solve": f"{READING} {SOLVING} --formulation --start --end --open --any-start --hint "
    "--tour-out",
    "bounds": f"{READING} -f --formulations -t --time-limit --format",
    "report": "--format --tables -f --formulations --solver --max-nodes --seed --plots "
    "--plot-format --against --html",
    "check": "-n --max-nodes --format",
    "export": f"{READING} -f --formulation --formulations -o --output",
    "formulations": "--format",
    "instances list": "--format",
    "instances fetch": "--from --timeout",
    "instances generate": "--seed --scale -o --output",
}
RUN = """instance nodes arcs checksum formulation formulation_checksum solver seed workers
    time_limit deterministic_limit reduced params renumbered status objective bound gap tolerance
    tour labels open hint_objective closed_by arcs_kept message subtours interrupted seconds
    reduce_seconds build_seconds solve_seconds cpu_seconds peak_memory_mb deterministic_time
    branches conflicts variables binaries constraints lp_bound"""
KEYS = {
    "compare FILE -f dl": RUN,
    "paper FILE -f dl": f"{RUN} paper",
    "bounds FILE -f dl": "instance nodes formulation lp_bound variables binaries constraints "
    "assignment_bound optimum gap_closed infeasible message",
    "check dl -n 3": "formulation valid nodes tours_checked tour rows subtours",
    "formulations": "name source size description linear default",
    "instances list": "name nodes optimum sets credit path",
}
REPORT = {
    "instances": "instance nodes formulation solver runs proofs settled_without_search objective "
    "median_seconds min_seconds max_seconds median_gap",
    "summary": "formulation solver instances runs proofs errors settled_without_search "
    "shifted_geometric_mean par2 mean_gap wins",
    "pairs": "first second instances ratio low high differs sentence",
}


def arguments(text):
    return [NAMED if word == "FILE" else word for word in text.split()]


@pytest.mark.parametrize("command", FLAGS)
def test_each_commands_flags(command, capsys):
    assert cli(*command.split(), "--help").status == 0
    offered = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", capsys.readouterr().out)
    assert set(FLAGS[command].split()) <= set(offered)


@pytest.mark.parametrize("command", KEYS)
def test_the_keys_of_each_list(command):
    assert set(KEYS[command].split()) <= set(cli_json(*arguments(command))[0])


def test_the_keys_of_a_report():
    report = cli_json("report", NAMED.with_name("version1.jsonl"))
    assert report["warnings"]
    for table, keys in REPORT.items():
        assert set(keys.split()) <= set(report[table][0])


def test_solve_with_every_flag():
    flags = """solve FILE -f dl --solver cp-sat -t 30 --deterministic-limit 9 -w 1 --seed 2
        --no-reduce --param cut_level=0 --log --start Depot --end Hof --open --tour-out t.csv
        --layout matrix --names both --decimal . --encoding utf-8 --by-position --directed"""
    run = cli_json(*arguments(flags), "--hint", write("h.txt", "1 2 3 4"))
    assert set(RUN.split()) <= set(run)
    assert (run["tour"], run["objective"], run["hint_objective"]) == ([1, 2, 3, 4], 8.5, 8.5)
    assert (run["seed"], run["reduced"], run["params"]) == (2, False, {"cut_level": "0"})
    assert Path("t.csv").read_text().splitlines()[0] == "step,node,stop,leg,total"
    assert cli_json("solve", NAMED, "--any-start")["objective"] == 7


@pytest.mark.parametrize("kind", ["table", "json", "csv", "markdown", "latex"])
def test_each_format(kind):
    done = cli("solve", NAMED, "--format", kind)
    assert (done.status, "11.5" in done.out) == (0, True)


def test_exit_statuses():
    assert cli("solve", write("stuck.csv", "0,1,1\n1,0,\n1,,0\n")).status == 1
    assert cli("solve", "missing.csv").status == 2
