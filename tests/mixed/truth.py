"""What a route is worth, by docs/rules.md, and the best route by brute force or by CP-SAT."""

import math
from itertools import permutations

from ortools.sat.python import cp_model

_MOST_FOR_BRUTE_FORCE = 5
_PARTS = 12  # of a unit, which make every late penalty whole
_ALWAYS = [(-math.inf, math.inf)]
_PARAMETERS = """
    num_workers: 1  absolute_gap_limit: 0  cp_model_probing_level: 0  symmetry_level: 0
    max_presolve_iterations: 1  auto_detect_greater_than_at_least_one_of: false
"""


class UnsettledError(Exception):
    """The reference ran out of time."""


def value(case, route):
    """The route's objective, which is infinite if it breaks a rule."""
    left_out = set(range(case.n)).difference(route)
    if len(route) + len(left_out) != case.n or left_out - case.penalties.keys():
        return math.inf
    if case.start not in (None, route[0]) or case.end not in (None, route[-1]):
        return math.inf
    legs = case.legs_of(route)
    if any(case.costs[a][b] is None for a, b in legs) or not set(case.fixed) <= set(legs):
        return math.inf
    if any((a, b) not in legs and (b, a) not in legs for a, b in case.joined):
        return math.inf
    if any(route.index(a) > route.index(b) for a, b in case.before):
        return math.inf
    paid = sum(case.penalties[stop] for stop in left_out)
    steps, earliest = _steps(case, route), first_departure(case)
    taken = _end(steps, earliest) - earliest
    if case.late and taken < math.inf:
        paid += _paid_for_lateness(case, route, steps, earliest)
    if case.goal == "cost":
        return paid + sum(case.costs[a][b] for a, b in legs) if taken < math.inf else math.inf
    if _may_leave_later(case) and taken < math.inf:
        taken = min(_end(steps, time) - time for time in _telling_departures(steps, earliest))
    return paid + taken


def _may_leave_later(case):
    return case.goal == "duration" and not case.leaves_at_once


def first_departure(case):
    return case.windows[case.start][0][0] if case.start in case.windows else 0


def _steps(case, route):
    """For each arrival, the travel time before it, its windows and its service."""
    arrivals = [(0, route[0])] if case.start is None else []
    arrivals += [(case.travel[a][b], b) for a, b in case.legs_of(route)]
    return [
        (
            leg,
            case.hard_windows(stop) if stop in case.windows else _ALWAYS,
            case.service.get(stop, 0) * (stop != case.start),
        )
        for leg, stop in arrivals
    ]


def _paid_for_lateness(case, route, steps, now):
    stops = route[:1] * (case.start is None) + [b for _, b in case.legs_of(route)]
    paid = 0
    for stop, step in zip(stops, steps, strict=True):
        now = _end([step], now)
        start = now - step[2]
        if start > case.due(stop):
            paid += case.late[stop] * (start - case.due(stop))
    return paid


def _end(steps, now):
    if not any(windows is not _ALWAYS for _, windows, _ in steps):
        return now + sum(leg + service for leg, _, service in steps)
    for leg, windows, service in steps:
        starts = (max(now + leg, opens) for opens, closes in windows if now + leg <= closes)
        now = min(starts, default=math.inf) + service
    return now


def _telling_departures(steps, earliest):
    """Some best departure is the earliest, or meets the end of a window with no wait before."""
    departures, elapsed = {earliest}, 0
    for leg, windows, service in steps:
        departures.update(limit - elapsed - leg for window in windows for limit in window)
        elapsed += leg + service
    return [time for time in departures if earliest <= time < math.inf]


def best_route(case, seconds=60):
    """None if there is no route. It raises `UnsettledError` if it needs more `seconds`."""
    return by_brute_force(case) if case.n <= _MOST_FOR_BRUTE_FORCE else by_cp_sat(case, seconds)


def by_brute_force(case):
    first = [] if case.start is None else [case.start]
    others = [stop for stop in range(case.n) if stop != case.start]
    sizes = range(len(others) - len(case.penalties), len(others) + 1)
    routes = [[*first, *rest] for size in sizes for rest in permutations(others, size)]
    best = min(filter(None, routes), key=lambda route: value(case, route))
    return best if value(case, best) < math.inf else None


def by_cp_sat(case, seconds):
    """With a model that shares nothing with the package's. The route is valued again."""
    model = _RouteModel(case)
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(_PARAMETERS)
    solver.parameters.max_time_in_seconds = seconds
    status = solver.solve(model.cp)
    assert status != cp_model.MODEL_INVALID, model.cp.validate()
    if status == cp_model.INFEASIBLE:
        return None
    if status != cp_model.OPTIMAL:
        raise UnsettledError
    following = {a: b for (a, b), is_used in model.arcs.items() if solver.value(is_used)}
    route = [following[case.n]]
    while following[route[-1]] != case.n:
        route.append(following[route[-1]])
    objective = solver.value(model.objective)
    assert _PARTS * value(case, route) == objective, "the two references differ"
    return route


