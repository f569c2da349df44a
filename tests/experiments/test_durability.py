"""The results file and the processes, under real crashes and signals."""

import json
import signal
import sys
from pathlib import Path

import psutil
import pytest

from cpsat_atsp import read_results
from tests.support import (
    ROOT,
    cli,
    cli_json,
    random_matrix,
    saved,
    start,
    wait_until,
    write,
    write_matrix,
)

MISBEHAVING = """
import ctypes, faulthandler, os, pathlib, sys, time
import psutil
from cpsat_atsp import rows

def crashes(model):
    faulthandler._sigsegv()

def hoards(model):
    kept = [b"x" * 20_000_000 for _ in range(40)]
    time.sleep(60)

def sleeps(model):
    time.sleep(600)

def freezes(model):
    psutil.Process().suspend()

def waits(model):
    if pathlib.Path("hold").exists():
        pathlib.Path("waiting").write_text(str(os.getpid()))
        # Sleep as native code that holds the interpreter's lock, where the system can end that.
        if sys.platform == "linux":
            ctypes.PyDLL(None).sleep(600)
        elif sys.platform == "win32":
            ctypes.PyDLL("kernel32").Sleep(600_000)
        time.sleep(600)
    rows.circuit(model)
"""
GRID = ("compare", "m.csv", "--out", "r.jsonl")


@pytest.fixture(autouse=True)
def files(isolated):
    write_matrix("m.csv", random_matrix(6))
    write("bad.py", MISBEHAVING)


def held_comparison():
    """One run is saved, and the next is under way."""
    write("hold", "")
    process = start(*GRID, "-f", "mtz,bad.py:waits,dl", "-j", 1)
    worker = wait_until(lambda: Path("waiting").exists() and Path("waiting").read_text())
    return process, psutil.Process(int(worker))


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_line_has_all_that_a_reader_needs():
    (shown,) = cli_json(*GRID, "-f", "mtz")
    (line,) = saved("r.jsonl")
    assert shown.items() <= line.items()
    assert (line["format_version"], len(line["checksum"])) == (1, 64)
    assert "linearization_level: 2" in line["parameters"]
    assert line["versions"]["ortools"] and line["machine"]["cores"]
    assert line["trace"][-1][1:] == [line["objective"], line["bound"]]
    assert line["peak_memory_mb"] > 10 and line["cpu_seconds"] > 0
    assert read_results("r.jsonl")[0].to_dict() == shown
    documented = (ROOT / "docs/results-file.md").read_text(encoding="utf-8")
    assert [key for key in line if f"`{key}`" not in documented] == []


def test_only_what_is_missing_is_run():
    first = cli_json(*GRID, "-f", "mtz")
    Path("m.csv").rename("renamed.csv")
    both = cli_json("compare", "renamed.csv", "--out", "r.jsonl", "-f", "mtz,dl")
    assert both[0] == first[0] | {"instance": "renamed"}
    assert [line["formulation"] for line in saved("r.jsonl")] == ["mtz", "dl"]


@pytest.mark.long
def test_any_other_matrix_or_setting_is_another_run():
    changes = [
        "",
        "-t 9",
        "--seed 1",
        "-w 2",
        "--reduce",
        "--potentials",
        "--solver scip",
        "--param cut_level=0",
        "--deterministic-limit 1",
    ]
    for change in changes:
        cli(*GRID, "-f", "mtz", *change.split())
    write_matrix("m.csv", random_matrix(6, seed=1))
    cli(*GRID, "-f", "mtz")
    assert len(saved("r.jsonl")) == len(changes) + 1


@pytest.mark.parametrize("sent", ["SIGKILL", "SIGINT", "SIGTERM"])
@pytest.mark.long
def test_a_killed_command_leaves_no_process_and_resumes(sent):
    if sent != "SIGKILL" and sys.platform == "win32":
        pytest.skip("Windows can't send this signal; tests/systems presses Ctrl-C in a console")
    process, worker = held_comparison()
    if sent == "SIGKILL":
        process.kill()
    else:
        process.send_signal(getattr(signal, sent))
    out, _ = process.communicate(timeout=20)
    wait_until(lambda: is_gone(worker), 10)
    if sent != "SIGKILL":
        assert (process.returncode, "1/1" in out) == (130, True)
    Path("hold").unlink()
    assert cli(*GRID, "-f", "mtz,bad.py:waits,dl").status == 0
    assert sorted(line["formulation"] for line in saved("r.jsonl")) == ["bad.py:waits", "dl", "mtz"]


