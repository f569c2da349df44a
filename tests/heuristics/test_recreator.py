import numpy as np
import pytest

from cpsat_atsp import Instance, evaluate, generate
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.recreator import MOST_STOPS_FOR_ALL_PLACES, Recreator
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under


def rules_that_the_given_order_obeys(plain, kind):
    n = plain.n
    arrivals = np.cumsum(plain.weights.diagonal(1)).tolist()
    width = arrivals[-1] // 6 + 1
    slots = {k: (t - t % width, t - t % width + width) for k, t in enumerate(arrivals, 1)}
    if kind == "chain":
        return {"before": [(k, k + 2) for k in range(1, n - 2, 2)]}
    if kind == "two windows":
        return {
            "windows": {k: [(a, b), (a + 2 * width, b + 2 * width)] for k, (a, b) in slots.items()}
        }
    if kind == "lateness":
        windows = {k: (None, closes // 8) for k, (_, closes) in slots.items()}
        return {"windows": windows, "late_penalties": {k: 1 + k % 3 for k in windows}}
    if kind == "prizes":
        return {"windows": {0: (0, width // 4)}, "penalties": dict.fromkeys(range(1, n), 500)}
    return {"windows": slots}


@pytest.mark.parametrize("n", [40, MOST_STOPS_FOR_ALL_PLACES + 10])
@pytest.mark.parametrize(
    ("kind", "goal"),
    [
        ("chain", "cost"),
        ("slots", "duration"),
        ("two windows", "cost"),
        ("lateness", "finish"),
        ("prizes", "cost"),
    ],
)
def test_its_best_route_obeys_the_rules_and_weighs_what_the_checker_says(kernels, n, kind, goal):
    plain = generate("road", n)
    instance = plain.with_rules(**rules_that_the_given_order_obeys(plain, kind))
    route = Route.of(instance, 0, None, False, False).with_objective(goal, None)
    search = Recreator(route.as_tour_problem(), 0)
    search.kernels = kernels[insertion]
    weights = [search.weight for _ in search.cool(300, 1.0, 50, thrift=0.3) if search.best]
    judged = evaluate(instance, search.best, minimize=goal)
    assert judged.violations == []
    assert judged.objective == weights[-1]
    assert weights[-1] < weights[0] or kind in ("slots", "prizes")  # where the first may be best


def test_no_lateness_is_worth_a_forbidden_arc_or_a_fixed_edge(kernels):
    random = np.random.RandomState(0)
    costs = np.where(random.rand(20, 20) < 0.2, np.inf, random.randint(10, 100, (20, 20)))
    costs[3, 11] = costs[11, 3] = 99
    plain = under(Instance.from_matrix(costs), Rules(joined=[(3, 11)]))
    instance = plain.with_rules(windows=dict.fromkeys(range(1, 20), (None, 5)))
    route = Route.of(instance, 0, None, False, False).with_objective("cost", None, 1000)
    search = Recreator(route.as_tour_problem(), 0)
    search.kernels = kernels[insertion]
    list(search.cool(1000, 1.0, 100))
    judged = evaluate(instance, search.best, late_penalty=1000)
    assert (judged.violations, judged.objective) == ([], search.weight)
