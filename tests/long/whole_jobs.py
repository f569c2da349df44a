"""Whole jobs that between them use what differs most between systems: processes, locks and
compiled code. They need no benchmark files, and `.ci/windows` runs them under Wine.
"""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from cpsat_atsp import Instance, generate, read_instance, solve, verify_certificate
from cpsat_atsp.bounds.cuts import cluster_merging, modulo_two
from cpsat_atsp.bounds.dp import labels
from cpsat_atsp.bounds.lagrangian import timed_walks, walks
from cpsat_atsp.heuristics.annealing import moves
from cpsat_atsp.heuristics.eax import crossover, seeding
from cpsat_atsp.heuristics.lin_kernighan import candidates, chains
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.strategies.exact.components import KERNELS
from tests.differential import check
from tests.support import path_cost, saved, start, wait_until, write

# The optima of the bundled instances, on which every formulation and solver agrees.
OPTIMA = {"crane30": 4761, "streets30": 7540}
HELD = """
import os, pathlib, time
from cpsat_atsp import rows

def circuit(model):
    if pathlib.Path("hold").exists():
        pathlib.Path("waiting").write_text(str(os.getpid()))
        time.sleep(600)
    rows.circuit(model)
"""


def output_of(*arguments):
    process = start(*arguments)
    out, err = process.communicate(timeout=600)
    assert process.returncode == 0, out + err
    return out


def test_a_comparison_that_was_killed_resumes():
    write("held.py", HELD)
    write("hold", "")
    command = "compare", "crane30", "-f", "mtz,held.py:circuit,dl", "-j", 1, "--out", "runs.jsonl"
    process = start(*command)
    worker = wait_until(lambda: Path("waiting").exists() and Path("waiting").read_text(), 120)
    worker = psutil.Process(int(worker))
    process.kill()
    process.communicate(timeout=60)
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    before = saved("runs.jsonl")
    assert 0 < len(before) < 3

    Path("hold").unlink()
    output_of(*command)
    runs = saved("runs.jsonl")
    assert runs[: len(before)] == before
    assert sorted(run["formulation"] for run in runs) == ["dl", "held.py:circuit", "mtz"]
    assert {(run["status"], run["objective"]) for run in runs} == {("optimal", OPTIMA["crane30"])}
    assert "3 of 3 runs" in output_of("report", "*.jsonl")


def test_a_certificate_passes_both_checkers():
    output_of("solve", "streets30", "--certificate", "proof")
    verdict = output_of(
        "verify", "streets30", "proof", "--matrix-out", "matrix", "--format", "json"
    )
    assert json.loads(verdict)["objective"] == OPTIMA["streets30"]
    alone = [sys.executable, verify_certificate.__file__, "matrix", "proof"]
    assert str(OPTIMA["streets30"]) in subprocess.check_output(alone, text=True)


def test_the_command_loads_its_compiled_code_from_the_cache(kernels, kernel_cache, monkeypatch):
    monkeypatch.setenv("CPSAT_ATSP_CACHE", str(kernel_cache))
    output_of("instances", "generate", "road", 220, "-o", "road.atsp")
    result = json.loads(
        output_of("solve", "road.atsp", "--deterministic-limit", 1, "--stats", "--format", "json")
    )
    assert result["stats"]["eax"]["calls"] and result["message"] is None
    tour = [stop - 1 for stop in result["tour"]]
    costs = read_instance("road.atsp").costs.tolist()
    assert result["bound"] <= result["objective"] == path_cost(costs, [*tour, tour[0]])


def plain_tour():
    return generate("road", 220)


def large_tour():
    points = np.random.RandomState(0).randint(0, 10_000, (1200, 2))
    return Instance.from_matrix(np.abs(points[:, None] - points).sum(axis=2))


def pickups_and_deliveries():
    return generate("road", 61).with_rules(before=[(stop, stop + 30) for stop in range(1, 31)])


def day_with_optional_stops():
    day = generate("road", 100)
    slot = int(solve(day).objective) // 4
    openings = (np.random.RandomState(0).randint(0, 4, day.n) * slot).tolist()
    windows = {stop: (openings[stop], openings[stop] + slot) for stop in range(1, day.n)}
    return day.with_rules(windows=windows, penalties=dict.fromkeys(windows, slot))


# The problems are too hard to be settled before these modules have their turn.
PROBLEMS = {
    plain_tour: {modulo_two, cluster_merging, seeding, crossover},
    large_tour: {candidates, chains},
    pickups_and_deliveries: {moves, labels, walks},
    day_with_optional_stops: {insertion},
}


@pytest.fixture
def used(kernels, monkeypatch):
    """The modules that have had a kernel called."""
    modules = set()

    def noting_use(module, kernel, /, *arguments, **keywords):
        answer = kernel(*arguments, **keywords)
        modules.add(module)
        return answer

    for module, namespace in kernels.items():
        for name, kernel in vars(namespace).items():
            monkeypatch.setattr(namespace, name, partial(noting_use, module, kernel))
    return modules


def test_the_problems_cover_every_module_of_kernels():
    assert {timed_walks}.union(*PROBLEMS.values()) == set(KERNELS)


def test_walks_that_keep_to_windows_are_forced_and_right(used):
    """Left to itself, `solve` turns to them only after a long time."""
    day = {"stops": "6 to 9", "goal": "cost", "optional stops": "none", "planted route": True}
    assert any(
        check(seed, mode="narrow beams", **day) and timed_walks in used for seed in range(300)
    )


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_solve_runs_its_kernels(problem, used):
    instance, wanted = problem(), PROBLEMS[problem]
    result = solve(instance, callback=lambda now: wanted <= used and now.gap is not None)
    assert (wanted - used, result.message) == (set(), None)
    legs = path_cost(instance.costs.tolist(), [*result.tour, result.tour[0]])
    assert result.bound <= result.objective == legs + sum(result.penalties or ())
