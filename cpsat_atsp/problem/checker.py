"""The one test of a tour against the rules. It shares no code with what finds tours."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from cpsat_atsp.problem.clock_times import TIME_UNITS, clock_text
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance, stop_name
from cpsat_atsp.problem.timetable import Timetable
from cpsat_atsp.problem.tours import starting_at


class Visit(NamedTuple):
    arrival: float
    start: float
    departure: float


def broken_rule(problem: Instance, tour: Sequence[int]) -> str | None:
    """The first rule that a closed tour from node 0 breaks."""
    if (rules := problem.rules) is None:
        return None
    stops = starting_at(tour)
    place = {node: k for k, node in enumerate(stops)}
    legs = set(pairwise([*stops, 0]))

    def name(node: int) -> str:
        return stop_name(problem, node)

    for a, b in rules.before:
        if place[a] > place[b]:
            return f"{name(a)} must come before {name(b)}"
    for a, b in rules.fixed:
        if (a, b) not in legs:
            return f"{name(b)} must come straight after {name(a)}"
    for a, b in rules.joined:
        if (a, b) not in legs and (b, a) not in legs:
            return f"{name(a)} and {name(b)} must be next to each other"
    if rules.windows and (table := problem.timetable):
        visits = _visits(table, stops)[1:]
        for node, visit in zip([*stops[1:], 0], visits, strict=False):
            if visit.start > table.latest[node]:
                served, closed = (table.in_units(k) for k in (int(visit.start), table.latest[node]))
                text = rules.windows.text
                return f"{name(node)} closes at {text(closed)}, and the tour has {text(served)}"
    return None


def check_rules(problem: Instance, tour: Sequence[int]) -> None:
    if problem.rules and (rule := broken_rule(problem, tour)):
        raise InputError(f"the tour breaks a rule: {rule}")


def visits_of(problem: Instance, tour: Sequence[int]) -> list[Visit] | None:
    """In the user's unit, for each stop from node 0 and for the return. None without windows."""
    if (table := problem.timetable) is None:
        return None
    return [Visit(*(table.in_units(int(k)) for k in each)) for each in _visits(table, tour)]


def _visits(table: Timetable, stops: Sequence[int]) -> list[Visit]:
    now = int(table.earliest[0])
    visits = [Visit(now, now, now)]
    for i, j in pairwise([*stops, 0] if len(stops) > 1 else stops):
        arrival = now + int(table.travel[i, j])
        start = max(arrival, int(table.earliest[j]))
        now = start + int(table.service[j])
        visits.append(Visit(arrival, start, now))
    return visits


def schedule_of(problem: Instance, visits: Sequence[Visit] | None) -> list[dict[str, Any]] | None:
    """For people and for JSON: as clock times, if the windows were."""
    if visits is None or not (problem.rules and problem.rules.windows):
        return None
    rows = [
        {
            "arrival": each.arrival,
            "waiting": round(each.start - each.arrival, 9),
            "start": each.start,
            "departure": each.departure,
        }
        for each in visits
    ]
    if (unit := problem.rules.windows.clock_unit) is None:
        return rows
    size = TIME_UNITS[unit]
    has_seconds = any(round(time * size) % 60 for each in visits for time in each)
    return [{key: clock_text(size * row[key], has_seconds) for key in row} for row in rows]
