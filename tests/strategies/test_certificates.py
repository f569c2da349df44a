"""Certificates are true by brute force, and the checker accepts none that is false."""

import ast
import copy
import gzip
import json
import math
import subprocess
import sys
import time
from collections import Counter
from itertools import permutations
from pathlib import Path
from random import Random

import numpy as np
import pytest

from cpsat_atsp import Instance, generate, solve, verify, verify_certificate
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.runs.clock import Stopped
from cpsat_atsp.runs.run import blank_result, run
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.certificates import Certifier
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.verify_certificate import RefusedError, check
from tests.differential import MODES
from tests.matrices import KINDS, triangles
from tests.ruled import cost_if_allowed, drawn
from tests.support import cli, cli_json, held_karp, path_cost, write, write_matrix

pytestmark = pytest.mark.usefixtures("kernels")
FILE = Path("proof.gz")
ROUTES = [{}, {"start": 2}, {"open": True}, {"start": 1, "end": 3}, {"any_start": True}]
ROUTES += [{"any_start": True, "end": 0}]
RING = [[0, 1, 9, 9], [9, 0, 1, 9], [9, 9, 0, 1], [1, 9, 9, 0]]


def lines():
    return [json.loads(line) for line in gzip.decompress(FILE.read_bytes()).splitlines()]


def save(own):
    FILE.write_bytes(gzip.compress("".join(json.dumps(line) + "\n" for line in own).encode(), 1))


