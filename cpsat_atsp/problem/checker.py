"""The one test of a tour against the rules. It shares no code with what finds tours."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from cpsat_atsp.problem.costing import arc_costs
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.clock_times import clock_text
from cpsat_atsp.problem.numbering import stop_name
from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.problem.rules.kind import Trip
from cpsat_atsp.problem.rules.timing.schedule import Visit
from cpsat_atsp.problem.tours import starting_at


def violations(problem: Instance, tour: Sequence[int]) -> Iterator[str]:
    """Each rule that a closed tour from node 0 breaks, in words."""
    if problem.rules is not None:
        trip = trip_of(problem, tour)
        for kind in reversed(problem.rules.kinds):
            yield from kind.violations(trip)


def broken_rule(problem: Instance, tour: Sequence[int]) -> str | None:
    """The first rule that a closed tour from node 0 breaks."""
    return next(violations(problem, tour), None)


def check_rules(problem: Instance, tour: Sequence[int]) -> None:
    if problem.rules and (rule := broken_rule(problem, tour)):
        raise InputError(f"the tour breaks a rule: {rule}")


def visits_of(problem: Instance, tour: Sequence[int], goal: str = COST) -> list[Visit] | None:
    windows = problem.rules and problem.rules.windows
    return windows.visits(trip_of(problem, tour), goal) if windows else None


def trip_of(problem: Instance, tour: Sequence[int]) -> Trip:
    return Trip(starting_at(tour), partial(stop_name, problem), partial(arc_costs, problem))


def schedule_of(problem: Instance, visits: Sequence[Visit] | None) -> list[dict[str, Any]] | None:
    """For people and for JSON: as clock times, if the windows were. Waiting is working time."""
    if visits is None or not (problem.rules and problem.rules.windows):
        return None
    windows = problem.rules.windows
    working = windows.pauses.calendar.working if windows.pauses else lambda time: time
    rows = [
        {
            "arrival": each.arrival,
            "waiting": round(working(each.start) - working(each.arrival), 9),
            "start": each.start,
            "departure": each.departure,
        }
        for each in visits
    ]
    size, origin = windows.clock_size, windows.origin
    if size is None:
        return rows
    has_seconds = any(round(time * size) % 60 for each in visits for time in each)
    return [
        {k: clock_text(size * row[k], has_seconds, None if k == "waiting" else origin) for k in row}
        for row in rows
    ]