class _RouteModel:
    """A circuit through the stops and node n, which comes before the first and after the last."""

    def __init__(self, case):
        self._case, self.cp = case, cp_model.CpModel()
        n, start = case.n, case.start
        stops = range(n)
        inner = [(a, b) for a in stops for b in stops if a != b != start]
        self._inner = self._switches((a, b) for a, b in inner if case.costs[a][b] is not None)
        self._firsts = self._switches(k for k in stops if start in (None, k))
        self._lasts = self._switches(filter(self._may_be_last, stops))
        self._skips = self._switches(case.penalties)
        self.arcs = self._inner | {(k, k): switch for k, switch in self._skips.items()}
        self.arcs |= {(n, k): switch for k, switch in self._firsts.items()}
        self.arcs |= {(k, n): switch for k, switch in self._lasts.items()}
        self.cp.add_circuit([(a, b, switch) for (a, b), switch in self.arcs.items()])
        if len({a for a, _ in self.arcs}) <= n:  # the circuit would leave such a stop out
            self.cp.add_bool_or([])
        self._legs = dict(self._inner)
        if not case.is_open:
            self._legs |= {(k, start): switch for k, switch in self._lasts.items() if k != start}
        self._state_pairs()
        self._paid_for_lateness = 0
        taken = self._time_taken() if case.goal != "cost" or case.windows else None
        cost = sum(case.costs[a][b] * switch for (a, b), switch in self._legs.items())
        paid = sum(case.penalties[k] * switch for k, switch in self._skips.items())
        self.objective = _PARTS * (paid + (cost if case.goal == "cost" else taken))
        self.objective += self._paid_for_lateness
        self.cp.minimize(self.objective)

    def _switches(self, keys):
        return {key: self.cp.new_bool_var("") for key in keys}

    def _may_be_last(self, stop):
        case = self._case
        if case.is_open:
            return case.end in (None, stop)
        return stop == case.start or case.costs[stop][case.start] is not None

    def _state_pairs(self):
        case, cp = self._case, self.cp
        for ways in [[arc] for arc in case.fixed] + [[edge, edge[::-1]] for edge in case.joined]:
            cp.add_bool_or([self._legs[arc] for arc in ways if arc in self._legs])
        if not case.before:
            return
        places = [cp.new_int_var(0, case.n - 1, "") for _ in range(case.n)]
        for stop, switch in self._firsts.items():
            cp.add(places[stop] == 0).only_enforce_if(switch)
        for (a, b), switch in self._inner.items():
            cp.add(places[b] == places[a] + 1).only_enforce_if(switch)
        for a, b in case.before:
            cp.add(places[a] < places[b])

    def _time_taken(self):
        case, cp, travel = self._case, self.cp, self._case.travel
        service = [case.service.get(k, 0) * (k != case.start) for k in range(case.n)]
        busy = sum(travel[a][b] * switch for (a, b), switch in self._legs.items())
        busy += sum(length * (1 - self._skips.get(k, 0)) for k, length in enumerate(service))
        if not case.windows:
            return busy
        earliest = first_departure(case)
        last_opening = max(earliest, *(w[0] for own in case.windows.values() for w in own))
        longest = sum(max(leg or 0 for leg in row) for row in travel)
        horizon = last_opening + longest + sum(service)
        leaves = cp.new_int_var(earliest, last_opening if _may_leave_later(case) else earliest, "")
        ends = cp.new_int_var(earliest, horizon, "")
        starts = [cp.new_int_var(earliest, horizon, "") for _ in range(case.n)]
        for stop in case.windows:
            windows = case.hard_windows(stop)
            spans = [[max(opens, earliest), min(closes, horizon)] for opens, closes in windows]
            hours = cp_model.Domain.from_intervals([k for k in spans if k[0] <= k[1]])
            is_served = [~self._skips[stop]] if stop in self._skips else []
            if stop != case.start:
                cp.add_linear_expression_in_domain(starts[stop], hours).only_enforce_if(is_served)
            elif not case.is_open:  # the start's closing limits only a return
                cp.add_linear_expression_in_domain(ends, hours)
            if case.due(stop) < horizon and not (stop == case.start and case.is_open):
                late = cp.new_int_var(0, horizon - case.due(stop), "")
                served = ends if stop == case.start else starts[stop]
                cp.add(late >= served - case.due(stop)).only_enforce_if(is_served)
                self._paid_for_lateness += int(_PARTS * case.late[stop]) * late
        for stop, switch in self._firsts.items():
            cp.add(starts[stop] >= leaves).only_enforce_if(switch)
        for (a, b), switch in self._inner.items():
            cp.add(starts[b] >= starts[a] + service[a] + travel[a][b]).only_enforce_if(switch)
        for stop, switch in self._lasts.items():
            home = 0 if case.is_open or stop == case.start else travel[stop][case.start]
            cp.add(ends >= starts[stop] + service[stop] + home).only_enforce_if(switch)
        cp.add(ends - leaves >= busy)
        return ends - leaves
