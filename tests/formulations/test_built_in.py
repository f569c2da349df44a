import math
from itertools import permutations

import numpy as np
import pytest
from ortools.sat.python import cp_model

from cpsat_atsp import InputError, Instance, build_model, solve
from tests.support import (
    FORMULATIONS,
    brute_force,
    path_cost,
    random_instance,
    random_matrix,
)

PAPERS_FOUR = FORMULATIONS[:4]


def solutions(model):
    found = []

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            found.append(frozenset(arc for arc, x in model.x.items() if self.value(x)))

    model.cp.clear_objective()
    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions = True
    assert solver.solve(model.cp, Collector()) == cp_model.OPTIMAL
    return found


@pytest.mark.parametrize("n", [3, 4, 5, 6])
@pytest.mark.parametrize("name", [name for name in FORMULATIONS if name != "dfj"])
def test_the_solutions_are_exactly_the_tours(name, n):
    tours = {frozenset(zip((0, *r), (*r, 0), strict=True)) for r in permutations(range(1, n))}
    found = solutions(build_model(random_instance(n), name))
    assert set(found) == tours
    if name != "mtz-en-minus":
        assert len(found) == len(tours)


@pytest.mark.parametrize("name", FORMULATIONS)
def test_agrees_with_brute_force_with_missing_arcs(name):
    for seed in range(14):
        n, random = 1 + seed % 7, np.random.RandomState(seed)
        matrix = np.where(random.rand(n, n) < 0.25, None, random.randint(-9, 30, (n, n))).tolist()
        result, optimum = (
            solve(Instance.from_matrix(matrix), name, reduce=False),
            brute_force(matrix),
        )
        expected = ("infeasible", None) if optimum == math.inf else ("optimal", optimum)
        assert (result.status, result.objective) == expected


@pytest.mark.parametrize("name", FORMULATIONS)
@pytest.mark.parametrize("reduce", [True, False])
def test_one_and_two_nodes(name, reduce):
    for matrix, tour, cost in (([[5]], [0], 0), ([[0, 3], [4, 0]], [0, 1], 7)):
        result = solve(Instance.from_matrix(matrix), name, reduce=reduce)
        assert (result.status, result.tour, result.objective) == ("optimal", tour, cost)


@pytest.mark.parametrize("name", PAPERS_FOUR)
def test_the_papers_four_are_plain_linear_rows(name):
    n = 9
    rows = build_model(random_instance(n), name).cp.proto.constraints
    assert all(row.has_linear() and not list(row.enforcement_literal) for row in rows)
    own = {
        "mtz": (n - 1) ** 2,
        "mtz-en": 2 * (n - 1) ** 2 + 2 * (n - 1),
        "mtz-en-minus": 2 * (n - 1) ** 2 + (n - 1),
        "dl": (n - 1) * (n - 2),
    }
    assert len(rows) == 2 * n + n * (n - 1) // 2 + own[name]


def test_a_side_constraint_is_honoured():
    matrix = random_matrix(8, seed=3)
    instance = Instance.from_matrix(matrix)
    free = solve(instance).tour
    early, late = free[6], free[2]
    model = build_model(instance, "mtz-en")
    model.cp.add(model.u[early] < model.u[late])
    result = model.solve(time_limit=20)
    allowed = (r for r in permutations(range(1, 8)) if r.index(early) < r.index(late))
    assert result.objective == min(path_cost(matrix, [0, *rest, 0]) for rest in allowed)
    assert result.objective > instance.tour_cost(free)
    assert (result.status, result.reduced) == ("optimal", False)
    model.cp.add(model.u[early] > model.u[late])
    assert model.solve().status == "infeasible"


def test_another_objective_is_refused():
    model = build_model(random_instance(5), "mtz")
    model.cp.minimize(model.u[2])
    with pytest.raises(InputError, match="objective"):
        model.solve()


def test_a_model_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("cpsat_atsp.formulations.memory.usable_memory", lambda: 16 * 2**30)
    with pytest.raises(InputError, match=r"about [\d,]+ GB.*solve"):
        build_model(Instance.from_matrix(np.ones((5000, 5000), np.int8)), "mtz-en")
