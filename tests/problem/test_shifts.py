"""Shifts and the time of departure, against a route that is walked through hour by hour."""

import math
from datetime import datetime, timedelta
from itertools import pairwise, permutations
from random import Random

import pytest
from attrs import Factory, define

from cpsat_atsp import InputError, Instance, compare, evaluate, solve
from cpsat_atsp.problem.inputs.stated_windows import StatedWindow
from cpsat_atsp.problem.measures.shifts import Shifts
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.travel_times import with_timing

pytestmark = pytest.mark.usefixtures("kernels")

FRIDAY = datetime(2027, 1, 8)
PATTERNS = {  # whether work goes on in this hour of this weekday
    "08:00-12:00, 14:00-17:00": lambda day, hour: 8 <= hour < 12 or 14 <= hour < 17,
    "Mon-Fri 09:00-12:00, 15:00-17:00": lambda day, hour: day < 5 and hour in (9, 10, 11, 15, 16),
    "Fri-Sun 22:00-02:00; Fri 10-13": lambda day, hour: (
        (day >= 4 and hour >= 22)
        or (day in (5, 6, 0) and hour < 2)
        or (day == 4 and 10 <= hour < 13)
    ),
}


@define
class Plan:
    """In whole hours from Friday's midnight. Stop 0 is the start."""

    pattern: str
    legs: list
    leaves: int
    goal: str
    is_open: bool
    service: dict = Factory(dict)
    windows: dict = Factory(dict)
    finishing: set = Factory(set)  # the stops whose work must be done within their window
    late: dict = Factory(dict)

    def works(self, hour):
        return PATTERNS[self.pattern]((4 + hour // 24) % 7, hour % 24)

    def worked(self, first, last):
        return sum(map(self.works, range(first, last)))

    def after(self, now, work):
        while work:
            work -= self.works(now)
            now += 1
        return now

    def may_start(self, stop, now):
        if not (self.works(now) or self.works(now - 1)):
            return False
        windows = self.windows.get(stop, [(-math.inf, math.inf)])
        if stop in self.late and now >= windows[-1][0]:
            return True
        return any(opens <= now and self.counts(stop, now) <= closes for opens, closes in windows)

    def counts(self, stop, start):
        """The moment that a deadline is about."""
        return self.after(start, self.service[stop]) if stop in self.finishing else start

    def value(self, route):
        now, paid = self.leaves, 0
        path = route if self.is_open else [*route, 0]
        for before, stop in pairwise(path):
            now = self.after(now, self.legs[before][stop])
            if stop:
                starts = (hour for hour in range(now, now + 200) if self.may_start(stop, hour))
                if (now := next(starts, None)) is None:
                    return math.inf
                if stop in self.late:
                    due = self.windows[stop][-1][1]
                    paid += self.late[stop] * self.worked(due, self.counts(stop, now))
                now = self.after(now, self.service[stop])
        cost = sum(self.legs[a][b] for a, b in pairwise(path))
        return paid + (cost if self.goal == "cost" else self.worked(self.leaves, now))


def drawn_plan(seed):
    random, n = Random(seed), 5
    legs = [[random.choice([0, 0, 1, 1, 2]) for _ in range(n)] for _ in range(n)]
    pattern, goal = random.choice([*PATTERNS]), random.choice(["cost", "finish"])
    plan = Plan(pattern, legs, random.randint(6, 13), goal, random.random() < 0.5)
    for stop in range(1, n):
        plan.service[stop] = random.choice([0, 0, 1, 2])
        opens = random.choice([0, 0, random.randint(6, 24)])
        closes = max(opens, random.choice([12, 13, 14, 17, 23, 26, 34, 60, 90]))
        plan.windows[stop] = [(opens, closes)]
        if random.random() < 0.3:
            plan.finishing.add(stop)
        elif random.random() < 0.5:
            reopens = closes + random.randint(1, 12)
            plan.windows[stop].append((reopens, reopens + random.choice([0, 2, 70])))
        if random.random() < 0.3:
            plan.late[stop] = random.choice([0.5, 1, 3])
    return around_a_pause(random, plan) if seed % 3 == 0 else plan


def around_a_pause(random, plan):
    """Stops that take no time, and that open or close where work pauses from 12:00 to 14:00."""
    plan.pattern, plan.leaves = "08:00-12:00, 14:00-17:00", 10
    morning, afternoon = (0, 12), (random.choice([13, 14]), 40)
    for stop in plan.windows:
        plan.service[stop] = 0
        plan.windows[stop] = random.choice([[morning], [afternoon], [morning, (15, 40)]])
    return plan


def at(hour):
    return FRIDAY + timedelta(hours=hour)


def hour_of(text):
    return round((datetime.fromisoformat(text) - FRIDAY) / timedelta(hours=1))


def instance_of(plan):
    instance = Instance.from_matrix(plan.legs).with_rules(service=plan.service, time_unit="hours")
    windows = [
        StatedWindow(stop, at(opens), at(closes), "", stop in plan.finishing, group=stop)
        for stop, own in plan.windows.items()
        for opens, closes in own
    ]
    instance = with_timing(instance, windows, {}, None, None)
    return instance.with_rules(shifts=plan.pattern, late_penalties=plan.late)


def assert_keeps_to_the_clock(plan, result):
    now = plan.leaves
    for before, stop, times in zip(result.tour, result.tour[1:], result.schedule[1:], strict=False):
        arrival, start, departure = (hour_of(times[k]) for k in ("arrival", "start", "departure"))
        assert now <= arrival <= start <= departure
        assert plan.worked(now, arrival) == plan.legs[before][stop]
        assert times["waiting"] == f"{plan.worked(arrival, start):02}:00"
        assert plan.may_start(stop, start)
        assert departure == plan.after(start, plan.service[stop])
        now = departure


def check_plan(seed):
    """True if it has a route."""
    plan = drawn_plan(seed)
    instance = instance_of(plan)
    options = {"open": plan.is_open, "minimize": plan.goal, "leave_at": at(plan.leaves)}
    values = {rest: plan.value([0, *rest]) for rest in permutations(range(1, len(plan.legs)))}
    for rest in Random(seed).sample(sorted(values), 3):
        own = evaluate(instance, [0, *rest], **options)
        assert (math.inf if own.violations else own.objective) == values[rest], (seed, rest)
    result, best = solve(instance, workers=1, **options), min(values.values())
    if best == math.inf:
        assert result.status == "infeasible", seed
        return False
    assert (result.status, result.objective) == ("optimal", best), seed
    assert_keeps_to_the_clock(plan, result)
    return True


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 300), marks=pytest.mark.long)])
def test_routes_under_shifts_match_a_walk_through_the_hours(seeds):
    with_a_route = sum(map(check_plan, seeds))
    assert len(seeds) / 4 < with_a_route < len(seeds)


