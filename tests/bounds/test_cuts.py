"""Each family of cuts against all tours of small instances."""

from functools import cache
from itertools import permutations
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsat_atsp.bounds import order_cuts
from cpsat_atsp.bounds.cut_lp import CutLp
from cpsat_atsp.bounds.cuts import LARGEST_COEFFICIENT, Crossing, ParityCut, Side, SparseRow
from cpsat_atsp.bounds.cutter import Separator
from cpsat_atsp.bounds.parity_separation import violated_parity_cuts
from cpsat_atsp.runs.clock import Clock
from tests.matrices import clustered, seeds


@cache
def all_tours(n):
    return np.array([(0, *rest) for rest in permutations(range(1, n))])


def sums(cut, tours):
    return cut.coefficients(tours, np.roll(tours, -1, axis=1)).sum(axis=1, dtype=int)


def proper_set(random, n):
    return random.permutation(n) < random.randint(1, n)


@settings(max_examples=300)
@given(n=st.integers(3, 7), count=st.integers(0, 9), seed=seeds)
def test_any_odd_choice_of_rows_gives_a_valid_parity_cut(n, count, seed):
    random = np.random.RandomState(seed)
    out, into = random.rand(2, n) < 0.5
    sets = [proper_set(random, n) for _ in range(count)]
    out[0] ^= (out.sum() + into.sum() + count) % 2 == 0
    cut = ParityCut.of(out, into, sets)
    assert sums(cut, all_tours(n)).min() >= cut.least
    row = SparseRow.of(cut, n, *random.randint(0, n, (2, 3 * n)))
    assert (sums(row, all_tours(n)) - row.least == sums(cut, all_tours(n)) - cut.least).all()
    out[0] ^= True
    with pytest.raises(ArithmeticError):
        ParityCut.of(out, into, sets)


def test_a_set_of_all_nodes_makes_no_parity_cut():
    with pytest.raises(ArithmeticError):
        ParityCut.of(np.zeros(4, bool), np.zeros(4, bool), [np.ones(4, bool)])


def test_the_parity_cuts_found_are_broken_by_the_lp_and_by_no_tour():
    n, found = 9, 0
    for seed in range(150):
        costs, lp = clustered(np.random.RandomState(seed), n), CutLp(n, Clock())
        tails, heads = np.nonzero(~np.eye(n, dtype=bool))
        lp.add_arcs(tails, heads, costs[tails, heads] * 1.0)
        separator = Separator(0, Clock())
        while lp.solve() and (cuts := separator.broken_cuts(lp, from_pool=False)):
            if not any(isinstance(cut, Crossing) for cut in cuts):
                break
            lp.add_cuts(cut for cut in cuts if isinstance(cut, Crossing))
        for cut in violated_parity_cuts(lp, 3, Random(0)):
            assert cut.coefficients(tails, heads) @ lp.x < cut.least - 1e-3
            assert cut.coefficients(tails, heads).max() <= LARGEST_COEFFICIENT
            assert sums(cut, all_tours(n)).min() >= cut.least
            found += 1
    assert found >= 10


@given(n=st.integers(3, 7), most=st.integers(0, 2), seed=seeds)
def test_every_tour_is_on_exactly_one_side_of_a_split(n, most, seed):
    random = np.random.RandomState(seed)
    sides = Side.both(proper_set(random, n), proper_set(random, n), most)
    one, other = (sums(side, all_tours(n)) >= side.least for side in sides)
    assert (one != other).all()


@settings(max_examples=300)
@given(n=st.integers(4, 7), seed=seeds)
def test_precedence_cuts_hold_for_all_tours_that_keep_the_precedences(n, seed):
    random = np.random.RandomState(seed)
    rank = np.append(0, 1 + random.permutation(n - 1))
    before = (rank[:, None] < rank) & (random.rand(n, n) < 0.4)
    before[0] = False
    before[rank == 1, rank == 2] = True
    for _ in range(n):
        before |= before @ before
    places = np.argsort(all_tours(n), axis=1)
    keeps = ((places[:, :, None] < places[:, None]) >= before).all(axis=(1, 2))
    tours, places = all_tours(n)[keeps], places[keeps]
    inside = proper_set(random, n)
    inside ^= inside[0]
    a, b = np.argwhere(before)[random.randint(before.sum())]
    around_a = inside.copy()
    around_a[[a, b]] = True, False
    cuts = [order_cuts.on_the_way(before, a, b, around_a), Crossing.out_of(inside)]
    families = order_cuts.last_exit, order_cuts.first_entry, order_cuts.back_and_forth
    for cut in cuts + [family(before, inside) for family in families]:
        # The dynamic programme charges again for crossings at any other point.
        visited = places[:, None] <= np.arange(n)[:, None]
        in_place = (visited >= cut.done).all(axis=2) & ~(visited & cut.ahead).any(axis=2)
        crossings = cut.coefficients(tours, np.roll(tours, -1, axis=1)) * in_place
        assert crossings.sum(axis=1).min() >= cut.least
