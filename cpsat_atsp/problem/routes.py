"""Routes with a chosen start, a chosen end or no return leg, each solved as a tour."""

from collections.abc import Sequence
from typing import Any, Self, TypeVar

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.problem.checker import check_rules, trip_of, visits_of
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.units import Unit
from cpsat_atsp.problem.numbering import Stop, find_stop, reordered, stop_name
from cpsat_atsp.problem.objectives import weighted
from cpsat_atsp.problem.penalising import (
    objective_unit_of,
    time_unit_of,
    with_default_prices,
    with_soft_deadlines,
)
from cpsat_atsp.problem.rules.goal import COST, DURATION, FINISH, GOALS
from cpsat_atsp.problem.rules.kind import Shortcut
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.rules.timing.schedule import Visit
from cpsat_atsp.problem.rules.windows import Windows
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.problem.stop_lists import with_ends_at_places
from cpsat_atsp.problem.tours import starting_at
from cpsat_atsp.problem.travel_times import check_travel_times, with_timing
from cpsat_atsp.problem.working_time import (
    calendar_of,
    clock_hours,
    from_the_departure,
    in_working_time,
    zone_note,
)

_Entry = TypeVar("_Entry")


@frozen
class Route:
    """What the user asked for. `start` is None when the route may start anywhere."""

    instance: Instance
    start: int | None
    end: int | None
    open: bool
    minimize: str = COST

    @classmethod
    def of(
        cls, instance: Instance, start: Stop | None, end: Stop | None, open: bool, any_start: bool
    ) -> Self:
        instance = with_ends_at_places(instance, start, end)
        check_travel_times(instance)
        if ends := instance.extras.ends:  # the user's own choices come before the file's
            if start is None and not any_start:
                start, any_start = ends.start, ends.start is None
            if end is None and not open and ends.start != ends.end:
                end, open = ends.end, True
        if any_start and start is not None:
            raise InputError("give a start or let the route start anywhere, not both")
        first = None if any_start else 0 if start is None else find_stop(instance, start)
        last = None if end is None else find_stop(instance, end)
        if last is not None and last == first:
            if open and instance.n > 1:
                raise InputError(
                    f"an open route can't both start and end at {stop_name(instance, last)}; "
                    "choose another start with --start, or leave it free with --any-start"
                )
            return cls(instance, first, None, open)
        return cls(instance, first, last, open or any_start or last is not None)

    def with_objective(
        self, minimize: str, skip_penalty: Any = None, late_penalty: Any = None
    ) -> Self:
        """Checked against the route's ends, which are never optional."""
        if minimize not in GOALS:
            raise InputError(f"minimize one of {', '.join(GOALS)}, not {quoted(minimize)}")
        instance = self.instance
        if minimize != COST:
            instance = with_timing(instance, [], {}, None, None, self.start, is_needed=True)
            check_travel_times(instance, f"--minimize {minimize} needs")
        own, ends = (instance.rules or Rules()).penalties, {self.start, self.end}
        for node in (k for k, penalty in own.items() if k in ends and penalty):
            side = "starts" if node == self.start else "ends"
            name = stop_name(instance, node)
            raise InputError(f"{name} has a penalty, but can't be optional: the route {side} there")
        rules = with_default_prices(instance, minimize, skip_penalty, late_penalty)
        if rules.penalties or rules.late or minimize != COST:
            penalties = {node: price for node, price in rules.penalties.items() if node not in ends}
            instance = under(instance, evolve(rules, penalties=penalties))
        route = evolve(self, instance=instance, minimize=minimize)
        _check_hours(route)
        if note := rules.windows and zone_note(rules.windows):
            notes = tuple(dict.fromkeys([*instance.notes, note]))
            route = evolve(route, instance=evolve(instance, notes=notes))
        return route

    @property
    def goal(self) -> str:
        """What the search minimises. From a fixed departure, the duration is the finish."""
        windows = self.instance.rules and self.instance.rules.windows
        is_fixed = windows and windows.leave_at is not None
        return FINISH if self.minimize == DURATION and is_fixed else self.minimize

    @property
    def unit(self) -> Unit | None:
        """Of the objective, and so of its penalties."""
        return objective_unit_of(self.instance, self.minimize)

    @property
    def time_unit(self) -> Unit | None:
        """Of the visits' times, and of lateness."""
        return time_unit_of(self.instance)

    @property
    def hours(self) -> Windows | None:
        """The stops' windows, by the same clock as `visits`."""
        windows = self.instance.rules and self.instance.rules.windows
        return clock_hours(windows, self.start) if windows else None

    @property
    def leaves_when_needed(self) -> bool:
        """Whether the times have dates, and none of them says when the route may leave."""
        hours = self.hours
        if not (hours and hours.origin) or hours.leave_at is not None:
            return False
        return self.start is None or bool(hours.earliest[self.start] == -np.inf)

    @property
    def serves_start(self) -> bool:
        """Whether the start is a job that takes time, and so is worked on like any other."""
        windows = self.instance.rules and self.instance.rules.windows
        if self.start is None or not windows or not self.instance.extras.serves_start:
            return False
        return bool(windows.service[self.start])

    @property
    def _has_own_depot(self) -> bool:
        """Whether node 0 of the tour problem is none of the user's stops."""
        return self.start is None or self.serves_start

    @property
    def _order(self) -> list[int]:
        """The user's node behind each node of the tour problem."""
        first = self.start or 0
        others = [node for node in range(self.instance.n) if node != first]
        return [first, first, *others] if self._has_own_depot else [first, *others]

    def as_tour_problem(self) -> Instance:
        """The start is the depot, and an open route returns to it for nothing.

        A free start gets a depot of its own, which is left for nothing too. An arc that would
        take the place of a fixed one is forbidden.
        """
        problem = weighted(self.with_all_arcs(), self.goal)
        if not (problem.rules and problem.rules.fixed):
            return problem
        allowed = problem.allowed.copy()
        problem.rules.fixed.drop_rivals(allowed)
        unrounded = None if problem.unrounded is None else problem.unrounded * allowed
        weights = problem.weights * allowed
        return evolve(problem, weights=weights, allowed=allowed, unrounded=unrounded)

    def with_all_arcs(self) -> Instance:
        """The tour problem, with its fixed arcs as rules alone."""
        problem = self._closed()
        if (rules := problem.rules) is None:
            return problem
        if self.open:
            rules = rules.without_return(self.start is None)
        if rules.late:
            rules = with_soft_deadlines(rules)
        if (windows := rules.windows) and (windows.shifts or windows.leave_at is not None):
            windows = from_the_departure(windows)
            if windows.shifts:
                windows = in_working_time(windows, problem)
            rules = evolve(rules, windows=windows)
        return problem if rules is problem.rules else evolve(problem, rules=rules)

    def _closed(self) -> Instance:
        instance, hours = self.instance, self.hours
        if instance.rules and hours is not instance.rules.windows:
            instance = evolve(instance, rules=evolve(instance.rules, windows=hours))
        if self.start == 0 and not (self.open or self.serves_start):
            return instance
        order = self._order
        problem = reordered(instance, order)
        if self.serves_start:
            problem = _with_depot_before_the_start(problem, self.open)
        if not self.open:
            return problem
        weights, allowed = problem.weights.copy(), problem.allowed.copy()
        unrounded = None if problem.unrounded is None else problem.unrounded.copy()
        allowed[:, 0] = True if self.end is None else np.equal(order, self.end)
        if self.start is None:
            allowed[0] = True
            problem = evolve(problem, labels=("the start", *(problem.labels or ())[1:]))
        allowed[0, 0] = False
        for costs in (weights, unrounded):
            if costs is not None:
                costs[:, 0] = 0
                if self.start is None:
                    costs[0] = 0
        return evolve(problem, weights=weights, allowed=allowed, unrounded=unrounded)

    def path_of(self, nodes: Sequence[int]) -> list[int]:
        """The user's stops in order, and the first again if the route returns to it."""
        return list(nodes) if self.open or len(nodes) == 1 else [*nodes, nodes[0]]

    def to_user(self, tour: Sequence[int]) -> list[int]:
        order = self._order
        return [order[node] for node in tour if node or not self._has_own_depot]

    def to_problem(self, nodes: Sequence[int]) -> list[int]:
        """The inverse of `to_user`, for an order that begins at the start. Nothing is checked."""
        places = {node: place for place, node in enumerate(self._order)}
        return [0] * self._has_own_depot + [places[node] for node in nodes]

    def from_user(self, stops: Sequence[Stop]) -> list[int]:
        """A user's own tour, checked against what was asked, as a tour of the tour problem."""
        tour = self.to_problem(self.checked_order(stops))
        if self.instance.rules:
            check_rules(self.with_all_arcs(), tour)
        return tour

    def checked_order(self, stops: Sequence[Stop]) -> list[int]:
        """A user's own tour as nodes from the start. It may still break a rule."""
        nodes = [find_stop(self.instance, stop) for stop in stops]
        if len(nodes) > 1 and nodes[0] == nodes[-1]:
            nodes.pop()
        visits = np.bincount(np.array(nodes, np.int64), minlength=self.instance.n)
        optional = list(self.instance.rules.penalties) if self.instance.rules else []
        visits[optional] = visits[optional].clip(1)
        if (visits != 1).any():
            node = int(np.flatnonzero(visits != 1)[0])
            raise InputError(
                f"a tour visits each of the {self.instance.n} stops once, and this one visits "
                f"{stop_name(self.instance, node)} {visits[node]} times"
            )
        if self.start is not None:
            nodes = starting_at(nodes, self.start)
        if self.end is not None and nodes[-1] != self.end:
            raise InputError(f"the tour doesn't end at {stop_name(self.instance, self.end)}")
        self.instance.tour_cost(nodes, open=self.open)
        return nodes

    def visits(self, nodes: Sequence[int]) -> list[Visit] | None:
        """The clock times at each of the user's stops, and at the return if there is one."""
        if not (self.instance.rules and self.instance.rules.windows):
            return None
        visits = visits_of(self.with_all_arcs(), self.to_problem(nodes), self.goal) or []
        visits = self.for_user(visits, len(nodes))
        if self._has_own_depot:  # it begins at its first stop, with no wait
            visits[0] = visits[0]._replace(arrival=visits[0].start)
        return visits

    def missed_deadlines(self, nodes: Sequence[int]) -> dict[int, float]:
        """The steps of the user's own route that miss a hard deadline, and by how much."""
        problem, tour = self.with_all_arcs(), self.to_problem(nodes)
        if not (problem.rules and problem.rules.windows):
            return {}
        delays = problem.rules.windows.missed_deadlines(trip_of(problem, tour))
        entries = self.for_user([None, *map(delays.get, [*tour[1:], 0])], len(nodes))
        return {step: delay for step, delay in enumerate(entries) if delay is not None}

    def time_off(self, nodes: Sequence[int]) -> list[tuple[float, float]]:
        """The pauses between shifts from the departure to the end, by the clock of `visits`."""
        hours = self.hours
        if not (hours and hours.shifts and (visits := self.visits(nodes))):
            return []
        return calendar_of(hours).pauses(visits[0].arrival, visits[-1].departure)

    def for_user(self, entries: list[_Entry], stops: int) -> list[_Entry]:
        """Of an entry for each stop of the tour problem and its return, those that users see."""
        return entries[self._has_own_depot :][: stops + (not self.open)]


