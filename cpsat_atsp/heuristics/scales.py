"""How large an instance's numbers are, so that no heuristic depends on their units."""

import numpy as np

from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.instance import Instance

_SAMPLED = 128


def sample_of(n: int) -> Ints:
    """Some nodes, evenly spread. The depot is none, since an open route's has made-up arcs."""
    return np.arange(1, n, n // _SAMPLED + 1)


def sampled(matrix: Ints, instance: Instance) -> Floats:
    """The sample's rows of a matrix, with infinity where there is no arc."""
    rows = sample_of(instance.n)
    values = np.where(instance.allowed[rows], matrix[rows], np.inf)
    values[np.arange(len(rows)), rows] = np.inf
    return values


def typical(values: Floats) -> float:
    """The median size of those that are finite."""
    finite = values[np.isfinite(values)]
    return float(np.median(np.abs(finite))) if finite.size else 0.0


def cost_of_tick(instance: Instance, legs: Ints, least_cost: float = 1.0) -> float:
    """A typical arc's weight, though at least `least_cost`, for each tick of a typical leg."""
    cost = max(least_cost, typical(sampled(instance.weights, instance)))
    return cost / max(1.0, typical(sampled(legs, instance)))


def forbidding_cost(instance: Instance) -> int:
    """More than a route can gain by a forbidden arc, or by leaving out a fixed edge."""
    n, table = instance.n, instance.timetable
    dearest = max(int(instance.weights.max()), -int(instance.weights.min()))
    for_time = table.most_late_weight + table.span * table.wait_weight if table else 0
    return min(2**60 // n, (dearest + 1) * 2 * n + int(for_time))
