"""Walks through key stops, against all tours."""

from itertools import pairwise, permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp.bounds.lagrangian import timed_walks, walks
from cpsat_atsp.bounds.lagrangian.guide import least_by
from cpsat_atsp.bounds.lagrangian.state_space import StateSpace
from cpsat_atsp.bounds.lagrangian.timing import Timing
from cpsat_atsp.problem.rules.propagation import Propagation
from tests.matrices import seeds


def random_order(random, n):
    before = np.triu(random.rand(n, n) < 0.2, 1)
    for _ in range(n):
        before |= before @ before
    before[0] = False
    numbers = [0, *(1 + random.permutation(n - 1))]
    return before[np.ix_(numbers, numbers)]


@settings(max_examples=60)
@given(seed=seeds, n=st.integers(3, 7), is_compiled=st.booleans())
def test_no_light_tour_is_lost_and_all_keys_leave_only_tours(kernels, seed, n, is_compiled):
    random = np.random.RandomState(seed)
    before, weights = random_order(random, n), random.randint(1, 20, (n, n), dtype=np.int64)
    np.fill_diagonal(weights, walks.NO_WAY)
    tours = {
        tour: weights[tour[:-1], tour[1:]].sum()
        for tour in ((0, *rest, 0) for rest in permutations(range(1, n)))
        if not np.tril(before[np.ix_(tour[1:-1], tour[1:-1])]).any()
    }
    best = min(tours.values())
    most = best + random.randint(10)
    light = [tour for tour, weight in tours.items() if weight <= most]
    layers = StateSpace.without_keys(kernels[walks] if is_compiled else walks, n)
    for key in 1 + random.permutation(n - 1):
        layers = layers.with_key(key, before)
        other = random.choice(np.flatnonzero(layers.keys)[1:])
        fewer = layers.without_key(other)
        assert fewer.least_weight(weights.astype(np.int32)) <= best
        layers, guide, arcs, *_ = fewer.with_key(other, before).pruned(weights, most)
        assert guide.least <= best
        for tour in light:
            assert arcs[tour[:-1], tour[1:]].all()
            for way, stops, legs in (
                (guide, tour, weights),
                (guide.mirrored, tour[::-1], weights.T),
            ):
                layer, spent = 0, 0
                for a, b in pairwise(stops[:-1]):
                    spent += legs[a, b]
                    assert way.behind.least[layer, b] <= spent
                    assert way.ahead.least[layer, b] <= tours[tour] - spent
                    layer = way.moves[layer, b]
                    assert layer >= 0
    assert guide.least == best == tours[tuple(layers.least_walk(weights.astype(np.int32)))]
    assert set(zip(*np.nonzero(arcs), strict=True)) == {a for t in light for a in pairwise(t)}
    assert layers.pruned(weights, best - 1) is None


def starts_along(tour, known):
    times = [known.earliest[0]]
    for a, b in pairwise(tour):
        times.append(max(times[-1] + known.legs[a, b], known.earliest[b]))
    return np.array(times)


@settings(max_examples=150)
@given(
    seed=seeds,
    n=st.integers(3, 7),
    is_compiled=st.booleans(),
    labels=st.sampled_from([3, 20, 9999]),
    effort=st.sampled_from([0, 0.001, 1]),
    may_lose_room=st.booleans(),
)
def test_no_tour_on_time_is_lost_and_all_keys_leave_no_late_one(
    kernels, seed, n, is_compiled, labels, effort, may_lose_room
):
    random, before = np.random.RandomState(seed), np.zeros((n, n), bool)
    weights, legs = random.randint(1, 20, (2, n, n), dtype=np.int64)
    np.fill_diagonal(weights, walks.NO_WAY)
    witness = [0, *(1 + random.permutation(n - 1)), 0]
    earliest, latest = np.zeros((2, n), np.int64)
    latest[witness[1:]] = np.cumsum(legs[witness[:-1], witness[1:]])
    earliest[1:] = latest[1:] - random.randint(30, size=n - 1)
    latest += random.randint(30, size=n)
    known = Propagation(~before, before, earliest, latest, legs, legs, lambda: None)
    tours = {
        tour: weights[tour[:-1], tour[1:]].sum()
        for tour in ((0, *rest, 0) for rest in permutations(range(1, n)))
        if (starts_along(tour, known) <= latest[list(tour)]).all()
    }
    best, layers = min(tours.values()), StateSpace.without_keys(kernels[walks], n)
    most = best + random.randint(20)
    timing = Timing(kernels[timed_walks] if is_compiled else timed_walks, known, labels)
    for key in 1 + random.permutation(n - 1):
        pruned = layers.with_key(key, before).pruned(weights, most, timing, effort, may_lose_room)
        layers, guide, _, least, most = pruned
        if most < best:
            assert may_lose_room and least <= best
            return
        assert guide.least <= least <= best
        for tour in (tour for tour, weight in tours.items() if weight <= most):
            for way, stops, own, times in (
                (guide, tour, weights, starts_along(tour, known)),
                (guide.mirrored, tour[::-1], weights.T, starts_along(tour[::-1], known.mirrored)),
            ):
                layer, spent = 0, 0
                for (a, b), time in zip(pairwise(stops[:-1]), times[1:], strict=False):
                    spent += own[a, b]
                    assert least_by(way.behind, layer, b, time) <= spent
                    assert least_by(way.ahead, layer, b, -time) <= tours[tour] - spent
                    assert (layer := way.moves[layer, b]) >= 0
    if labels == 9999:
        walk = layers.least_walk(weights.astype(np.int32), timing, most)
        assert least == best == tours[tuple(walk)]
        assert layers.pruned(weights, best - 1, timing) is None