def with_lunch(legs, **rules):
    instance = Instance.from_matrix(legs, labels="DABC"[: len(legs)])
    return instance.with_rules(shifts="08:00-12:00, 12:30-17:00", time_unit="minutes", **rules)


def times_at(result, step):
    return [result.schedule[step][key] for key in ("arrival", "start", "departure")]


def test_work_pauses_over_lunch_and_the_goal_counts_working_time():
    result = solve(with_lunch([[0, 200], [30, 0]], service={"A": 60}), minimize="finish")
    assert times_at(result, 0) == ["08:00"] * 3
    assert times_at(result, 1) == ["11:20", "11:20", "12:50"]
    assert (result.objective, times_at(result, 2)[0]) == (290, "13:20")


def test_the_time_off_is_given_in_clock_time():
    route = Route.of(with_lunch([[0, 500], [30, 0]]), None, None, False, False)
    assert route.time_off([0, 1]) == [(720, 750), (1020, 1920)]


def test_a_window_wholly_between_two_shifts_is_of_no_use():
    instance = with_lunch([[0, 10], [10, 0]], windows={"A": ("12:05", "12:25")})
    result = solve(instance)
    assert result.status == "infeasible" and "A is open only outside" in result.message
    assert solve(instance, skip_penalty=99).skipped == [1]
    assert times_at(solve(instance, late_penalty=1), 1) == ["08:10", "12:30", "12:30"]


@pytest.mark.parametrize(("closes", "start"), [("12:00", "12:00"), ("15:00", "12:30")])
def test_service_starts_at_the_end_of_a_shift_only_if_it_must(closes, start):
    instance = with_lunch([[0, 240], [1, 0]], windows={"A": (None, closes)}, service={"A": 10})
    assert times_at(solve(instance), 1) == ["12:00", start, "12:40"]


def test_no_route_gets_back_to_before_a_pause():
    legs = [[0, 1, 50], [50, 0, 0], [1, 0, 0]]
    instance = with_lunch(legs, windows={"A": ("12:30", None), "B": (None, "12:00")})
    assert evaluate(instance, [*"DAB"]).violations == ["B closes at 12:00, and the tour has 12:30"]
    assert solve(instance).labels == [*"DBA"]
    with pytest.raises(InputError, match="duration can't honour shifts where"):
        solve(instance, minimize="duration")


