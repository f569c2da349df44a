"""A route's `Result`, in the user's numbering and the user's own numbers."""

from collections.abc import Sequence

from attrs import asdict, evolve

from cpsat_atsp.formats.itinerary.rows import itinerary_of
from cpsat_atsp.problem.appraisal import appraise
from cpsat_atsp.problem.networks import walk_of
from cpsat_atsp.problem.numbering import labels_of
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.runs.result import Result


def for_route(result: Result, route: Route) -> Result:
    """With what was asked, in place of the tour problem's figures."""
    return evolve(
        result,
        nodes=route.instance.n,
        arcs=route.instance.arcs,
        depot=route.start,
        open=route.open,
        minimize=route.minimize,
    )


def with_tour(result: Result, route: Route, nodes: Sequence[int]) -> Result:
    """With this order of the user's stops, costed and scheduled from the user's own matrix.

    An order that takes a forbidden arc has neither a cost nor a schedule.
    """
    instance, path = route.instance, route.path_of(nodes)
    result = evolve(result, tour=list(nodes), labels=labels_of(instance, nodes))
    if instance.allowed[path[:-1], path[1:]].all():
        appraisal = asdict(appraise(route, nodes), recurse=False)
        result = evolve(result, walk=walk_of(instance, path), **appraisal)
    return evolve(result, itinerary=itinerary_of(route, result.to_dict()))
