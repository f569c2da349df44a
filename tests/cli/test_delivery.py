"""A route reaches the user through signals, and through outputs that fail."""

import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rich import console

from cpsat_atsp import read_instance, solve, verify
from cpsat_atsp.cli import handover
from cpsat_atsp.cli.output import Output
from cpsat_atsp.formats.tour_files import read_tour
from cpsat_atsp.reports.table import Table
from cpsat_atsp.runs import interrupts
from cpsat_atsp.strategies import certificates
from tests.support import COMMAND, cli, write

needs_a_full_disk = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def run_after(setup, *arguments):
    """The command as a process, which first runs some code."""
    code = f"import os, signal, sys\n{setup}\nfrom cpsat_atsp.cli import run\nrun()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", code, *arguments], **pipes)


def saved_cost(name="crane30"):
    instance = read_instance(name)
    return instance.tour_cost(read_tour(Path("tour"), instance))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can't send these signals")
def test_a_hail_of_signals_loses_neither_the_route_nor_its_files():
    cli("instances", "generate", "crane", 200, "-o", "hard.atsp")
    announce = """
from cpsat_atsp.strategies.exact.context import SearchContext
start_lp = SearchContext.start_lp
SearchContext.start_lp = lambda *given: (os.write(2, b"searching\\n"), start_lp(*given))
"""
    outputs = "--tour-out", "tour", "--certificate", "proof", "--format", "json"
    process = run_after(announce, "solve", "hard.atsp", *outputs)
    assert "searching\n" in iter(process.stderr.readline, "")
    while process.poll() is None:
        process.send_signal(signal.SIGTERM)
        process.send_signal(signal.SIGINT)
        time.sleep(0.001)
    out, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (130, False), err
    assert json.loads(out)["objective"] == saved_cost("hard.atsp")
    assert verify("hard.atsp", "proof").objective == saved_cost("hard.atsp")


@pytest.mark.parametrize("library", ["argparse", "numpy"])
def test_ctrl_c_during_start_up_is_no_traceback(library):
    # Like many a native module, this one answers any exception with an ImportError.
    setup = f"""
class Finder:
    def find_spec(name, *_):
        if name == "{library}":
            try:
                signal.raise_signal(signal.SIGINT)
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed")
sys.meta_path.insert(0, Finder)
"""
    cli("instances", "generate", "crane", 200, "-o", "hard.atsp")
    process = run_after(setup, "solve", "hard.atsp", "-t", "20")
    _, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (130, False), err


@pytest.mark.parametrize("is_insistent", [False, True])
def test_signals_while_the_certificate_is_written(is_insistent, monkeypatch, request):
    # A job in the background starts out ignoring the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    lines = certificates._Lines.of

    def interrupted(*given):
        for line in lines(*given):
            signal.raise_signal(signal.SIGINT)
            yield line

    monkeypatch.setattr(certificates._Lines, "of", interrupted)
    monkeypatch.setattr(interrupts, "_PATIENCE", -1 if is_insistent else 60)
    result = solve("crane30", certificate="proof")
    assert result.status == "optimal"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_insistent:
        assert "interrupted" in result.message and not list(Path().glob("*proof"))
    else:
        assert verify("crane30", "proof").tour == result.tour
    assert solve("crane30").proven  # the next run knows nothing of them


@needs_a_full_disk
@pytest.mark.parametrize("flag", ["--certificate", "--tour-out"])
def test_a_file_that_cannot_be_written(flag):
    done = cli("solve", "crane30", flag, "/dev/full", "--format", "json")
    assert (done.status, json.loads(done.out)["status"]) == (1, "optimal")
    assert "wasn't written: /dev/full: No space" in done.err


def test_a_plot_that_fails(monkeypatch):
    monkeypatch.setattr(handover, "_draw", lambda *_, **__: 1 / 0)
    done = cli("solve", "windows15", "--plot", "day.png", "--tour-out", "tour")
    assert (done.status, "optimal" in done.out, Path("tour").exists()) == (1, True, True)
    assert "the plot wasn't written: ZeroDivisionError" in done.err


def test_a_pipe_with_no_reader_on_both_streams():
    reading, writing = os.pipe()
    os.close(reading)
    arguments = "solve", "crane30", "--tour-out", "tour", "-w", "99"  # which earns a warning first
    done = subprocess.run([*COMMAND, *arguments], stdout=writing, stderr=writing)
    os.close(writing)
    assert (done.returncode, saved_cost()) == (141, solve("crane30").objective)


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
@pytest.mark.parametrize(
    "redirection", [">&-", pytest.param(">/dev/full", marks=needs_a_full_disk)]
)
def test_without_standard_output_the_route_goes_to_standard_error(redirection):
    costs = write("m.csv", ",A,B,C\nA,0,9,1\nB,1,0,9\nC,9,1,0\n")
    shell = ["sh", "-c", f'"$@" {redirection}', "sh", *COMMAND, "solve", costs]
    done = subprocess.run(shell, capture_output=True, text=True)
    assert (done.returncode, "cost of 3: A > C > B" in done.stderr) == (1, True), done.stderr
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.skipif(sys.platform == "win32", reason="tests/systems reads a real console")
@pytest.mark.parametrize("is_classic", [False, True])
def test_the_classic_windows_console_gets_no_escape_codes(is_classic, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "detect_legacy_windows", lambda: is_classic)
    table = Table("title", ["stop", "name"], [["1", "a"], ["2", "a longer one"]], (0, 1), 2)
    Output(screen := Screen(), "table").show([table, table], None)
    assert ("\x1b" in screen.getvalue()) != is_classic
    lines = screen.getvalue().splitlines()
    assert len(lines) == 11 and lines == [line.rstrip() for line in lines]
