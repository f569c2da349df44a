"""Nobody waits for the compiler."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from cpsat_atsp.heuristics.eax import seeding
from cpsat_atsp.problem.kernels import new_vectors
from tests.support import ROOT, cli, start, write

WATCHED = """
import sys
from cpsat_atsp.cli import main
try:
    main(sys.argv[1:])
finally:
    print("numba" in sys.modules, "llvmlite" in sys.modules, file=sys.stderr)
"""


def loads(*arguments):
    """Whether Numba and LLVM were."""
    done = subprocess.run([sys.executable, "-c", WATCHED, *arguments], capture_output=True)
    return [each == b"True" for each in done.stderr.split()[-2:]]


@pytest.mark.parametrize(
    "command", ["--help", "solve crane30", "solve pickups14", "compare crane30 -f circuit --reduce"]
)
def test_easy_work_neither_loads_nor_starts_it(command):
    assert loads(*command.split()) == [False, False]
    assert not Path("cache/compiled").exists()


@pytest.mark.long
def test_the_first_hard_run_ends_without_it_and_the_next_has_it():
    cli("instances", "generate", "road", 400, "-o", "road.atsp")
    first = start("solve", "road.atsp", "-t", 3, "-w", 2, "--format", "json")
    printed, messages = first.communicate()
    result = json.loads(printed)
    assert result["tour"] and result["seconds"] < 5
    assert result["compiling"] and "being compiled" in messages
    assert cli("compile").status == 0
    second = cli("solve", "road.atsp", "-t", 2, "-w", 2, "--format", "json", "--stats")
    assert not json.loads(second.out)["compiling"] and "being compiled" not in second.err
    assert "0 were compiled now" in cli("compile").err


@pytest.mark.long
def test_no_more_compilers_run_at_once_than_there_are_workers():
    cli("instances", "generate", "road", 400, "-o", "road.atsp")
    process = start("solve", "road.atsp", "-t", 8, "-w", 1)
    counts = {0}
    with suppress(psutil.Error):
        while process.poll() is None:
            counts.add(sum(map(is_compiler, psutil.Process(process.pid).children())))
            time.sleep(0.05)
    process.communicate()
    assert counts == {0, 1}


def is_compiler(process):
    with suppress(psutil.Error):
        return "runs.compiler" in " ".join(process.cmdline())
    return False


KERNEL = """
from cpsat_atsp.probe_helper import step
from cpsat_atsp.problem.kernels import kernel
@kernel
def advance(k: int) -> int:
    return step(k)
