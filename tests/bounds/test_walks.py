"""Walks through key stops, against all tours and against dynamic programming."""

import math
from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp import Instance
from cpsat_atsp.bounds import extension, refiner, walk_prices, walks
from cpsat_atsp.bounds.cutter import Cutter, Separator
from cpsat_atsp.bounds.layers import Layers
from cpsat_atsp.bounds.programme import Programme
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.ordered_reduction import OrderedReduction
from tests.matrices import KINDS, seeds
from tests.ruled import drawn, optimum_under_precedences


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
    before, weights = random_order(random, n), random.randint(1, 20, (n, n))
    np.fill_diagonal(weights, walks.NO_WAY)
    tours = {
        tour: weights[tour[:-1], tour[1:]].sum()
        for tour in ((0, *rest, 0) for rest in permutations(range(1, n)))
        if not np.tril(before[np.ix_(tour[1:-1], tour[1:-1])]).any()
    }
    best = min(tours.values())
    most = best + random.randint(10)
    light = [tour for tour, weight in tours.items() if weight <= most]
    layers = Layers.without_keys(kernels[walks] if is_compiled else walks, n)
    for key in 1 + random.permutation(n - 1):
        layers, guide, arcs = layers.with_key(key, before).pruned(weights, most)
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
                    assert way.behind[layer, b] <= spent <= tours[tour] - way.ahead[layer, b]
                    layer = way.moves[layer, b]
                    assert layer >= 0
    assert guide.least == best == tours[tuple(layers.least_walk(weights.astype(np.int32)))]
    assert set(zip(*np.nonzero(arcs), strict=True)) == {a for t in light for a in pairwise(t)}
    assert layers.pruned(weights, best - 1) is None


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seed=seeds, n=st.integers(9, 12), excess=st.sampled_from([1, 20]))
def test_every_stage_and_pass_keeps_the_optimum(kernels, kind, seed, n, excess):
    """The tracker believes in a tour just above the optimum, so that any overreach shows."""
    case = drawn(seed, n, kind, "before")
    best = optimum_under_precedences(case)
    tracker = Tracker(Instance.from_matrix(case.costs).with_rules(**case.rules))
    if best == math.inf or not tracker.instance.rules:
        return
    reduction, offer = OrderedReduction(tracker, 0), tracker.offer
    tracker.cost, tracker.offer = best + excess * reduction.graph.unit, lambda tour: False
    reduction.bound()
    graph, implied = reduction.graph, reduction.implied
    separator = Separator(0, tracker.clock, implied)
    cutter = Cutter(graph, reduction.annealer.order, [], reduction.lp.support[:2], separator)
    cutter.advance(1, 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(refiner, "_FIRST_LAYERS", 2)
        patch.setattr(refiner, "_GROWTH", 3)
        patch.setattr(walk_prices, "_ROUNDS", 25)
        stages = refiner.Refiner(graph, implied.before, cutter.lp.certificate(cutter.typical))
        for _ in filter(None, stages.stages(kernels[walks])):
            programme = Programme(stages.priced, implied, stages.guide)
            for width in (1, 4, 30):
                list(programme.sweep(kernels[extension], width, backwards=width == 4))
            assert tracker.bound <= best
    tracker.offer = offer
    list(Programme(stages.priced, implied, stages.guide).sweep(kernels[extension], 10**4, False))
    assert tracker.bound == tracker.cost == best
