"""The frame that `Result.to_frame` gave, as a route to evaluate or to start from."""

from collections.abc import Sequence
from typing import Any

from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.inputs.objects import is_frame


def stops_in(route: Any, has_names: bool) -> Sequence[Any]:
    """The stops in a frame's rows, without the skipped ones. Anything else stays as it is."""
    if not is_frame(route):
        return route
    headings = ("stop", "node") if has_names else ("node", "stop")
    heading = next((each for each in headings if each in route.columns), None)
    if heading is None:
        raise InputError("as a frame, it needs a column 'stop' of names, or 'node' of row indices")
    stops = list(route[heading])
    if "status" not in route.columns:
        return stops
    return [
        stop for stop, status in zip(stops, route["status"], strict=True) if status != "skipped"
    ]
