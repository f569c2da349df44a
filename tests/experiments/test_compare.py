import csv
import os

import pytest

from cpsat_atsp import Instance, compare, generate
from cpsat_atsp.experiments.consistency import contradictions
from cpsat_atsp.experiments.grid import plan
from cpsat_atsp.formulations.lookup import resolve_all
from cpsat_atsp.runs.settings import Settings
from tests.support import (
    FORMULATIONS,
    brute_force,
    cli,
    cli_json,
    held_karp,
    made_up,
    random_instance,
    random_matrix,
    saved,
    write,
    write_matrix,
)

DESIGNED_KEYS = """instance nodes formulation solver seed workers time_limit reduced status
    objective bound gap tour labels seconds build_seconds solve_seconds lp_bound variables
    binaries constraints"""


def test_the_five_formulations_prove_the_published_optima(tsplib):
    done = cli("compare", "br17", "ftv33")
    rows = [line.split() for line in done.out.splitlines()]
    assert done.status == 0
    assert rows[1][3:] == FORMULATIONS[:5]
    assert [row[2] for row in rows[3:5]] == ["39", "1286"]
    assert all(
        "".join(row).count("*") == 1 and all(c.endswith("s") for c in row[3:]) for row in rows[3:5]
    )
    assert done.out.count(" 2/2 ") == 5
    assert max(map(len, done.out.splitlines())) <= 80
    assert "\x1b" not in done.out + done.err


@pytest.mark.long
def test_the_demo_is_proven_offline():
    runs = cli_json("compare")
    assert [run["status"] for run in runs] == ["optimal"] * 20
    assert set(DESIGNED_KEYS.split()) <= set(runs[0])


def test_all_formulations_fit_80_columns_and_agree():
    matrix = random_matrix(7)
    done = cli(
        "compare", write_matrix("a-rather-long-name-for-an-instance.csv", matrix), "-f", "all"
    )
    assert done.status == 0
    assert max(map(len, done.out.splitlines())) <= 80
    assert "…" not in done.out
    assert done.err.count(f"optimal {held_karp(matrix):.0f} ") == len(FORMULATIONS)


def test_later_seeds_renumber_alike_and_report_in_the_users_numbering():
    matrix = random_matrix(9, largest=10**6)
    instance = Instance.from_matrix(matrix, labels=list("abcdefghi"))
    results = compare([instance], ["mtz", "circuit"], seeds=2, seed=5)
    assert [(each.seed, each.renumbered) for each in results] == [(5, False)] * 2 + [(6, True)] * 2
    assert len({(*each.tour, *each.labels) for each in results}) == 1
    assert instance.tour_cost(results[-1].tour) == held_karp(matrix)
    orders = [
        run.order for run in plan([instance], resolve_all(["mtz", "dl"]), [Settings()], 3).runs
    ]
    assert orders[0] == orders[1] == list(range(9)) != orders[2] == orders[3] != orders[4]
    assert all(order[0] == 0 for order in orders)


def test_formulations_take_turns_to_go_first():
    instances = [random_instance(4, seed) for seed in range(3)]
    schedule = plan(instances, resolve_all(["mtz", "dl", "circuit"]), [Settings()], 2).schedule
    assert [run.formulation.name for run in schedule[::3]] == [
        "mtz",
        "dl",
        "circuit",
        "dl",
        "circuit",
        "mtz",
    ]
    assert [run.settings.seed for run in schedule] == [0] * 9 + [1] * 9


def test_a_deterministic_limit_repeats_exactly():
    first, second = (
        compare(generate("crane", 45), "mtz", deterministic_limit=0.3)[0] for _ in range(2)
    )
    assert not first.proven
    assert first.branches > 0
    for key in ("tour", "bound", "deterministic_time", "branches", "conflicts"):
        assert getattr(first, key) == getattr(second, key)


def test_contradicting_runs_are_announced():
    write(
        "wrong.py",
        "from cpsat_atsp import rows\ndef cut(model):\n"
        "    rows.circuit(model)\n    model.cp.add(model.x[0, 1] == 0)\n",
    )
    done = cli("compare", write("m.csv", "0,1,5\n6,0,1\n1,4,0"), "-f", "mtz,wrong.py:cut")
    assert done.status == 1
    assert "CONTRADICTION" in done.err
    assert "optimum is 15" in done.err


@pytest.mark.parametrize(
    ("claim", "contradicts"),
    [
        ({"status": "feasible", "objective": 120, "bound": 101}, True),
        ({"status": "infeasible", "objective": None, "bound": None}, True),
        ({"status": "feasible", "objective": 120, "bound": 100}, False),
        ({"objective": 120, "bound": 120, "checksum": "another matrix"}, False),
    ],
)
def test_what_counts_as_a_contradiction(claim, contradicts):
    assert bool(contradictions([made_up(), made_up(formulation="dl", **claim)])) == contradicts


def test_oversubscription_is_warned_of():
    done = cli("compare", write("m.csv", "0,1\n2,0"), "-f", "mtz", "-j", 2, "-w", os.cpu_count())
    assert "oversubscribes" in done.err


def test_csv_has_a_row_for_each_run_and_no_formula():
    out = cli("compare", write("=cmd.csv", "0,-1\n-2,0"), "-f", "mtz,dl", "--format", "csv").out
    rows = list(csv.DictReader(out.splitlines()))
    assert [(row["instance"], row["objective"], row["tour"]) for row in rows] == [
        ("'=cmd", "-3", "1 2")
    ] * 2


def test_later_seeds_move_the_depot_alike_for_every_formulation():
    instance = random_instance(7)
    moved = compare(instance, ["mtz", "dl"], seeds=3, move_depot=True, out="r.jsonl")
    depots = [each.depot for each in sorted(moved, key=lambda each: each.seed)]
    assert depots[::2] == depots[1::2] and depots[0] == 0 and len(set(depots)) == 3
    best = brute_force(instance.weights.tolist())
    assert {(k.tour[0], k.objective, instance.tour_cost(k.tour)) for k in moved} == {
        (0, best, best)
    }
    assert {each["depot"] for each in saved("r.jsonl")} == {depot + 1 for depot in depots}
    compare(instance, ["mtz"], seeds=2, out="r.jsonl")
    assert len(saved("r.jsonl")) == 7, "only the first seed's run is the same"
    refused = cli("compare", "pickups14", "--seeds", 2, "--move-depot")
    assert refused.status == 2 and "rules" in refused.err
