"""Branching on the departure, against optima that were found another way."""

import math
from collections import Counter

import pytest

from cpsat_atsp.bounds.dp import departures
from cpsat_atsp.bounds.dp.beam_search import BeamSearch
from cpsat_atsp.bounds.dp.departures import DepartureSearch
from cpsat_atsp.strategies.exact.bounders import DynamicProgramming
from cpsat_atsp.strategies.exact.walk_bounder import LagrangianBound
from tests.differential import check

pytestmark = pytest.mark.usefixtures("kernels")
STAGE = "departure ranges"
FREE_DEPARTURE = {
    "mode": "narrow beams",
    "goal": "duration",
    "optional stops": "none",
    "late penalties": "none",
    "stops": "6 to 9",
    "planted route": True,
    "workers": 1,
}


@pytest.fixture
def splits(monkeypatch):
    """Leave the proof to the ranges, and count how many take the place of each that stays open."""
    monkeypatch.setattr(DynamicProgramming, "steps", lambda self: iter(()))
    monkeypatch.setattr(DynamicProgramming, "glance", lambda self: iter(()))
    monkeypatch.setattr(LagrangianBound, "components", lambda self: [])
    counts, successors = Counter(), DepartureSearch._successors

    def counted(self, part):
        found = successors(self, part)
        counts[len(found)] += 1
        # Most best routes have several best departures, so losing one seldom loses the optimum.
        ends = sorted(end for each in found for end in (each.first, each.last + 1))
        assert (ends[0], ends[-1]) == (part.first, part.last + 1)
        assert ends[1:-1:2] == ends[2::2]
        return found

    monkeypatch.setattr(DepartureSearch, "_successors", counted)
    return counts


@pytest.mark.parametrize("cases", [15, pytest.param(300, marks=pytest.mark.long)])
def test_the_ranges_keep_the_optimum(splits, cases):
    reached = Counter()
    for seed in range(cases):
        chosen = {"windows": ("one each", "several")[seed % 2], "decoy": (1, 1, 20)[seed % 3]}
        reached += check(seed, **FREE_DEPARTURE, **chosen).successes
    assert reached[STAGE] > cases // 5
    assert splits[2] > 0


def test_no_departure_is_lost_between_two_halves(splits, monkeypatch):
    """Labels help only with a single departure here, so that each range is halved to the end."""
    least_cost = BeamSearch.least_cost

    def only_for_one(self, kernels, width, backwards, last_departure):
        if last_departure > self._forwards.known.earliest[0]:
            return -math.inf
        return (yield from least_cost(self, kernels, width, backwards, last_departure))

    monkeypatch.setattr(BeamSearch, "least_cost", only_for_one)
    monkeypatch.setattr(departures, "_MOST_RANGES", 1000)
    for seed in range(15):
        check(seed, **FREE_DEPARTURE, windows="one each", unit="whole", shifts=False, decoy=1)
    assert splits[2] > 10
