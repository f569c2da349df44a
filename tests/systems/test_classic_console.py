"""What the classic Windows console shows. It prints escape codes as text."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from cpsat_atsp import read_instance
from tests.support import COMMAND, cli, write

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs a Windows console")

PROGRAM = subprocess.list2cmdline(COMMAND)
COSTS = ",Depot,José,Москва\nDepot,0,9,1\nJosé,1,0,9\nМосква,9,1,0\n"  # noqa: RUF001
# The command, which makes a file once it has a tour and begins on the proof.
ANNOUNCING = """
import pathlib
from cpsat_atsp.cli import run
from cpsat_atsp.strategies.exact.context import SearchContext

start_lp = SearchContext.start_lp
SearchContext.start_lp = lambda *given: (pathlib.Path("searching").touch(), start_lp(*given))
run()
"""


def in_a_console(*arguments):
    """Give the exit status, and the text on the screen."""
    script = Path(__file__).with_name("screen.py")
    hidden = subprocess.CREATE_NO_WINDOW
    done = subprocess.run([sys.executable, script, *arguments], creationflags=hidden, timeout=120)
    return done.returncode, Path("screen.txt").read_text(encoding="utf-8")


def test_escape_codes_would_be_seen():
    write("bold.py", r"print('\x1b[1mbold')")
    assert "[1mbold" in in_a_console(f'"{sys.executable}" bold.py')[1]


@pytest.mark.parametrize("redirection", ["", "2>messages.txt", "2>NUL"])
def test_a_table_has_no_escape_codes(redirection):
    write("costs.csv", COSTS)
    status, screen = in_a_console(f"{PROGRAM} solve costs.csv {redirection}")
    assert (status, "[" in screen) == (0, False), screen
    rows = [line.split() for line in screen.splitlines()]
    assert ["1", "Москва", "1", "1"] in rows and ["2", "José", "1", "2"] in rows


@pytest.mark.parametrize("redirection", ["", ">NUL"])
def test_the_live_table_leaves_nothing_behind(redirection):
    status, screen = in_a_console(f"{PROGRAM} compare crane30 -f circuit {redirection}")
    assert (status, "[" in screen, "1/1 runs" in screen) == (0, False, False), screen
    assert screen.count("4761") == (0 if redirection else 1), screen


def test_ctrl_c_gives_the_best_tour_so_far():
    cli("instances", "generate", "crane", 200, "-o", "hard.atsp")
    write("announcing.py", ANNOUNCING)
    line = f'"{sys.executable}" announcing.py solve hard.atsp -t 100 --format json'
    status, screen = in_a_console(line, "searching")
    assert status == 130, screen
    result = json.loads(screen[screen.index("{") : screen.rindex("}") + 1].replace("\n", ""))
    tour = [stop - 1 for stop in result["tour"]]
    assert result["objective"] == read_instance("hard.atsp").tour_cost(tour)
