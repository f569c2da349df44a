"""A kind of rule that the solver has never heard of is obeyed, and turns off every shortcut."""

import math
from collections import Counter
from functools import partial
from itertools import permutations

import numpy as np
import pytest
from attrs import frozen

from cpsat_atsp import InputError, Instance, build_model, lp_bound, solve, verify
from cpsat_atsp.problem.rules.kind import RuleKind, Shortcut, places_in
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under

pytestmark = pytest.mark.usefixtures("kernels")


@frozen
class Apart(RuleKind):
    """Exactly two stops come between the first and the second. It declares no more than it must."""

    title = "spacings"
    first: int
    second: int

    def violations(self, trip):
        if not is_apart(list(trip.stops), self.first, self.second):
            yield "not apart"

    def reordered(self, order):
        place = places_in(order)
        return type(self)(place[self.first], place[self.second])

    def without_return(self, has_free_start):
        return self

    def digest(self):
        return repr((self.first, self.second)).encode()


@frozen(eq=False)
class MoreRules(Rules):
    apart: Apart | None = None
    also_apart: Apart | None = None


def is_apart(stops, first, second):
    return first in stops and second in stops and stops.index(second) - stops.index(first) == 3


def with_twins(seed, n=6):
    random = np.random.RandomState(seed)
    sorts = random.randint(0, 2, n)
    return random.randint(1, 30, (2, 2))[np.ix_(sorts, sorts)]


def cheapest(costs, kind, route, before=(), penalties=()):
    n, penalties, best = len(costs), dict(penalties), math.inf
    for size in range(n - len(penalties), n + 1):
        for stops in map(list, permutations(range(n), size)):
            left_out = set(range(n)) - set(stops)
            if left_out - penalties.keys() or not is_apart(stops, kind.first, kind.second):
                continue
            if not route.get("any_start") and stops[0] != route.get("start", 0):
                continue
            if any(stops.index(a) > stops.index(b) for a, b in before):
                continue
            path = stops if route.get("open") or route.get("any_start") else [*stops, stops[0]]
            paid = sum(penalties[stop] for stop in left_out)
            best = min(best, costs[path[:-1], path[1:]].sum() + paid)
    return best


@pytest.mark.parametrize("route", [{}, {"start": 2}, {"open": True}, {"any_start": True}], ids=str)
@pytest.mark.parametrize("more", [{}, {"before": [(3, 5)]}, {"penalties": {3: 4}}], ids=str)
def test_it_is_obeyed_on_every_route_and_beside_other_rules(route, more):
    costs, kind = with_twins(len(str((route, more)))), Apart(4, 1)
    instance = under(Instance.from_matrix(costs), MoreRules(apart=kind)).with_rules(**more)
    result = solve(instance, workers=1, **route)
    assert (result.status, result.objective) == ("optimal", cheapest(costs, kind, route, **more))
    assert is_apart(result.tour, 4, 1)
    assert not result.stats.keys() & {"cp-sat", "dynamic programming"}


def test_it_can_rule_out_the_route_of_the_start_alone():
    costs, kind = with_twins(0, n=5), Apart(4, 1)
    instance = under(Instance.from_matrix(costs), MoreRules(apart=kind))
    best = cheapest(costs, kind, {}, penalties=dict.fromkeys(range(1, 5), 0))
    assert solve(instance, skip_penalty=0, workers=1).objective == best


@pytest.mark.parametrize("orders", [True, False])
def test_twins_are_ordered_only_if_it_says_so(orders):
    class Careful(Apart):
        orders_stops = orders

    class Careless(Careful):
        def permits(self):
            return Shortcut.TWINS | Shortcut.ORDERED_TWINS

    right = Counter()
    for seed in range(4):
        costs = with_twins(seed)
        for kind in (Careful(4, 1), Careless(4, 1)):
            result = solve(under(Instance.from_matrix(costs), MoreRules(apart=kind)), workers=1)
            right[type(kind)] += result.objective == cheapest(costs, kind, {})
    assert right[Careless] < right[Careful] == 4


def test_it_is_not_propagated_beside_optional_stops():
    rounds = []

    class Propagating(Apart):
        def propagate(self, found):
            rounds.append(bool(found.arcs.diagonal().any()))

    instance = under(Instance.from_matrix(with_twins(1)), MoreRules(apart=Propagating(4, 1)))
    for each in (instance, instance.with_rules(penalties={3: 4})):
        assert solve(each, workers=1).proven
    assert set(rounds) == {False}


def test_it_is_part_of_the_checksum():
    plain = Instance.from_matrix(with_twins(0)).with_rules(before=[(1, 2)])
    kinds = {}, {"apart": Apart(4, 1)}, {"apart": Apart(4, 2)}, {"also_apart": Apart(4, 1)}
    checksums = [under(plain, MoreRules(before=[(1, 2)], **each)).checksum for each in kinds]
    assert checksums[0] == plain.checksum and len(set(checksums)) == len(kinds)


def test_the_checksums_of_the_released_kinds_stay():
    instance = Instance.from_matrix(np.arange(25).reshape(5, 5)).with_rules(
        before=[(2, 1)], windows={3: [(0, 9), (20, 30)]}, service={1: 2}, penalties={4: 1.5}
    )
    released = "430fa35ada1e23f35339110862959d4ad1eda860754dc844e114ac010ef37d53"
    assert instance.with_rules(fixed=[(0, 2)]).checksum == released


@pytest.mark.parametrize(
    "use",
    [
        build_model,
        partial(lp_bound, formulation="mtz"),
        partial(solve, formulation="mtz"),
        partial(solve, reduce=False),
        partial(solve, certificate="proof.gz"),
        partial(verify, path="proof.gz"),
    ],
)
def test_what_cannot_honour_it_refuses_it_by_name(use):
    with pytest.raises(InputError, match="spacings"):
        use(under(Instance.from_matrix(with_twins(0)), MoreRules(apart=Apart(4, 1))))
