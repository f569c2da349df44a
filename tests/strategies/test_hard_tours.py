"""Instances that need the tree, against published optima."""

import numpy as np
import pytest

from cpsat_atsp import Instance, generate, read_instance, solve
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.exact.branch_and_cut import branch_and_cut
from cpsat_atsp.strategies.exact.context import SearchContext
from tests.differential import MODES
from tests.support import cli, reference

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize("mode", ["cuts and tree", "tree", "nodes for cp-sat"])
@pytest.mark.parametrize(("name", "optimum"), [("ry48p", 14422), ("ftv70", 1950)])
def test_published_optima_with_no_heuristic(tsplib, name, optimum, mode):
    branch_and_cut(
        SearchContext(tracker := Tracker(read_instance(name), 120), Settings(), MODES[mode])
    )
    assert tracker.cost == tracker.bound == optimum


@pytest.mark.parametrize(
    ("name", "prover"), [("rbg323", "assignment bound"), ("ft53", "lp bound"), ("ftv47", "cp-sat")]
)
def test_the_proof_is_credited_and_the_work_is_counted(tsplib, name, prover):
    result = solve(name, workers=1)
    assert (result.proven_by, result.tree_nodes) == (prover, 0)
    assert 0 < sum(each["seconds"] for each in result.stats.values()) <= result.seconds
    assert all(each["calls"] >= each["successes"] for each in result.stats.values())
    plain, counted = cli("solve", name).out, cli("solve", name, "--stats").out
    assert prover in plain and "successes" not in plain and "successes" in counted


def test_a_real_road_matrix_in_another_order(data):
    row = next(row for row in reference("hard.csv") if "road231" in row["file"])
    costs = read_instance(data / row["file"]).costs
    order = np.random.RandomState(3).permutation(len(costs))
    result = solve(Instance.from_matrix(costs[np.ix_(order, order)]), workers=2, time_limit=120)
    assert result.proven and result.objective <= int(row["best_seen"])
    assert (result.proven_by, result.closed_by) == ("branch-and-cut", "search")
    assert result.tree_nodes and result.stats["zero-half cuts"]["successes"]


def test_a_deterministic_limit_ends_a_hard_run_the_same_way_twice():
    instance = generate("road", 220)
    first, second = (solve(instance, deterministic_limit=1) for _ in range(2))
    assert (first.tour, first.bound) == (second.tour, second.bound)
    assert first.seconds < first.time_limit and first.stats["eax"]["calls"]


def test_a_stopped_run_has_its_best_tour_and_a_valid_bound(data):
    instance = read_instance(data / "hard/stilt316_10.atsp.gz")
    result = solve(instance, workers=2, callback=lambda now: (now.gap or 1) < 0.015)
    assert result.status == "feasible" and result.gap < 0.015
    assert result.bound <= 26587814 and result.objective == instance.tour_cost(result.tour)