def test_a_second_writer_is_refused_and_a_reader_is_not():
    process, _ = held_comparison()
    try:
        second = cli(*GRID)
        assert (second.status, "another command is writing" in second.err) == (2, True)
        assert cli("report", "r.jsonl").status == 0
    finally:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("kept", [5, 400, -1])
def test_a_torn_last_line_costs_at_most_that_run(kept):
    cli(*GRID, "-f", "mtz,dl", "-j", 1)
    first, second = Path("r.jsonl").read_bytes().splitlines(keepends=True)
    write("r.jsonl", first + second[:kept])
    assert cli(*GRID, "-f", "mtz,dl,circuit", "-j", 1).status == 0
    assert [line["formulation"] for line in saved("r.jsonl")] == ["mtz", "dl", "circuit"]


def test_a_full_disk_keeps_the_file_whole():
    resource = pytest.importorskip("resource", reason="Windows can't limit a file's size")
    cli(*GRID, "-f", "mtz")
    before = Path("r.jsonl").read_bytes()
    room = len(before) + 300
    process = start(
        *GRID,
        "-f",
        "mtz,dl",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    out, err = process.communicate(timeout=60)
    assert (process.returncode, "r.jsonl" in err, "Traceback" in err) == (1, True, False)
    assert out.count("1/1") == 2
    assert Path("r.jsonl").read_bytes() == before


@pytest.mark.parametrize(
    "text",
    [
        "my notes",
        "0,1\n2,0\n",
        '{"format": "other"}\n',
        json.dumps({"format": "cpsat-atsp-results", "format_version": 2}) + "\n",
        json.dumps({"format": "cpsat-atsp-results", "format_version": 1, "instance": 3}) + "\n",
    ],
)
def test_a_file_that_is_not_ours_or_is_newer_is_left_alone(text):
    write("r.jsonl", text)
    for done in (cli(*GRID), cli("report", "r.jsonl")):
        assert (done.status, "r.jsonl: line 1" in done.err) == (2, True)
    assert Path("r.jsonl").read_text() == text


@pytest.mark.long
def test_failures_become_rows_with_their_cause_and_are_run_again():
    names = ",".join(f"bad.py:{name}" for name in ("freezes", "crashes", "hoards", "sleeps"))
    earlier_children = set(psutil.Process().children())  # such as Windows' console
    options = "-t", 2, "--memory-limit", "500M"
    done = cli(*GRID, "-f", f"{names},mtz", *options, "--format", "json")
    *failed, fine = json.loads(done.out)
    assert (done.status, fine["status"]) == (1, "optimal")
    crash = "crashed" if sys.platform == "win32" else "SIGSEGV"
    for run, cause in zip(failed, ("hung", crash, "out of memory", "hung"), strict=True):
        assert (run["status"], cause in run["message"], run["tour"]) == ("error", True, None)
    assert fine["peak_memory_mb"] < 500 < failed[2]["peak_memory_mb"]
    assert set(psutil.Process().children()) <= earlier_children
    cli(*GRID, "-f", "bad.py:crashes,mtz", *options)
    assert [line["formulation"] for line in saved("r.jsonl")[5:]] == ["bad.py:crashes"]


def test_a_run_saved_under_other_parameters_is_run_again_and_never_pooled():
    cli(*GRID, "-f", "mtz")
    (line,) = saved("r.jsonl")
    write("r.jsonl", json.dumps(line | {"parameters": line["parameters"] + " cut_level: 0"}) + "\n")
    assert "parameters have changed" in cli(*GRID, "-f", "mtz").err
    assert "parameters have changed" not in cli(*GRID, "-f", "mtz").err
    assert len(saved("r.jsonl")) == 2
    old, new = cli_json("report", "r.jsonl")["summary"]
    assert (old["solver"][:15], new["solver"]) == ("cp-sat, preset ", "cp-sat")
