import json
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import COMMAND, ROOT, cli, held_karp, random_matrix, saved, write_matrix

TOOLS = ("slurmctld", "slurmd", "sbatch", "ip", "unshare")
# Jobs wait in a partition that is down, so the second command is sure to find them queued.
SCRIPT = """
set -x
grid="{command} compare m.csv --slurm --out r.jsonl --format json -t 20"
options="--slurm-partition paused --slurm-time 7 --slurm-memory 1G"
$grid -f mtz,dl $options --no-wait
$grid -f mtz,dl,circuit $options --no-wait
squeue --noheader --array --format="%P %l %m" >queued.txt
scontrol update PartitionName=paused State=UP
$grid -f mtz,dl,circuit $options >gathered.json
scontrol show jobs --oneliner >jobs.txt

scontrol update PartitionName=paused State=DOWN
$grid -f flow $options >cancelled.json &
until squeue --noheader --states=PENDING | grep -q .; do sleep 0.2; done
scancel --partition=paused
wait
$grid -f flow >retried.json
$grid -f sd --slurm-partition nowhere 2>refused.txt
test $? = 2
"""


def test_a_real_slurm_runs_each_job_once(tmp_path):
    if not all(map(shutil.which, TOOLS)):
        pytest.skip("needs Slurm's daemons and iproute2")
    if subprocess.run(["unshare", "--net", "--uts", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a network namespace")
    matrix = random_matrix(7)
    write_matrix("m.csv", matrix)
    script = SCRIPT.format(command=shlex.join(COMMAND))
    slurm = ["bash", ROOT / "tests/local_slurm.sh", tmp_path / "slurm"]
    done = subprocess.run(
        [*slurm, "timeout", "200", "bash", "-c", script], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr

    def runs(name):
        return [(run["status"], run["objective"]) for run in json.loads(Path(name).read_text())]

    assert Path("queued.txt").read_text().splitlines() == ["paused 7:00 1G"] * 3
    assert len(Path("jobs.txt").read_text().splitlines()) == 3
    assert runs("gathered.json") == [("optimal", held_karp(matrix))] * 3
    assert runs("cancelled.json") == [("error", None)]
    assert runs("retried.json") == [("optimal", held_karp(matrix))]
    assert len(saved("r.jsonl")) == 5
    assert "partition" in Path("refused.txt").read_text()


def test_a_machine_without_slurm_says_so(monkeypatch):
    monkeypatch.setenv("PATH", "")
    done = cli("compare", "--slurm", "--out", "r.jsonl")
    assert (done.status, "sbatch" in done.err) == (2, True)