"""
HELPER = "from cpsat_atsp.problem.kernels import helper\n@helper\ndef step(k):\n    return k + {}\n"
USE = """
from cpsat_atsp import probe
from cpsat_atsp.runs.compiling import compiled, compiled_if_ready
print(compiled_if_ready(probe) is not None, compiled(probe).advance(10))
"""


@pytest.fixture
def install():
    """A copy of the package with one small kernel, and a way to start Python on it."""
    shutil.copytree(ROOT / "cpsat_atsp", "site/cpsat_atsp")
    write("site/cpsat_atsp/probe.py", KERNEL)
    write("site/cpsat_atsp/probe_helper.py", HELPER.format(1))
    Path("tmp").mkdir()

    def python(code=USE, **variables):
        own = {"PYTHONPATH": str(Path("site").absolute()), "TMPDIR": str(Path("tmp").absolute())}
        command, environment = [sys.executable, "-c", code], os.environ | own | variables
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, env=environment, text=True, **streams)

    return python


def said(process):
    return process.communicate()[0].strip()


@pytest.mark.long
def test_the_cache_is_shared_repaired_and_renewed(install):
    assert [said(each) for each in [install(), install()]] == ["False 11"] * 2
    assert said(install()) == "True 11"
    (archive,) = Path("cache/compiled").iterdir()
    data = bytearray(archive.read_bytes())
    data[len(data) // 2] ^= 1
    archive.write_bytes(data)
    assert (said(install()), said(install())) == ("False 11", "True 11")
    write("site/cpsat_atsp/probe_helper.py", HELPER.format(22))
    assert said(install()) == "False 32"


def test_with_no_cache_it_works_and_leaves_nothing_behind(install):
    nowhere = {"CPSAT_ATSP_CACHE": str(Path(write("file", "")).absolute() / "cache")}
    assert said(install(**nowhere)) == "False 11"
    assert said(install(USE.replace(", compiled(probe).advance(10)", ""), **nowhere)) == "False"
    assert not list(Path("tmp").iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pwd")
def test_a_user_with_no_home_folder(monkeypatch):
    def unknown(*_):
        raise KeyError

    for name in ("HOME", "XDG_CACHE_HOME", "CPSAT_ATSP_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", unknown)
    assert cli("solve", "crane30").status == 0
    done = cli("instances", "fetch", "br17", "--from", "http://127.0.0.1:9/")
    assert done.status == 2 and "CPSAT_ATSP_CACHE" in done.err


def test_no_process_imports_from_the_current_folder():
    for name in ("json", "random", "numpy"):
        write(f"{name}.py", "open('was-run', 'w')")
    comparison = start("compare", "crane30", "-f", "circuit")
    assert "crane30" in comparison.communicate()[0] and comparison.returncode == 0
    assert not Path("was-run").exists()


def test_a_kernel_refuses_an_array_of_another_type(kernels):
    costs, cycle, random = (
        np.zeros((4, 4), np.int64),
        new_vectors(seeding.Cycle, 4),
        np.ones(1, int),
    )
    no_tours = np.zeros((0, 4), np.int64)
    kernels[seeding].sow(costs, costs, no_tours, cycle, random)
    for wrong in (costs.astype(np.int32), costs[0], costs[:, ::2]):
        with pytest.raises(TypeError):
            kernels[seeding].sow(wrong, costs, no_tours, cycle, random)


COMMAND = """
import sys
from cpsat_atsp import probe
from cpsat_atsp.cli import compile, main
compile.KERNELS = (probe,)
sys.exit(main(["compile"]))
"""


@pytest.mark.long
def test_a_compiler_that_fails_says_why_then_and_in_the_next_run(install):
    write("site/cpsat_atsp/probe_helper.py", HELPER.format("no_such_name"))
    command = install(COMMAND)
    assert "no_such_name" in command.communicate()[1] and command.returncode == 1
    messages = install().communicate()[1]
    assert "compiling failed in an earlier run" in messages and "the compiler failed" in messages
    write("site/cpsat_atsp/probe_helper.py", HELPER.format(1))
    assert "1 were compiled now" in install(COMMAND).communicate()[1]
    assert said(install()) == "True 11"


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps its rights elsewhere")
def test_no_code_is_loaded_from_where_others_can_write(install):
    install(COMMAND).communicate()
    (archive,) = Path("cache/compiled").iterdir()
    look = USE.replace(", compiled(probe).advance(10)", "")
    for path in (archive, archive.parent, archive.parent.parent):
        mode = path.stat().st_mode
        path.chmod(mode | 0o002)
        printed, messages = install(look).communicate()
        assert printed.strip() == "False" and f"can write to {path.absolute()}," in messages
        path.chmod(mode & ~0o222)
        assert said(install(look)) == "True"
        path.chmod(mode)


def test_without_an_archive_the_kernels_are_compiled_in_place(install):
    no_process = "import sys; sys.executable = 'missing'\n"
    assert said(install(no_process + USE)) == "True 11"


@pytest.mark.long
def test_where_numba_does_not_work_the_kernels_stay_plain_python(install):
    printed, messages = install(NUMBA_DISABLE_JIT="1").communicate()
    assert printed.strip() == "False 11" and "goes on uncompiled" in messages
