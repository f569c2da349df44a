"""What a result gives reason to try: another reading of a file, or rules that may be bent."""

from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.costing import checked_path
from cpsat_atsp.problem.inputs.stand_ins import suspicious_cost
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.runs.result import Result
from cpsat_atsp.strategies.bending import ways_to_bend_the_rules
from cpsat_atsp.strategies.best_tour import solve

_TRIAL_SECONDS = 2
_LONGER = 5  # times the limit that ran out


def advice_on(result: Result, route: Route) -> str | None:
    instance = route.instance
    if result.status == "infeasible":
        rules = instance.rules or Rules()
        if not rules.penalties and _arcs_may_be_at_fault(route):
            return _way_to_a_tour(route)
        if not (rules.windows and _may_have_a_route(route, instance.allowed, _untimed(rules))):
            return None
        return _listed("the times allow no route", ways_to_bend_the_rules(result, route))
    if result.status == "unknown":
        offers = [*ways_to_bend_the_rules(result, route), _way_to_search_longer(result)]
        return _listed("no route was found, though there may be one", offers)
    if result.tour is None or not instance.extras.may_have_stand_ins:
        return None
    path = np.array(checked_path(instance, result.tour, result.open))
    if (cost := suspicious_cost(instance.costs, path[:-1], path[1:])) is None:
        return None
    return f"the tour uses a cost of {cost:.0f}. If that means no arc, add --missing={cost:.0f}"


def _listed(trouble: str, offers: list[str]) -> str | None:
    return "\n  ".join([f"{trouble}:", *offers]) if offers else None


def _way_to_search_longer(result: Result) -> str:
    if result.deterministic_limit is not None and result.seconds < result.time_limit:
        limit = f"--deterministic-limit {_LONGER * result.deterministic_limit:g}"
    else:
        limit = f"--time-limit {_LONGER * result.time_limit:g}"
    return f"to search for longer, add {limit}"


def _untimed(rules: Rules) -> Rules:
    """Those that no penalty can bend. The stops that are optional already stay so."""
    return evolve(rules, windows=None, late={}, penalties=dict.fromkeys(rules.penalties, 1.0))


def _arcs_may_be_at_fault(route: Route) -> bool:
    return route.instance.rules is None or not _may_have_a_route(route, route.instance.allowed)


def _way_to_a_tour(route: Route) -> str | None:
    arcs = route.instance.allowed
    two_way = arcs | arcs.T
    is_one_way = not np.array_equal(arcs, two_way)
    offers = []
    if is_one_way and _may_have_a_route(route, two_way):
        offers.append("if each arc goes both ways, add --undirected")
    if route.instance.extras.predecessors is None:
        if _may_have_a_walk(route, arcs):
            offers.append("if a route may pass through a stop again, add --revisit")
        elif is_one_way and not offers and _may_have_a_walk(route, two_way):
            offers.append(
                "if arcs go both ways and stops may be passed again, add --undirected --revisit"
            )
    return "; ".join(offers) or None


def _may_have_a_route(route: Route, arcs: Mask, rules: Rules | None = None) -> bool:
    trial = under(Instance.from_matrix(np.where(arcs, 1.0, np.inf)), rules or Rules())
    ends = {"start": route.start, "end": route.end, "any_start": route.start is None}
    result = solve(trial, time_limit=_TRIAL_SECONDS, open=route.open, **ends)  # type: ignore[arg-type]
    if result.interrupted:
        raise KeyboardInterrupt
    return result.status != "infeasible"


def _may_have_a_walk(route: Route, arcs: Mask) -> bool:
    """A closed one takes a way between any two stops. An open one takes them in one chain."""
    count, group = connected_components(csr_array(arcs), connection="strong")
    if count == 1 or not route.open:
        return bool(count == 1)
    tails, heads = np.nonzero(arcs)
    links = {
        (i, j) for i, j in zip(group[tails].tolist(), group[heads].tolist(), strict=True) if i != j
    }
    order = TopologicalSorter(dict.fromkeys(range(count), ()))
    for i, j in links:
        order.add(j, i)
    chain = list(order.static_order())
    ends = ((route.start, chain[0]), (route.end, chain[-1]))
    return links >= set(pairwise(chain)) and all(k is None or group[k] == own for k, own in ends)