def _check_hours(route: Route) -> None:
    """Refuse times that don't suit the route's start or its goal."""
    if (hours := route.hours) is None:
        return
    if any(gap[0] == route.start for gap in hours.gaps):
        raise InputError(
            f"the route starts at {stop_name(route.instance, route.start or 0)}, which can have "
            "only one window; or say when it leaves with --leave-at (leave_at=)"
        )
    if route.goal != DURATION:
        return
    instead = "minimize finish, or fix the departure with --leave-at (leave_at=)"
    if route.instance.rules and route.instance.rules.late:
        raise InputError(f"--minimize duration can't honour late penalties; {instead}")
    rules = route.with_all_arcs().rules if hours.shifts else None
    if rules and rules.windows and rules.windows.pauses and rules.windows.pauses.can_be_crossed:
        raise InputError(
            "--minimize duration can't honour shifts where a stop that opens after a pause "
            f"takes no time, and nor does a leg from it; give it a service time, {instead}"
        )


def _with_depot_before_the_start(problem: Instance, is_open: bool) -> Instance:
    """Make node 0, which is a copy of the start, the moment before its work and after the last.

    The start is then node 1: a stop like any other, with its own window and processing time.
    """
    rules = problem.rules
    assert rules and rules.windows and problem.labels
    if any(1 in edge for edge in rules.joined):
        raise InputError("a start with a processing time can't have a fixed edge")
    allowed = problem.allowed.copy()
    allowed[0], allowed[:, 1] = False, False
    allowed[0, 1] = allowed[1, 0] = True  # the second is for a route of the start alone
    latest, service = rules.windows.latest.copy(), rules.windows.service.copy()
    latest[0], service[0] = np.inf, 0
    windows = evolve(rules.windows, latest=latest, service=service)
    # In a cycle, the arc into the start is the one that closes it.
    fixed = [(a, 0 if b == 1 and not is_open else b) for a, b in rules.fixed]
    return evolve(
        problem,
        weights=problem.weights * allowed,
        allowed=allowed,
        unrounded=None if problem.unrounded is None else problem.unrounded * allowed,
        labels=("the start", *problem.labels[1:]),
        rules=evolve(rules, windows=windows, fixed=fixed),
    )


def as_posed(instance: Instance) -> Instance:
    """The tour problem behind the route that its file asks for, if it asks for one."""
    if instance.extras.unusual_ends is None and instance.rules is None:
        return instance
    for title in (instance.rules or Rules()).forbidding(Shortcut.FORMULATIONS):
        raise InputError(f"{instance.name} has {title}, which only solve can honour")
    return Route.of(instance, None, None, False, False).with_objective(COST).as_tour_problem()