def test_a_night_shift_meets_the_early_hours_on_the_next_day():
    instance = Instance.from_matrix([[0, 60], [60, 0]]).with_rules(
        windows={1: ("02:00", "03:00")}, shifts="22:00-06:00", time_unit="minutes"
    )
    result = solve(instance)
    assert times_at(result, 0)[0] == "22:00"
    assert times_at(result, 1) == ["23:00", "26:00", "26:00"]


def test_shifts_follow_the_summer_time_of_their_zone():
    """The night of 27 to 28 March 2027 is an hour short in Berlin."""
    instance = Instance.from_matrix([[0, 6], [1, 0]]).with_rules(
        windows={0: ("2027-03-27 22:00+01:00", "2027-03-30 00:00+02:00")}, time_unit="hours"
    )
    with pytest.raises(InputError, match="several offsets"):
        solve(instance.with_rules(shifts="22:00-04:00"))
    result = solve(instance.with_rules(shifts="22:00-04:00 Europe/Berlin"), minimize="finish")
    assert times_at(result, 1)[0] == "2027-03-28 23:00+02:00"
    assert result.objective == 7


def test_the_departure_takes_the_place_of_the_start_s_opening_hours():
    hours = {0: [("06:00", "07:00"), ("09:00", "12:00")]}
    instance = Instance.from_matrix([[0, 30], [30, 0]]).with_rules(
        windows=hours, time_unit="minutes"
    )
    assert times_at(solve(instance, leave_at="08:00"), 2)[0] == "09:00"
    assert times_at(solve(instance, leave_at="2027-01-04 08:00"), 2)[0] == "2027-01-04 09:00"
    assert solve(instance, leave_at="11:30").status == "infeasible"


@pytest.mark.long
def test_formulations_are_compared_under_shifts_too():
    legs = [[0, 100, 230], [200, 0, 150], [10, 5, 0]]
    instance = with_lunch(legs, windows={"B": (None, "12:20")})
    (result,) = compare([instance], ["mtz"], workers=1)
    assert result.objective == 435
    assert instance.checksum != instance.with_rules(shifts="08:00-17:00").checksum


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("monday to FRIDAY 6-22", "Mon-Fri 06:00-22:00"),
        ("Mo,We 8am-12pm; Sat: 9:00\N{EN DASH}13:00", "Mon 8-12, Wed 8-12, Sat 9-13"),
        ("Sun 22:00-06:00", "Sun 22:00-24:00, Mon 00:00-06:00"),
        ("Mon-Sun 06:00-14:00, 14:00-22:00", "daily 06:00-22:00"),
        ("Sat-Mon 00:00-00:00", "Sat, Sun, Mon 0-24"),
    ],
)
def test_shifts_may_be_written_in_several_ways(text, plain):
    assert Shifts.of(text).spans == Shifts.of(plain).spans


@pytest.mark.parametrize(
    ("rules", "options", "cause"),
    [
        ({"shifts": "Mon-Fri"}, {}, "ends without hours"),
        ({"shifts": "06:00-22:00 Mon-Fri"}, {}, "ends without hours"),
        ({"shifts": "Mon-Fry 06:00-22:00"}, {}, "'fry' is no day"),
        ({"shifts": "9-5"}, {}, "write it as 09:00-17:00"),
        ({"shifts": "06:00-22:61"}, {}, "'22:61' is no time"),
        ({"shifts": "25:00-26:00"}, {}, "begins before 24:00"),
        ({"shifts": 8}, {}, "shifts are text"),
        ({"shifts": "8-17 Europe/Nowhere"}, {}, "no time zone"),
        ({"shifts": "8-17 Europe/Berlin"}, {"leave_at": "2027-01-04 06:00"}, "name a zone"),
        ({"shifts": "Mon-Fri 8-17"}, {}, "no time has a date"),
        ({"shifts": "8-17", "time_unit": None}, {}, "--time-unit"),
        ({"windows": {1: ("2027-01-04", "2027-01-09")}}, {"leave_at": "06:00"}, "needs one"),
        ({}, {"leave_at": "soon"}, "--leave-at: 'soon'"),
    ],
)
def test_times_that_can_t_be_read_or_placed_are_refused(rules, options, cause):
    with pytest.raises(InputError, match=cause):
        instance = Instance.from_matrix([[0, 1], [1, 0]])
        solve(instance.with_rules(**{"time_unit": "minutes"} | rules), **options)
