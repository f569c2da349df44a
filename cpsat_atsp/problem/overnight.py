"""Notice a route that was meant for one day, and takes more."""

import math

from cpsat_atsp.problem.measures.shifts import DAY
from cpsat_atsp.problem.numbering import stop_name
from cpsat_atsp.problem.routes import Route


def overnight_note(route: Route, nodes: list[int]) -> str | None:
    """For clock times without dates, where nothing says when the route must be over."""
    hours = route.hours
    if not (hours and hours.clock_size) or hours.origin:
        return None
    last = route.end if route.open else route.start
    if last is not None and hours.latest[last] < math.inf:
        return None
    visits = route.visits(nodes)
    assert visits
    # A night shift's day begins in the evening.
    day_begins = hours.shifts.first_begins if hours.shifts else 0
    leaves = (visits[0].start * hours.clock_size - day_begins) / DAY
    ends = (visits[-1].departure * hours.clock_size - day_begins) / DAY
    if ends <= math.floor(leaves) + 1:
        return None
    closing = "each stop" if last is None else stop_name(route.instance, last)
    has_optional_stops = route.instance.rules and route.instance.rules.penalties
    skipping = "" if has_optional_stops else ", and add --skip-penalty for what then doesn't fit"
    advice = f"to keep it to one, give {closing} a closing time{skipping}"
    return f"the route runs into another day; {advice}"
