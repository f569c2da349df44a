"""Whatever goes wrong inside `solve`, a route that was found is returned."""

import ctypes
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from cpsat_atsp import InputError, Instance, generate, solve, verify
from cpsat_atsp.formulations.lookup import resolve
from cpsat_atsp.runs import memory
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.faults import SolverError
from cpsat_atsp.runs.run import blank_result, run
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.solvers import simplex
from cpsat_atsp.strategies import without_lp
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.reduced_graph import search_reduced_graph
from tests.goals import best_value, drawn_day
from tests.matrices import KINDS
from tests.support import cli, held_karp, write_matrix

CRANE = generate("crane", 40)


def fail_with(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("formulation", ["circuit", "mtz"])
@pytest.mark.parametrize(
    "error", [ArithmeticError("odd"), IndexError("odd"), SolverError("odd"), InputError("odd")]
)
def test_a_components_error_leaves_the_route_and_no_bound(error, formulation, monkeypatch):
    monkeypatch.setattr(SearchContext, "start_lp", fail_with(error))
    seen = []
    result = solve(CRANE, formulation, workers=2, callback=seen.append)
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.objective == CRANE.tour_cost(result.tour) == seen[-1].objective
    assert seen[-1].bound is not None and {bound for *_, bound in result.trace} == {None}
    assert "odd" in result.message and "no bound" in result.message


def test_a_tour_that_contradicts_the_bound_is_kept_and_nothing_is_certified(monkeypatch):
    best = solve(CRANE)

    def prove_too_much(context, _):
        context.tracker.raise_bound(math.inf, "a bug")
        context.tracker.offer(best.tour)

    monkeypatch.setattr(SearchContext, "start_lp", prove_too_much)
    result = solve(CRANE, certificate="proof")
    assert (result.status, result.tour, result.bound) == ("feasible", best.tour, None)
    assert result.proven_by is None and "contradicts" in result.message
    assert "certificate wasn't written" in result.message and not Path("proof").exists()


def test_out_of_memory_leaves_the_route_the_bound_and_the_certificate(monkeypatch):
    optimum = solve(CRANE).objective
    monkeypatch.setattr(SearchContext, "start_lp", fail_with(MemoryError()))
    result = solve(CRANE, certificate="proof")
    assert result.bound <= optimum <= result.objective == CRANE.tour_cost(result.tour)
    assert "out of memory" in result.message and verify(CRANE, "proof").bound == result.bound


def test_a_run_stops_before_the_system_would_kill_it(monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 10**6)
    result = solve(generate("crane", 300), time_limit=30)
    assert (result.status, "out of memory" in result.message) == ("feasible", True)


def test_the_command_warns_of_a_fault_and_fails_only_without_a_route(monkeypatch):
    monkeypatch.setattr(SearchContext, "presolve", fail_with(KeyError("odd")))
    done = cli("solve", "crane30")
    assert (done.status, "warning" in done.err, "KeyError" in done.err) == (0, True, True)
    trap = [[0, 1, 5, 5], [5, 0, 1, 5], [5, 5, 0, 1], [None, 5, 5, 0]]  # for the nearest neighbour
    done = cli("solve", write_matrix("m.csv", trap))
    assert (done.status, "error" in done.err, "KeyError" in done.err) == (1, True, True)


def test_in_a_comparison_a_solvers_fault_stays_an_error(monkeypatch):
    monkeypatch.setattr(SearchContext, "start_lp", fail_with(SolverError("odd")))
    settings = Settings(reduce=True)

    def method(tracker):
        search_reduced_graph(tracker, resolve("mtz"), settings)

    result = run(CRANE, blank_result(CRANE, settings, "mtz"), method, None)
    assert (result.status, result.tour, result.message) == ("error", None, "odd")


class Altered:
    """The real library, with some functions replaced, or removed where that is None."""

    def __init__(self, library, functions):
        self.library, self.functions = library, functions

    def __getattr__(self, name):
        if (function := self.functions.get(name, getattr(self.library, name))) is None:
            raise AttributeError(f"undefined symbol: {name}")
        return function


@pytest.fixture
def highs(monkeypatch):
    """A function that alters HiGHS. With no changes named, it can't be loaded."""
    load = ctypes.CDLL

    def alter(**functions):
        def altered(path, *more, **options):
            if "highs" not in str(path):
                return load(path, *more, **options)
            if not functions:
                raise OSError("no such file")
            return Altered(load(path), functions)

        monkeypatch.setattr(ctypes, "CDLL", altered)
        simplex._library.cache_clear()

    yield alter
    simplex._library.cache_clear()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "no such file"),
        ({"Highs_getSizeofHighsInt": lambda _: 8}, "64 bits"),
        ({"Highs_setBasis": None}, "Highs_setBasis"),
    ],
)
def test_without_highs_it_says_so_and_cp_sat_gives_the_proof(highs, changes, cause):
    optimum = solve("crane30").objective
    highs(**changes)
    result = solve("crane30", workers=1)
    assert (result.status, result.objective, result.proven_by) == ("optimal", optimum, "cp-sat")
    assert cause in result.message and "simplex" not in result.stats


