"""The tree by periods, alone, on days with opening hours and more stops than fit."""

import math
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from attrs import evolve

from cpsat_atsp import Instance, read_instance, solve
from cpsat_atsp.bounds.periods.boundaries import first_boundaries, missing_boundary
from cpsat_atsp.bounds.periods.nodes import PeriodNode
from cpsat_atsp.bounds.periods.rows import RunRow
from tests.differential import (
    DP,
    MODES,
    NODES,
    PERIODS,
    WALKS,
    assert_right,
    forced,
    instance_of,
    without,
)
from tests.mixed.cases import Case
from tests.mixed.truth import by_brute_force, value

ALL_DAY, LUNCH, LATE = [(30, 570)], [(30, 270), (330, 570)], [(90, 300), (360, 630)]
MORNING, AFTERNOON = [(30, 210)], [(330, 570)]
HOURS = ALL_DAY, LUNCH, LUNCH, LATE, MORNING, AFTERNOON


def full_day(seed, n=10, penalty=150, reach=110):
    random = np.random.RandomState(seed)
    points = random.randint(0, reach, (n, 2))
    costs = np.hypot(*(points[:, None] - points).T).round().astype(int)
    costs += random.randint(0, 9, (n, n))
    case = Case(costs.tolist(), windows={0: [(0, 570)]})
    for stop in range(1, n):
        case.windows[stop] = HOURS[random.randint(len(HOURS))]
        case.service[stop] = int(random.randint(10, 40))
        if penalty:
            case.penalties[stop] = penalty
    return case


def optimum(case):
    """By every set of stops and last stop, with each cost and time that no other beats."""
    stops = range(1, case.n)
    labels = {(frozenset(), 0): {(0, 0)}}
    for size in stops:
        for served in map(frozenset, combinations(stops, size)):
            for last in served:
                labels[served, last] = labels_for(case, labels, served, last)
    best = math.inf
    for (served, last), own in labels.items():
        skipping = sum(case.penalties.get(stop, math.inf) for stop in stops if stop not in served)
        home = case.costs[last][0] if served else 0
        costs = [cost + home for cost, time in own if time + home <= case.windows[0][0][1]]
        best = min(best, min(costs, default=math.inf) + skipping)
    return best


def labels_for(case, labels, served, last):
    found, others = [], served - {last}
    for previous in others or [0]:
        leg = case.costs[previous][last]
        for cost, time in labels[others, previous]:
            starts = [max(a, time + leg) for a, b in case.windows[last] if time + leg <= b]
            found += [(cost + leg, start + case.service[last]) for start in starts[:1]]
    kept = []
    for cost, time in sorted(found):
        if not kept or time < kept[-1][1]:
            kept.append((cost, time))
    return kept


def solved_rightly(case, workers=1, decoy=1):
    best = optimum(case)
    with forced(MODES["periods"], best + decoy):
        result = solve(instance_of(case), workers=workers)
    assert_right(case, result, best)
    assert result.status == ("infeasible" if best == math.inf else "optimal")
    return result


def test_it_proves_the_optimum_of_full_days():
    reached = Counter()
    for seed in range(9):
        result = solved_rightly(
            full_day(seed, n=9, reach=125), 1 + seed % 2, decoy=(1, 200, math.inf)[seed % 3]
        )
        reached[result.proven_by] += 1
        reached["further boundaries"] += result.stats.get("periods", {"calls": 1})["calls"] > 1
        reached["branching"] += "period branching" in result.stats
    assert min(reached[PERIODS], reached["further boundaries"], reached["branching"]) >= 3, reached


@pytest.mark.long
def test_it_shows_that_a_day_is_slightly_too_full():
    results = [solved_rightly(full_day(seed, penalty=0, reach=75)) for seed in range(12)]
    endings = {(each.status, each.proven_by) for each in results}
    assert {("infeasible", PERIODS), ("optimal", PERIODS)} <= endings


@pytest.mark.parametrize("goal", ["finish", "duration"])
def test_it_bounds_a_goal_in_time(goal):
    provers = Counter()
    for seed in range(10):
        case = evolve(full_day(seed, n=7, reach=170), goal=goal)
        best = value(case, by_brute_force(case))
        with forced(MODES["periods"], best + 1):
            result = solve(instance_of(case), minimize=goal, workers=1, time_limit=0.3)
        assert_right(case, result, best)
        provers[result.proven_by] += 1
    assert provers[PERIODS] >= 3, provers


@pytest.mark.parametrize("bug", ["a short period", "a lost child"])
def test_a_planted_bug_is_caught(bug, monkeypatch):
    child = PeriodNode.child

    def lost_if_more(node, last, start):
        own = child(node, last, start)
        return evolve(own, bound=math.inf) if start.rows[-1].sign > 0 else own

    if bug == "a lost child":
        monkeypatch.setattr(PeriodNode, "child", lost_if_more)
    else:
        monkeypatch.setattr(RunRow, "least", property(lambda row: 5 - row.largest))
    with pytest.raises((AssertionError, ArithmeticError)):
        for seed in range(30):
            solved_rightly(full_day(seed))


def timetable(hours):
    times = np.full((len(hours) + 1,) * 2, 100)
    return Instance.from_matrix(times).with_rules(windows=[(0, 570), *hours]).timetable


def test_the_first_boundaries_are_those_that_many_stops_share():
    table = timetable([ALL_DAY] * 10 + [LUNCH] * 10 + [MORNING, AFTERNOON] * 3 + [LATE])
    assert first_boundaries(table, 3.3).tolist() == [211, 271, 330]
    assert first_boundaries(table, 99).tolist() == [90, 211, 271, 301, 330, 360]
    assert first_boundaries(timetable([ALL_DAY] * 3), 99).tolist() == []


def test_a_late_route_names_the_boundary_that_hides_it():
    table = timetable([ALL_DAY, AFTERNOON, MORNING])
    none = np.array([], int)
    assert missing_boundary([0, 3, 1, 2], table, none) is None  # it is on time
    assert missing_boundary([0, 2, 3, 1], table, none) == 330
    assert missing_boundary([0, 1, 2, 3], table, none) == 330
    assert missing_boundary([0, 1, 2, 3], table, np.array([330])) == 211
    assert missing_boundary([0, 1, 2, 3], table, np.array([211, 330])) is None  # it shows


@pytest.mark.usefixtures("kernels")
def test_a_full_day_of_30_stops_is_proven(data):
    day = read_instance(data / "plans/day32.times.csv", stops=data / "plans/day32.stops.csv")
    result = solve(day, skip_penalty=3600, workers=2, time_limit=120)
    assert (result.status, result.proven_by) == ("optimal", PERIODS)
    travel = sum(day.costs[a, b] for a, b in pairwise([*result.tour, 0]))
    assert result.objective == travel + 3600 * (day.n - len(result.tour))


@pytest.mark.usefixtures("kernels")
def test_a_day_that_is_too_full_says_so_and_logs_only_its_own_search(capfd):
    day = instance_of(full_day(1, n=19, penalty=0, reach=26))
    with forced(without({DP, WALKS, NODES, "tree"}), math.inf):
        result = solve(day, workers=2, log=True)
    assert (result.status, result.proven_by) == ("infeasible", PERIODS)
    assert "can't all be served within their hours" in result.message
    *earlier, last = capfd.readouterr().err.splitlines()
    assert last.endswith(f"proven that there is no route, by {PERIODS}")
    assert earlier and all("better bound" in line for line in earlier)
