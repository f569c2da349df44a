"""Stand-ins for Slurm's commands, since its limits on submitted jobs need an accounting daemon."""

import json
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

from cpsat_atsp.experiments.slurm import runner
from tests.support import cli, random_matrix, saved, wait_until, write, write_matrix

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Slurm runs only on Unix")

# It has room for three jobs. With the file `draining`, each look at the queue runs those in it.
SLURM = r"""
import json, os, pickle, re, sys
from pathlib import Path
state = Path("queue.json")
jobs = json.loads(state.read_text()) if state.exists() else []
waiting = [job for job in jobs if job["state"] == "PENDING"]
if sys.argv[0].endswith("sbatch"):
    script = Path(sys.argv[-1]).read_text()
    last = re.search(r"--array=0-(\d+)", script)
    count, name = int(last[1]) + 1 if last else 1, re.search(r"--job-name=(\S+)", script)[1]
    if len(waiting) + count > 3:
        sys.exit("sbatch: error: QOSMaxSubmitJobPerUserLimit")
    number = len(jobs) + 1
    for place in range(count):
        id = f"{number}_{place}" if last else str(number)
        jobs.append(dict(name=name, place=place, id=id, state="PENDING", script=script))
    Path("environment.json").write_text(json.dumps(dict(os.environ)))
    print("Submitted batch job", number)
elif sys.argv[0].endswith("squeue"):
    for job in waiting * Path("draining").exists():
        pickle.loads(Path(f"r.jsonl.slurm/logs/{job['id']}_submitted.pkl").read_bytes()).result()
        job["state"] = "COMPLETED"
    for job in jobs:
        print(job["name"], job["place"], job["state"], sep="|")
state.write_text(json.dumps(jobs))
"""
GRID = "compare", "m.csv", "-f", "circuit", "--slurm", "--out", "r.jsonl"


@pytest.fixture(autouse=True)
def stand_ins(isolated, monkeypatch):
    Path("bin").mkdir()
    for tool in ("sbatch", "squeue", "srun", "scontrol"):
        Path(write(f"bin/{tool}", f"#!{sys.executable}\n{SLURM}")).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(runner, "_FIRST_POLL", 0.01)
    write_matrix("m.csv", random_matrix(5))


def jobs():
    return json.loads(Path("queue.json").read_text())


def test_the_rest_is_submitted_as_the_queue_drains_and_nothing_twice():
    for _ in range(2):
        done = cli(*GRID, "--seeds", 5, "--no-wait")
        assert "2 runs remain" in " ".join(done.err.split()) and len(jobs()) == 3
    Path("draining").touch()
    assert cli(*GRID, "--seeds", 5).status == 0
    assert (len(jobs()), sorted(run["seed"] for run in saved("r.jsonl"))) == (5, [0, 1, 2, 3, 4])


def test_only_the_variables_that_are_the_user_s_to_choose_reach_sbatch(monkeypatch):
    kept = ["SBATCH_ACCOUNT", "SBATCH_RESERVATION", "SLURM_CONF"]
    dropped = ["SBATCH_JOB_NAME", "SBATCH_QOS", "SBATCH_WAIT", "SLURM_NTASKS", "SLURM_MEM_PER_CPU"]
    for name in kept + dropped:
        monkeypatch.setenv(name, "2")
    cli(*GRID, "--no-wait", "--slurm-option", "qos=long", "--slurm-option", "exclusive=true")
    seen = json.loads(Path("environment.json").read_text())
    assert [name for name in kept + dropped if name in seen] == kept
    assert all(name in os.environ for name in dropped)
    lines = jobs()[0]["script"].splitlines()
    assert {"#SBATCH --qos=long", "#SBATCH --exclusive", "#SBATCH --ntasks=1"} <= set(lines)


@pytest.mark.parametrize("option", ["job-name=x", "time=5", "qos=a\nb", "=a"])
def test_an_option_that_would_break_the_bookkeeping_is_refused(option):
    done = cli(*GRID, "--slurm-option", option)
    assert (done.status, "--slurm-option" in done.err) == (2, True)
    assert not Path("queue.json").exists()


def test_the_login_node_s_memory_refuses_nothing(monkeypatch):
    monkeypatch.setattr("cpsat_atsp.formulations.memory.usable_memory", lambda: 1)
    cli(*GRID, "--no-wait")
    assert len(jobs()) == 1 and saved("r.jsonl") == []
    assert "memory" in cli(*GRID[:4]).out + cli(*GRID[:4]).err


@pytest.mark.parametrize("warning", ["SIGUSR2", "SIGTERM", "SIGCONT"])
def test_a_job_that_is_warned_saves_nothing(warning):
    cli("instances", "generate", "road", 90, "-o", "road.atsp")
    cli("compare", "road.atsp", "-f", "mtz", *GRID[4:], "--no-wait")
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')).result()"
    job = psutil.Popen([sys.executable, "-c", code, "r.jsonl.slurm/logs/1_submitted.pkl"])
    (worker,) = wait_until(job.children)
    job.send_signal(getattr(signal, warning))
    assert job.wait(30) != 0
    assert not list(Path("r.jsonl.slurm").glob("*.json"))
    assert not worker.is_running()
