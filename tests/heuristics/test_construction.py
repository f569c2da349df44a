from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cpsat_atsp import Instance, evaluate, generate
from cpsat_atsp.heuristics.construction.building import first_route
from cpsat_atsp.heuristics.construction.windows import preferred_windows
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.recreator import Recreator
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from tests.heuristics.test_recreator import rules_that_the_given_order_obeys


def built(instance, end=None):
    route = Route.of(instance, 0, end, False, False).with_objective("cost", None)
    return first_route(route.as_tour_problem(), 0, lambda: None)


@pytest.mark.parametrize("kind", ["chain", "slots", "two windows", "lateness", "prizes"])
def test_the_first_route_obeys_each_kind_of_rule(kind):
    plain = generate("road", 120)
    instance = plain.with_rules(**rules_that_the_given_order_obeys(plain, kind))
    tour = built(instance)
    assert evaluate(instance, tour).violations == []
    assert 1 < len(tour) < 120 if kind == "prizes" else len(tour) == 120


@pytest.mark.parametrize("end", [None, 17])
def test_it_keeps_fixed_arcs_and_edges_among_other_rules(end):
    plain = under(generate("road", 60), Rules(joined=[(30, 8), (30, 2)]))
    fixed = [(0, 41), (41, 5), (20, 11), (11, 50)] + [(33, 0)] * (end is None)
    limit = 4 * int(plain.weights.max())
    instance = plain.with_rules(
        fixed=fixed, before=[(50, 3), (3, 8), (44, 20)], windows={11: (limit, None), 7: (0, limit)}
    )
    assert evaluate(instance, built(instance, end), end=end).violations == []


def in_strips(n, slots, offset=None):
    """Each stop has the slot in which a route in strips reaches it, and another one."""
    random = np.random.RandomState(0)
    points = random.randint(0, 10_000, (n, 2))
    strips = points[:, 0] * round((n / 3) ** 0.5) // 10_000
    points = points[np.lexsort((points[:, 1] * (-1) ** strips, strips))]
    costs = cdist(points, points).round()
    arrivals = np.cumsum(costs.diagonal(1))
    width = arrivals[-1] // slots + 1
    own = arrivals // width
    other = (own + (offset or random.randint(2, slots - 1, n - 1))) % slots
    windows = {
        stop: [(k * width, k * width + width) for k in sorted(pair)]
        for stop, pair in enumerate(zip(own, other, strict=True), 1)
    }
    return Instance.from_matrix(costs).with_rules(windows=windows), own * width


@pytest.mark.parametrize("offset", [None, 3])  # with which whole districts have the same choice
def test_a_stop_prefers_the_window_in_which_its_neighbours_are_served(offset):
    instance, planted = in_strips(300, 6, offset)
    windows = preferred_windows(instance.timetable, [], 0.8)
    is_alone = np.diff(windows.first)[1:] == 1
    assert np.mean(is_alone & (windows.opens[windows.first[1:-1]] == planted)) > 0.9


def test_ruin_and_recreate_places_the_stops_that_it_left_out(kernels):
    instance, _ = in_strips(400, 20)
    part = built(instance)
    assert len(part) < 400
    search = Recreator(instance, 0)
    search.kernels = kernels[insertion]
    search.start_from(part)
    list(search.get_on_time(20_000, 200))
    assert evaluate(instance, search.best).violations == []


def test_stops_after_one_that_finds_no_place_stay_out():
    instance = generate("road", 10).with_rules(
        before=list(pairwise([4, 2, 7, 5])), windows={2: (0, 0)}
    )
    assert sorted(built(instance)) == [0, 1, 3, 4, 6, 8, 9]
