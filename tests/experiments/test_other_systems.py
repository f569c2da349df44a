"""File systems without locks, control groups, and a Python that is only a launcher."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from cpsat_atsp import InputError, read_results
from cpsat_atsp.experiments.store import SaveError, Store, as_line
from cpsat_atsp.problem import resources
from cpsat_atsp.runs.children import ProcessTree, detached
from tests.support import cli, made_up, wait_until, write

OUT = Path("r.jsonl")


@pytest.fixture
def no_locks(monkeypatch):
    def lock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("msvcrt.locking" if sys.platform == "win32" else "fcntl.flock", lock)


def test_without_locks_a_second_writer_is_still_kept_out(no_locks):
    first = Store(OUT)
    with pytest.raises(InputError, match="another command is writing"):
        Store(OUT)
    first.append(made_up())
    first.close()
    assert cli("compare", "crane30", "-f", "circuit", "--out", OUT).status == 0
    assert len(read_results(OUT)) == 2 and not list(Path().glob("*.lock-*"))


def test_another_machine_s_claim_holds_until_it_falls_silent(no_locks):
    claim = Path(write("r.jsonl.lock-elsewher-77-12345678", ""))
    with pytest.raises(InputError, match=claim.name):
        Store(OUT)
    os.utime(claim, (0, 0))
    Store(OUT).close()
    assert not claim.exists()


def test_lines_of_a_writer_that_no_lock_showed_are_not_cut_off():
    store = Store(OUT)
    OUT.write_bytes(as_line(made_up("theirs")))
    with pytest.raises(SaveError, match="something else has written"):
        store.append(made_up("ours"))
    store.close()
    assert [result.instance for result in read_results(OUT)] == ["theirs"]


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("0::/job/step\n", {"job/memory.max": "1000", "job/step/memory.max": "max"}),
        ("4:memory:/job/step\n", {"memory/job/memory.limit_in_bytes": "1000"}),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(monkeypatch, memberships, files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(name, text)
    monkeypatch.setattr(resources, "_MEMBERSHIPS", Path(write("own", memberships)))
    monkeypatch.setattr(resources, "_CONTROL_GROUPS", Path())
    assert resources.usable_memory() == 1000


def test_the_process_behind_a_launcher_is_measured_and_stopped():
    work = "import time; held = b'x' * 150_000_000; time.sleep(60)"
    launch = (
        f"import subprocess, sys; subprocess.run([sys.executable, '-c', {work!r}], **{detached()})"
    )
    launcher = subprocess.Popen([sys.executable, "-c", launch], **detached())
    tree = ProcessTree(launcher.pid)
    wait_until(lambda: tree.usage()[0] > 140)
    (worker,) = psutil.Process(launcher.pid).children()
    tree.kill()
    launcher.wait(10)
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, 10)


def test_a_report_says_when_processor_models_differ():
    runs = (
        made_up(formulation=f, machine={"cpu": cpu}) for f, cpu in (("mtz", "A1"), ("dl", "B2"))
    )
    OUT.write_bytes(b"".join(map(as_line, runs)))
    warning = " ".join(cli("report", OUT).err.split())
    assert "processor models" in warning and "A1" in warning and "B2" in warning