def certify(instance, mode, workers=1):
    """With no heuristic and no CP-SAT, so that small instances have cuts and a tree."""
    settings, route = Settings(workers=workers), Route.of(instance, None, None, False, False)
    certifier = Certifier(route, settings, MODES[mode])
    result = run(instance, blank_result(instance, settings, ""), certifier.prove, None)
    return certifier.write(FILE, instance, result)


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_routes_with_forbidden_and_fixed_arcs(route):
    statuses = Counter()
    for seed, kind in enumerate([*KINDS, *["missing"] * 8] * 2):
        case = drawn(seed, 4 + seed % 3, kind, ["", "fixed", "joined"][seed // 2 % 3])
        rules = Rules(
            fixed=tuple(case.rules.get("fixed", ())), joined=tuple(case.rules.get("joined", ()))
        )
        instance = under(Instance.from_matrix(case.costs), rules)
        start = None if "any_start" in route else route.get("start", 0)
        best = min(
            cost_if_allowed(case, order, is_open=bool(route.keys() - {"start"}))
            for order in permutations(range(case.n))
            if start in (None, order[0]) and route.get("end") in (None, order[-1])
        )
        result, found = (
            solve(instance, certificate=FILE, workers=1, **route),
            verify(instance, FILE, **route),
        )
        assert found, (seed, found.message)
        assert (found.status, found.tour) == (result.status, result.tour) and result.proven
        assert found.objective == found.bound == (best if best < math.inf else None)
        statuses[found.status] += 1
    assert min(statuses["optimal"], statuses["infeasible"]) > 2


@pytest.mark.parametrize("mode", ["cuts and tree", "tree", "tree without trials"])
def test_every_kind_of_step_is_written_and_accepted(mode):
    kinds = Counter()
    for seed, kind in enumerate([*KINDS, *["triangles"] * 12]):
        matrix = KINDS[kind](np.random.RandomState(seed), 9 + seed % 3).tolist()
        result = certify(instance := Instance.from_matrix(matrix), mode, 1 + seed % 2)
        assert verify(instance, FILE).status == result.status
        assert result.proven and result.objective in (held_karp(matrix), None)
        kinds.update(line[0] for line in lines()[1:])
    assert kinds["subtour"] and kinds["zero-half" if "cuts" in mode else "branch"] > 3


def spoiled(own, random):
    """With one field changed, or one line lost or doubled."""
    own, number = copy.deepcopy(own), random.randrange(len(own))
    if random.random() < 0.2:
        own[number : number + 1] = random.choice([[], [own[number]] * 2, [["close"]]])
        return own
    holder = own
    while isinstance(holder[number], list | dict) and holder[number] and random.random() < 0.95:
        holder = holder[number]
        number = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    old = holder[number] if isinstance(holder[number], int) else 3
    others = [0, 1, -old, old + 1, old - 1, 2 * old, old ^ 1 << random.randrange(8), old + 2**64]
    holder[number] = random.choice(
        [*others, *others, 2**63, -(2**63), 2**200, None, 0.5, "1", [], True]
    )
    return own


@pytest.mark.parametrize("mode", ["cuts and tree", "tree"])
def test_whatever_is_accepted_after_tampering_is_true(mode):
    """Half the certificates claim too much to begin with, so that a lax check would show."""
    random, verdicts, tours = Random(0), Counter(), [(0, *k) for k in permutations(range(1, 6))]
    for seed in range(12):
        matrix = triangles(np.random.RandomState(seed), 6)
        certify(Instance.from_matrix(matrix), mode)
        honest = lines()
        for turn in range(150):
            costs, own = matrix.copy(), spoiled(honest, random) if turn % 3 else honest
            for _ in range(turn % 2 * 2):
                costs[random.randrange(6), random.randrange(6)] -= random.randrange(12)
            save(own)
            try:
                claim, cost = check(costs, ~np.eye(6, dtype=bool), FILE)
            except RefusedError:
                verdicts["refused"] += 1
                continue
            if not (claim["open"] or claim["fixed_arcs"] or claim["fixed_edges"]):
                best = min(path_cost(costs, [*tour, 0]) for tour in tours)
                assert cost == best if claim["bound"] is None else claim["bound"] <= best
                verdicts["true"] += 1
    assert min(verdicts["true"], verdicts["refused"]) > 200


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([["subtour", 0]], "empty or has all"),
        ([["subtour", 15]], "empty or has all"),
        ([["zero-half", 1, 0, 15]], "empty or has all"),
        ([["edge", 3]], "no fixed edge"),
        ([["subtour", 3], ["duals", 1, [0] * 4, [0], [-9], []]], "out of range"),
        ([["duals", 0, [0] * 4, [], [], []]], "out of range"),
        ([["duals", 1, [0] * 4, [], [], [9]]], "too few or many"),
        ([["duals", 2**62, [2**62, -(2**63), 2**63, 0], [], [], []], ["close"]], "better tour"),
        # Two rows halve to 1 and not to 2, which would pass for a cut if parity were ignored.
        ([["zero-half", 1, 2], ["duals", 1, [0] * 4, [0], [99], []], ["close"]], "better tour"),
        ([["branch", 1, 1, 0], ["close"]], "ends before its tree"),
        ([["branch", 1, 1, 0], ["close"], ["close"]], "line 4: this node may still"),
        ([["branch", 15, 15, 1]] * 10_001, "too deep"),
    ],
)
def test_false_steps_for_a_tour_that_is_not_the_best(steps, cause):
    instance = Instance.from_matrix([[0, 1, 5, 5], [5, 0, 1, 5], [5, 5, 0, 1], [1, 5, 5, 0]])
    solve(instance, certificate=FILE)
    save([(claim := lines()[0]) | {"tour": [0, 2, 1, 3]}, *steps])
    assert cause in verify(instance, FILE).message
    save([claim | {"tour": [0, 1, 1, 3]}, ["close"]])
    assert "no such route" in verify(instance, FILE).message


def test_damaged_files_are_refused_quickly():
    assert cli("solve", "crane30", "--certificate", FILE).status == 0
    whole, head = FILE.read_bytes(), json.dumps(lines()[0]).encode() + b"\n"
    assert "none costs less" in " ".join(cli("verify", "crane30", FILE).out.split())
    texts = [b"", b"[" * 10**6 + b"\n", head + b"9" * 10**6 + b"\n", head + b" " * 10**8, b"\xff\n"]
    texts += [head + (b'["subtour",1]' + b" " * 10**6 + b"\n") * 200]
    for data in [b"", b"text", whole[:-5], whole[:60] + whole[61:], *map(gzip.compress, texts)]:
        started, done = time.perf_counter(), cli("verify", "crane30", write(FILE, data))
        assert (done.status, time.perf_counter() - started < 10) == (1, True) and "line" in done.out
    assert cli("verify", "crane30", "absent").status == 2


