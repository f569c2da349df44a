"""Cost and schedule a user's own route, and list the rules that it breaks."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time, timedelta
from functools import partial
from itertools import pairwise

from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.library.lookup import Source, read_one
from cpsat_atsp.problem.checker import violations
from cpsat_atsp.problem.costing import skipped_by
from cpsat_atsp.problem.departing import leaving_at
from cpsat_atsp.problem.errors import InputError, blaming
from cpsat_atsp.problem.inputs.route_frames import stops_in
from cpsat_atsp.problem.inputs.stated_rules import is_collection
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import Stop, find_stop, stop_name
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.tours import starting_at
from cpsat_atsp.runs.result import NO_SOLVER, Result
from cpsat_atsp.strategies.answers import for_route, with_tour

_OF_THE_SEARCH = {
    *("formulation", "solver", "time_limit", "deterministic_limit", "gap", "workers", "seed"),
    *("reduce", "potentials", "params", "log", "hint", "callback"),
}


def evaluate(
    instance: Instance | Source,
    tour: Sequence[Stop],
    *,
    start: Stop | None = None,
    end: Stop | None = None,
    open: bool = False,
    any_start: bool = False,
    minimize: str = "cost",
    skip_penalty: float | str | timedelta | None = None,
    late_penalty: float | str | timedelta | None = None,
    leave_at: float | str | time | datetime | None = None,
    **search: object,
) -> Result:
    """The `Result` of your own route, whose stops are row indices or names. Nothing is searched.

    The route may also be a frame like that of `Result.to_frame`.

    Its `violations` has a sentence for each rule that the route breaks. Its status is "feasible"
    if there are none, and otherwise "unknown", since another route may obey them all.

    The options are those of `solve`. Any that only steer its `search` are passed over.
    """
    for name in search.keys() - _OF_THE_SEARCH:
        raise TypeError(f"evaluate() got an unexpected keyword argument {name!r}")
    if not isinstance(instance, Instance):
        instance = read_one(instance, ReadOptions())
    route = Route.of(leaving_at(instance, leave_at), start, end, open, any_start)
    route = route.with_objective(minimize, skip_penalty, late_penalty)
    with blaming("the route"):
        nodes = order_of(route, tour, partial(warnings.warn, stacklevel=3))
    return evaluated(route, nodes)


def order_of(route: Route, stops: Sequence[Stop], tell: Callable[[str], object]) -> list[int]:
    """The stops as nodes, from the start if the route is closed. The start may be left unsaid."""
    stops = stops_in(stops, route.instance.labels is not None)
    if not is_collection(stops):
        raise InputError(f"expected a list of stops, not {type(stops).__name__}")
    instance = route.instance
    nodes = [find_stop(instance, stop) for stop in stops]
    if not nodes:
        raise InputError("it has no stops")
    if len(nodes) > 1 and nodes[0] == nodes[-1]:
        nodes.pop()
        if route.open:
            tell("the route is open, so its return to the first stop isn't counted")
    node, times = Counter(nodes).most_common(1)[0]
    if times > 1:
        raise InputError(f"it has {stop_name(instance, node)} {times} times; list each stop once")
    if route.start is None:
        return nodes
    if route.start not in nodes:
        name = stop_name(instance, route.start)
        tell(f"the route doesn't list its start, {name}, so that is put first")
        return [route.start, *nodes]
    return nodes if route.open else starting_at(nodes, route.start)


def as_taken(route: Route, nodes: Sequence[int]) -> Route:
    """The route without any end that this order doesn't keep to, so that it can be scheduled."""
    start = route.start if route.start == nodes[0] else None
    end = route.end if route.end == nodes[-1] else None
    return evolve(route, start=start, end=end)


def evaluated(route: Route, nodes: Sequence[int]) -> Result:
    """For an order that `order_of` gave."""
    taken = as_taken(route, nodes)
    broken = [*_wrong_stops(route, nodes), *_broken_rules(taken, nodes)]
    result = Result(
        instance=route.instance.name,
        nodes=route.instance.n,
        formulation=NO_SOLVER,
        solver=NO_SOLVER,
        seed=0,
        workers=0,
        time_limit=0.0,
        reduced=False,
        status="unknown" if broken else "feasible",
        violations=broken,
    )
    return with_tour(for_route(result, route), taken, nodes)


def _wrong_stops(route: Route, nodes: Sequence[int]) -> Iterator[str]:
    instance = route.instance
    name = partial(stop_name, instance)
    if route.start is not None and route.start != nodes[0]:
        yield f"the route must start at {name(route.start)}, and starts at {name(nodes[0])}"
    if route.end is not None and route.end != nodes[-1]:
        yield f"the route must end at {name(route.end)}, and ends at {name(nodes[-1])}"
    optional = instance.rules.penalties if instance.rules else {}
    for node in skipped_by(instance, nodes):
        if node not in optional and node != route.end:
            yield f"{name(node)} must be visited, and the route leaves it out"


def _broken_rules(route: Route, nodes: Sequence[int]) -> Iterator[str]:
    instance = route.instance
    name = partial(stop_name, instance)
    forbidden = [arc for arc in pairwise(route.path_of(nodes)) if not instance.allowed[arc]]
    for tail, head in forbidden:
        yield f"the arc from {name(tail)} to {name(head)} is forbidden"
    problem = route.with_all_arcs()
    if forbidden and problem.rules:  # such an arc has no travel time, so no window can be checked
        problem = evolve(problem, rules=evolve(problem.rules, windows=None))
    yield from violations(problem, route.to_problem(nodes))
