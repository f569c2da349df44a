"""Name a stop that no route serves in time, in the user's own times."""

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import stop_name

_NOISE = 1e-12  # of a sum of times, as a share of it


def out_of_reach(problem: Instance) -> str | None:
    """Why a tour problem has no tour, if one stop is enough to rule them all out.

    The solvers' ticks are cut short past the last deadline, so they can't say how late it would be.
    """
    if not (problem.rules and (hours := problem.rules.windows)):
        return None
    service = np.append(0.0, hours.service[1:])
    travel = problem.costs if hours.times is None else hours.times
    legs = np.where(problem.allowed, service[:, None] + travel, np.inf)
    graph = csgraph_from_dense(legs, null_value=np.inf)
    starts = np.maximum(hours.earliest, hours.first_departure + dijkstra(graph, indices=0))
    returns = starts + dijkstra(graph.T, indices=0)
    for node in range(1, problem.n):
        if node in problem.rules.penalties or returns[node] == np.inf:
            continue  # it is optional, or has no way at all, which is no matter of time
        name = stop_name(problem, node)
        if _is_past(starts[node], hours.latest[node]):
            limit, best = hours.deadline_texts(node, float(starts[node]))
            return f"{name} {limit}, and at best a route has {best}"
        if _is_past(returns[node], hours.latest[0]):
            limit, best = hours.deadline_texts(0, float(returns[node]))
            depot = stop_name(problem, 0)
            return (
                f"{name} leaves no time to return: {depot} {limit}, and at best a route has {best}"
            )
    return None


def _is_past(time: float, limit: float) -> bool:
    return bool(time - limit > _NOISE * abs(time))
