"""No command writes over one of its inputs, or writes two outputs to one file."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from cpsat_atsp import InputError, solve, verify
from tests.support import COMMAND, cli, random_matrix, write, write_matrix

FILES = {
    "hint.txt": "1 2 3 4",
    "before.csv": "2,3\n",
    "windows.csv": "stop,earliest,latest\n2,0,999\n",
    "penalties.csv": "stop,penalty\n4,5\n",
    "mine.py": "def f(model): pass\n",
}


@pytest.fixture(autouse=True)
def inputs_stay_as_they_are(isolated):
    for name, text in FILES.items():
        write(name, text)
    names = [*FILES, *(write_matrix(name, random_matrix(4)) for name in ("m.csv", "times.csv"))]
    before = [Path(name).read_bytes() for name in names]
    yield
    assert [Path(name).read_bytes() for name in names] == before


def is_refused(arguments):
    done = cli(*arguments.split())
    return (done.status, done.out, "would overwrite" in done.err) == (2, "", True)


def make_link(name, target):
    """Make a symbolic link, or skip the rest of the test. Windows lets few users make them."""
    with suppress(OSError):
        Path(name).symlink_to(target)
    if not Path(name).is_symlink():
        pytest.skip("needs the right to make symbolic links")


@pytest.mark.parametrize("flag", ["--tour-out", "--certificate", "--plot"])
def test_the_instance_under_any_name(flag, monkeypatch):
    Path("folder").mkdir()
    Path("hard.csv").hardlink_to("m.csv")
    for name in ("m.csv", "folder/../m.csv", Path("m.csv").absolute(), "hard.csv"):
        assert is_refused(f"solve m.csv {flag} {name}")
    monkeypatch.setenv("CPSAT_ATSP_PATH", str(Path.cwd()))
    assert is_refused(f"solve m {flag} m.csv")


@pytest.mark.parametrize("flag", ["--tour-out", "--certificate", "--plot"])
def test_the_instance_behind_a_symbolic_link(flag):
    make_link("soft.csv", "m.csv")
    assert is_refused(f"solve m.csv {flag} soft.csv")


@pytest.mark.parametrize(
    "given",
    [
        "--hint hint.txt",
        "--precedences before.csv",
        "--windows windows.csv",
        "--penalties penalties.csv",
        "--windows windows.csv --times times.csv",
        "-f mine.py:f",
    ],
)
def test_each_option_that_names_a_file(given):
    file = given.split()[-1].removesuffix(":f")
    assert is_refused(f"solve m.csv {given} --tour-out {file}")


def test_two_outputs_that_do_not_exist_yet():
    assert is_refused("solve m.csv --tour-out new --certificate new")
    assert not Path("new").exists()


def test_two_outputs_that_links_lead_to_one_new_file():
    make_link("link", "new")
    make_link("here", ".")
    for other in ("link", "here/new"):
        assert is_refused(f"solve m.csv --tour-out new --certificate {other}")
    assert not Path("new").exists()


def test_a_device_may_be_shared_and_an_earlier_output_replaced():
    assert cli("solve", "m.csv", "--tour-out", os.devnull, "--certificate", os.devnull).status == 0
    assert cli("solve", "m.csv", "--tour-out", write("old.csv", "old")).status == 0
    assert Path("old.csv").read_text().startswith("step,")


def test_the_files_behind_standard_input_and_output():
    with Path("m.csv").open() as costs:
        done = subprocess.run([*COMMAND, "solve", "-", "--tour-out", "m.csv"], stdin=costs)
    assert done.returncode == 2
    with Path("out").open("w") as out:
        done = subprocess.run([*COMMAND, "solve", "m.csv", "--tour-out", "out"], stdout=out)
    assert done.returncode == 2


def test_verify_and_the_python_functions():
    solve("m.csv", certificate="proof")
    for name in ("m.csv", "proof"):
        assert is_refused(f"verify m.csv proof --matrix-out {name}")
        with pytest.raises(InputError, match="would overwrite"):
            verify("m.csv", "proof", matrix_out=name)
    with pytest.raises(InputError, match="would overwrite"):
        solve("m.csv", certificate="./m.csv")
    assert verify("m.csv", "proof")


def test_a_path_is_judged_by_where_its_draft_would_go():
    make_link("link.csv", "nowhere/tour.csv")
    done = cli("solve", "m.csv", "--tour-out", "link.csv")
    assert (done.status, done.out, "folder doesn't exist" in done.err) == (2, "", True)
    longest = "t" * 251 + ".csv"
    assert cli("solve", "m.csv", "--tour-out", longest).status == 0
    assert Path(longest).read_text().startswith("step,")