def test_without_highs_the_command_has_a_route_but_no_certificate(highs):
    highs()
    done = cli("solve", "crane30", "--certificate", "proof")
    assert (done.status, "optimal" in done.out, Path("proof").exists()) == (1, True, False)
    assert "HiGHS can't be loaded" in done.err and "certificate wasn't written" in done.err


def test_without_highs_each_core_and_each_goal_keeps_the_optimum(highs, monkeypatch):
    highs()
    monkeypatch.setattr(without_lp, "_FEWEST_ARCS", 0)
    monkeypatch.setattr(without_lp, "_FIRST_ARCS_PER_NODE", 1)
    monkeypatch.setattr(without_lp, "_MOST_KICKS", 0)
    provers = Counter()
    for seed, kind in enumerate([*KINDS] * 3):
        matrix = KINDS[kind](np.random.RandomState(seed), 9).tolist()
        result = solve(Instance.from_matrix(matrix), ["circuit", "dl"][seed % 2], workers=1)
        assert result.proven and result.objective == (held_karp(matrix) if result.tour else None)
        case = drawn_day(seed, 5, kind)
        day = Instance.from_matrix(case.costs).with_rules(**case.rules)
        planned = solve(day, minimize=case.goal, workers=1, **case.route)
        assert planned.proven, (seed, planned.message)
        assert (planned.objective if planned.tour else math.inf) == best_value(case), seed
        provers.update([("plain", result.proven_by), ("day", planned.proven_by)])
    assert min(provers["plain", "cp-sat"], provers["day", "cp-sat"]) > 5


def test_a_call_that_highs_refuses_is_noticed(highs):
    lp = simplex.Simplex(Clock())
    with pytest.raises(SolverError, match="addRows"):  # the row has a column that the LP lacks
        lp.add_rows(np.ones(1), np.ones(1), csr_array(np.ones((1, 3))))
    highs(Highs_getSolution=lambda *_: -1)
    result = solve(CRANE)
    assert (result.status, result.bound) == ("feasible", None) and "getSolution" in result.message


def test_an_lp_that_cycles_goes_on_from_its_basis_on_perturbed_costs(highs):
    real = simplex._library()
    multipliers, bases = [], []

    def set_option(model, name, value):
        if b"perturbation" in name:
            multipliers.append(value)
        return real.Highs_setStringOptionValue(model, name, value)

    def set_basis(*arguments):
        bases.append(arguments)
        return real.Highs_setBasis(*arguments)

    def status(model):
        unknown = 15
        return unknown if multipliers[-1] == b"0" else real.Highs_getModelStatus(model)

    highs(
        Highs_setStringOptionValue=set_option, Highs_setBasis=set_basis, Highs_getModelStatus=status
    )
    lp = simplex.Simplex(Clock())
    lp.add_columns(np.array([3.0, 1, 2]), csr_array((3, 0)))
    lp.add_rows(np.array([1.5]), np.array([np.inf]), csr_array(np.ones((1, 3))))
    assert lp.solve().x.tolist() == pytest.approx([0, 1, 0.5])
    assert (multipliers, len(bases)) == ([b"0", b"1", b"0"], 1)
