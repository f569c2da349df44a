"""Kill a study with --out at random moments: python -m bench.soak [KILLS]

Every second study runs as on a file system without locks. No finished run may be lost, doubled or
changed.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from bench.support import row
from cpsat_atsp import read_results
from cpsat_atsp.experiments.grid import key_of

RUNS = 3 * 2 * 5
_GRID = "compare uniform40 flowshop35 streets30 -f circuit,dfj --seeds 5 --format json"
_WITHOUT_LOCKS = """
import errno, fcntl
def flock(*_): raise OSError(errno.ENOSYS, "no locks here")
fcntl.flock = flock
"""
_LONGEST_LIFE = 4.0  # seconds
_MOST_KILLS = 25  # of one study


def start(out: Path, has_locks: bool) -> psutil.Popen:
    code = _WITHOUT_LOCKS * (not has_locks) + "from cpsat_atsp.cli import run; run()"
    command = [sys.executable, "-c", code, *_GRID.split(), "--out", str(out)]
    return psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def whole_lines(out: Path) -> bytes:
    data = out.read_bytes() if out.exists() else b""
    return data[: data.rfind(b"\n") + 1]


def soak(out: Path, has_locks: bool, most: int, chance: random.Random) -> int:
    """Take one study to its end, and say how often it was killed on the way."""
    kills, before = 0, b""
    while kills < most:
        command = start(out, has_locks)
        time.sleep(chance.uniform(0, _LONGEST_LIFE))
        seen, workers = whole_lines(out), command.children()
        if command.poll() is not None:
            assert command.returncode == 0, "the command failed"
            break
        command.kill()
        command.communicate()
        kills += 1
        after = whole_lines(out)
        assert after.startswith(before) and after.startswith(seen), "a saved run was changed"
        before = after
        _, alive = psutil.wait_procs(workers, timeout=0.2)
        assert _all_end(alive), "a run outlived its command"
    shown = json.loads(start(out, has_locks).communicate()[0])
    results = read_results(out)
    assert whole_lines(out).startswith(before), "a saved run was changed"
    assert len(shown) == len(results) == len(set(map(key_of, results))) == RUNS, "lost or doubled"
    assert all(result.proven for result in results), "a killed run was saved"
    return kills


def _all_end(processes: list[psutil.Process]) -> bool:
    """A process that nobody has waited for has ended too."""
    give_up = time.monotonic() + 5
    while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in processes):
        if time.monotonic() > give_up:
            return False
        time.sleep(0.05)
    return True


def main(wanted: int) -> None:
    chance, kills, studies = random.Random(0), 0, 0
    while kills < wanted:
        with tempfile.TemporaryDirectory() as folder:
            most = min(_MOST_KILLS, wanted - kills)
            kills += soak(Path(folder, "study.jsonl"), studies % 2 == 0, most, chance)
        studies += 1
    row("kills", "studies", "runs, each saved once and unchanged")
    row(*["--:"] * 3)
    row(kills, studies, studies * RUNS)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
