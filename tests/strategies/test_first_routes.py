"""No route waits for a bound."""

import threading

import pytest

from cpsat_atsp import generate, solve
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lp.cut_lp import CutLp
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.strategies import best_tour
from cpsat_atsp.strategies.exact.primal.recreation import RuinAndRecreate


def test_a_route_under_rules_comes_before_the_graph(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(Graph, "__init__", fail)
    monkeypatch.setattr(best_tour, "_rough_answer", lambda *_, **__: None)
    instance = generate("road", 50).with_rules(before=[(k + 1, k) for k in range(1, 30)])
    tour = solve(instance).tour
    assert [stop for stop in tour if 0 < stop <= 30] == list(range(30, 0, -1))


def test_the_heuristics_start_while_the_first_lp_is_in_one_long_step(monkeypatch):
    has_started, waits, solve_lp = threading.Event(), [], CutLp.solve

    def slow_lp(*given):
        waits.append(has_started.wait(10))
        return solve_lp(*given)

    def steps(_):
        has_started.set()
        yield False

    monkeypatch.setattr(CutLp, "solve", slow_lp)
    monkeypatch.setattr(RuinAndRecreate, "steps", steps)
    monkeypatch.setattr(best_tour, "Parameters", lambda: Parameters(slow_lp_seconds=0.01))
    instance = generate("road", 12)
    assert solve(instance, skip_penalty=int(instance.weights.max()), workers=2).proven
    assert waits[0]


@pytest.mark.usefixtures("kernels")
def test_too_many_arcs_for_an_lp_get_a_bound_with_no_copy_of_the_matrix(monkeypatch):
    instance = generate("road", 60)
    optimum = solve(instance).objective
    few = Parameters(one_tree_nodes=3, most_lp_arcs=100, early_search_nodes=20)
    monkeypatch.setattr(best_tour, "Parameters", lambda: few)
    monkeypatch.delattr(Graph, "__init__")
    result = solve(instance, workers=2, gap=0.15)
    assert result.message is None
    assert 0.85 * optimum <= result.bound <= optimum
    assert result.stats["one-tree bound"]
