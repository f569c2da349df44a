"""A user's own route, as one for the search to start from."""

from collections.abc import Callable, Sequence

from cpsat_atsp.problem.checker import violations
from cpsat_atsp.problem.errors import counted
from cpsat_atsp.problem.inputs.labels import some_of
from cpsat_atsp.problem.inputs.route_frames import stops_in
from cpsat_atsp.problem.numbering import Stop
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.stop_lists import hint_for

_MOST_NAMED = 3


def usable_hint(
    route: Route, hint: Sequence[Stop], tell: Callable[[str], object]
) -> list[int] | None:
    """Its nodes from the start, or None if it breaks a rule. What the user should know is told."""
    hint = stops_in(hint, route.instance.labels is not None)
    kept, gone = hint_for(route.instance, hint, route.start, route.end)
    nodes = route.checked_order(kept)
    if gone:
        tell(f"the hint's stops that aren't listed pass: {some_of(gone)}")
    if route.instance.rules is None:
        return nodes
    broken = list(violations(route.with_all_arcs(), route.to_problem(nodes)))
    if not broken:
        return nodes
    named = "; ".join(broken[:_MOST_NAMED])
    if len(broken) > _MOST_NAMED:
        named += f"; and {len(broken) - _MOST_NAMED} more, which evaluate lists"
    rules = "a rule" if len(broken) == 1 else counted(len(broken), "rule")
    tell(f"the hint breaks {rules}, so the search goes on without it: {named}")
    return None
