"""Each stage of the branch-and-cut by itself, and any number of workers."""

import threading
from collections import Counter

import numpy as np
import pytest
from attrs import evolve

from cpsat_atsp import read_instance
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.tree.branching import Branching, Disjunction
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.exact.branch_and_cut import branch_and_cut
from cpsat_atsp.strategies.exact.context import SearchContext
from tests.differential import CORE, DP, MODES, NODES, PERIODS, WALKS, check

pytestmark = pytest.mark.usefixtures("kernels")
REACHED = {
    "all": [CORE, DP, "proof by cp-sat", "proof by lp bound"],
    "held-karp": ["held-karp"],
    "cuts and tree": ["zero-half cuts", "precedence cuts", "path cuts", "fixed edges", "tree"],
    "tree": ["strong branching", "proof by branch-and-cut"],
    "tree with short trials": ["strong branching", "proof by branch-and-cut"],
    "tree without trials": ["tree", "proof by branch-and-cut"],
    "nodes for cp-sat": [NODES, "proof by branch-and-cut"],
    "narrow cores": [CORE, "proof by cp-sat"],
    "narrow beams": [DP, WALKS, "proof by dynamic programming"],
    "periods": ["period cuts", f"proof by {PERIODS}"],
}
# Whole numbers, and no goal or penalty, so that every stage can take part.
PLAIN = {
    "goal": "cost",
    "optional stops": "none",
    "late penalties": "none",
    "shifts": False,
    "unit": "whole",
    "planted route": True,
}
WITHOUT_ORDER = {
    "precedences": False,
    "windows": "none",
    "service": False,
    "own travel times": False,
}


def check_until_reached(mode, stages, *choices):
    """Which stage ends a case depends on timing, so go on until each has had its turns."""
    first, reached = 1000 * list(MODES).index(mode), Counter()
    for number in range(1000):
        chosen = choices[number % len(choices)] | {"workers": (1, 1, 2, 4, 8)[number % 5]}
        reached += check(first + number, mode=mode, **chosen).successes
        if number >= 15 and all(reached[name] > 1 for name in stages):
            return
    pytest.fail(f"only these were reached: {reached}")


@pytest.mark.parametrize("mode", MODES)
def test_each_stage_is_reached_and_keeps_the_optimum(mode):
    with_rules = PLAIN | {"stops": "6 to 9"}
    without_order = PLAIN | WITHOUT_ORDER | {"stops": "10 to 16"}
    check_until_reached(mode, REACHED[mode], with_rules, with_rules, without_order)


@pytest.mark.parametrize("bug", ["a cutoff one too low", "a lost child"])
def test_a_planted_bug_is_caught(bug, monkeypatch):
    room, children = Domain.room.fget, Disjunction.children
    if bug == "a lost child":
        closed = lambda *given: [evolve(k, bound=np.inf) for k in children(*given)]  # noqa: E731
        monkeypatch.setattr(Disjunction, "children", lambda *k: [closed(*k)[0], children(*k)[1]])
    else:
        monkeypatch.setattr(Domain, "room", property(lambda self: room(self) - self.scale))
    with pytest.raises((AssertionError, ArithmeticError)):
        for seed in range(100):
            check(seed, mode="tree", stops="10 to 16", decoy=1, **PLAIN, **WITHOUT_ORDER)


@pytest.mark.parametrize("workers", [1, 2, 4, 8])
def test_all_workers_share_the_tree(tsplib, workers, monkeypatch):
    threads, children = set(), Branching.children
    monkeypatch.setattr(
        Branching, "children", lambda *given: threads.add(threading.get_ident()) or children(*given)
    )
    tracker = Tracker(read_instance("ftv38"), 120)
    branch_and_cut(SearchContext(tracker, Settings(workers=workers), MODES["tree without trials"]))
    assert tracker.cost == tracker.bound == 1530
    assert workers // 2 < len(threads) <= workers < tracker.figures.tree_nodes


@pytest.mark.parametrize(
    "mode", ["cuts and tree", "nodes for cp-sat", "narrow cores", "narrow beams", "periods"]
)
def test_each_stage_under_goals_penalties_and_several_windows(mode):
    with_a_goal = {"stops": "up to 5", "windows": "several", "goal": "duration"}
    with_penalties = {"stops": "6 to 9", "optional stops": "some", "goal": "cost"}
    with_penalties |= {"late penalties": "none"}
    check_until_reached(mode, REACHED[mode][-1:], with_a_goal, with_penalties)


@pytest.mark.parametrize("mode", ["cuts and tree", "narrow beams"])
def test_each_stage_that_knows_lateness(mode):
    late = {
        "stops": "6 to 9",
        "windows": "one each",
        "late penalties": "all",
        "planted route": True,
    }
    check_until_reached(
        mode, REACHED[mode][-1:], late | {"goal": "cost"}, late | {"goal": "finish"}
    )