def test_the_checker_runs_alone_and_follows_the_matrix():
    source = Path(verify_certificate.__file__).read_text()
    nodes = list(ast.walk(ast.parse(source)))
    imported = {k.module for k in nodes if isinstance(k, ast.ImportFrom)}
    imported |= {name.name for k in nodes if isinstance(k, ast.Import) for name in k.names}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}
    assert len(source.splitlines()) <= 275 and not any(isinstance(k, ast.Div) for k in nodes)
    costs = generate("road", 25).weights.copy()
    tour = solve(Instance.from_matrix(costs), certificate=FILE).tour

    def status():
        np.savetxt("matrix", costs, "%d")
        command = [sys.executable, "-I", write("alone.py", source), "matrix", FILE]
        return subprocess.run(command, capture_output=True).returncode

    costs[tour[0], tour[5]] += 1000
    assert status() == 0
    costs[tour[0], tour[5]] = -(10**6)
    assert status() == 1


@pytest.mark.parametrize("limit", [1e-4, 0.05, 1.5])
def test_at_the_time_limit_it_proves_the_bound_reached(limit):
    instance = generate("crane", 150)
    result = solve(instance, certificate=FILE, time_limit=limit, workers=2)
    found = verify(instance, FILE)
    assert (found.status, found.objective) == (result.status, result.objective), found.message
    assert found.bound == result.bound and (limit > 1 or found.status == "feasible")


def test_decimal_and_rounded_costs():
    matrix = triangles(np.random.RandomState(1), 9)
    for costs, is_rounded in ((matrix / 100 - 0.1).round(2), False), (np.sqrt(matrix + 2), True):
        cli("solve", write_matrix("m.csv", costs.tolist()), "--certificate", FILE)
        found = cli_json("verify", "m.csv", FILE)
        assert found["objective"] == pytest.approx(held_karp(costs)) and found["valid"]
        assert ("rounded" in found["message"]) == bool(found["tolerance"]) == is_rounded


def test_one_stop_and_two():
    for matrix, route in [([[0]], {}), ([[0]], {"any_start": True}), ([[0, 2], [3, 0]], {})]:
        result = solve(instance := Instance.from_matrix(matrix), certificate=FILE, **route)
        assert verify(instance, FILE).objective == result.objective is not None


def test_what_it_cannot_cover_is_refused_by_name():
    for name, word in [("pickups14", "precedences"), ("windows15", "time windows")]:
        done = cli("solve", name, "--certificate", FILE)
        assert done.status == 2 and word in done.err and not FILE.exists()
    assert cli("solve", "crane30", "-f", "mtz", "--certificate", FILE).status == 2
    plain = generate("road", 8)
    solve(plain.with_rules(fixed=[(1, 2)]), certificate=FILE)
    assert "fixed arcs" in verify(plain, FILE).message and not verify(plain, FILE)


def run_alone(matrix):
    command = [sys.executable, "-I", verify_certificate.__file__, matrix, FILE]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        *(({"fixed_edges": [k]}, "no pair") for k in ([], [1], [1, 1], [1, 2, 3], [1, 2, 2])),
        *(({"fixed_arcs": [k]}, "no pair") for k in ([], [1], [1, 1], [1, 2, 3])),
        ({"fixed_edges": {}}, "no list"),
        ({"open": True, "end": 0}, "can't end at its start"),
        ({"start": None}, "no kind of route"),
    ],
)
def test_a_claim_that_is_no_problem_proves_nothing(stated, cause):
    solve(Instance.from_matrix(RING), certificate=FILE)
    claim = lines()[0] | {"tour": None} | stated
    save([claim, ["edge", 0], ["duals", 1, [0] * 4, [0], [10**6], []], ["close"]])
    with pytest.raises(RefusedError, match=f"line 1: .*{cause}"):
        check(np.array(RING), ~np.eye(4, dtype=bool), FILE)


