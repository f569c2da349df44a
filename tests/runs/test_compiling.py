"""Nobody waits for the compiler."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, cli, start, wait_until

WATCHED = """
import sys
from cpsat_atsp.cli import main
try:
    main(sys.argv[1:])
finally:
    print("numba" in sys.modules, file=sys.stderr)
"""


def loads_numba(*arguments):
    done = subprocess.run([sys.executable, "-c", WATCHED, *arguments], capture_output=True)
    return done.stderr.split()[-1] == b"True"


def cached_files():
    return {*(ROOT / "cpsat_atsp").rglob("*.nbi")}


@pytest.mark.parametrize(
    "command", ["--help", "solve crane30", "solve pickups14", "compare crane30 -f circuit --reduce"]
)
def test_easy_work_neither_loads_nor_starts_it(command):
    assert not loads_numba(*command.split())
    assert not Path("cache/compiled").exists()


def test_the_first_hard_run_ends_without_it_and_the_next_has_it():
    cli("instances", "generate", "road", 400, "-o", "road.atsp")
    first = start("solve", "road.atsp", "-t", 3, "-w", 2, "--format", "json")
    result = json.loads(first.communicate()[0])
    assert result["tour"] and result["seconds"] < 5
    wait_until(lambda: list(Path("cache/compiled").glob("ready-*")), 120)
    assert loads_numba("solve", "road.atsp", "-t", "4", "-w", "2")
    assert not cached_files(), "the install may be read-only"


def test_it_works_with_no_cache_to_write_to():
    Path("file").touch()
    code = """
from cpsat_atsp.bounds import extension
from cpsat_atsp.runs.compiling import compiled
print(len(compiled(extension).extend.signatures))
"""
    environment = {**os.environ, "CPSAT_ATSP_CACHE": str(Path("file/cache").absolute())}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"1"
    assert not cached_files()