def test_one_stop_has_a_tour_and_a_branch_has_no_negative_count():
    solve(one := Instance.from_matrix([[0]]), certificate=FILE)
    save([lines()[0] | {"tour": None}, ["close"]])
    assert "one stop is a tour" in verify(one, FILE).message
    solve(ring := Instance.from_matrix(RING), certificate=FILE)
    save([lines()[0], ["branch", 1, 2, -1], ["close"], ["close"]])
    assert "out of range" in verify(ring, FILE).message


def test_a_certificate_is_valid_only_for_the_route_that_is_stated():
    instance, stated = Instance.from_matrix(RING), [{"start": 0}, *ROUTES[1:]]
    for solved in stated:
        result = solve(instance, certificate=FILE, **solved)
        own = verify(instance, FILE)
        assert own and (own.open, own.start) == (result.open, result.depot)
        assert own.end == solved.get("end")
        for asked in stated:
            found = verify(instance, FILE, **asked)
            assert found.valid == (asked == solved)
            assert found.end == asked.get("end") and found.route in f"{own.route} {found.message}"


def test_the_route_that_a_file_states_counts_and_the_json_names_it():
    def verified(*arguments):
        found = cli_json("verify", *arguments)
        return [found[key] for key in ("valid", "open", "start", "end")]

    request = {"distance_matrix": RING, "num_vehicles": 1, "starts": [0], "ends": [2]}
    plain, stating = write_matrix("m.csv", RING), write("route.json", json.dumps(request))
    cli("solve", plain, "--certificate", FILE)
    assert verified(plain, FILE) == [True, False, 1, None]
    assert verified(stating, FILE) == [False, True, 1, 3]
    assert verified(stating, FILE, "--end", 1) == [True, False, 1, None]
    assert cli("verify", plain, FILE, "--open").status == 1
    cli("solve", stating, "--certificate", FILE)
    assert verified(stating, FILE) == verified(plain, FILE) == [True, True, 1, 3]
    closed = write("closed.json", json.dumps(request | {"ends": [0]}))
    assert verified(closed, FILE) == [False, False, 1, None]
    save(lines()[:-1])
    assert verified(plain, FILE) == [False, True, 1, 3]
    assert verified(plain, write(FILE, "text"), "--any-start") == [False, True, None, None]


@pytest.mark.parametrize(
    "stage",
    [
        (Certifier, "prove"),
        (Tracker, "enter"),
        (SearchContext, "_assign"),
        (SearchContext, "start_lp"),
    ],
)
def test_a_run_that_is_stopped_at_any_early_stage_has_a_valid_certificate(stage, monkeypatch):
    def stop(*_):
        raise Stopped

    monkeypatch.setattr(*stage, stop)
    statuses = Counter()
    for seed in range(72):
        kind, route = list(KINDS)[seed % len(KINDS)], ROUTES[seed // 3 % len(ROUTES)]
        case = drawn(seed, 4 + seed % 5, kind, ["", "fixed", "joined"][seed % 3])
        fixed, joined = (tuple(case.rules.get(name, ())) for name in ("fixed", "joined"))
        instance = under(Instance.from_matrix(case.costs), Rules(fixed=fixed, joined=joined))
        result = solve(instance, certificate=FILE, workers=1, **route)
        found = verify(instance, FILE, **route)
        assert (found.valid, found.status) == (True, result.status), (seed, found.message)
        assert result.bound in (found.bound, None)
        statuses[result.status] += 1
    assert statuses["feasible"] > 10 and statuses["optimal"]


def test_verify_writes_the_matrix_that_the_lone_checker_takes():
    costs = write_matrix("m.csv", [[0, 1.5, None], [-2, 0, 0.25], [4, 3, 0]])
    cli("solve", costs, "--certificate", FILE)
    assert cli("verify", costs, FILE, "--matrix-out", "matrix.txt").status == 0
    assert Path("matrix.txt").read_text() == "x 150 x\n-200 x 25\n400 300 x\n"
    done = run_alone("matrix.txt")
    assert (done.returncode, "none costs less than 575" in done.stdout) == (0, True)
