"""Solve cases that mix all features, and compare with optima that were found another way.

A heuristic that hands in the best tour would hide a stage that prunes too much. So most modes turn
the heuristics off and force one stage to give the proof. The run may also be told of a decoy: a
made-up route that costs one more than the best, so that all pruning is at its sharpest.
"""

import itertools
import math
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

from cpsat_atsp import Instance, solve
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.problem.data import slack_of
from cpsat_atsp.problem.departing import leaving_at
from cpsat_atsp.problem.objectives import value_of
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.runs.clock import Stopped
from cpsat_atsp.strategies import best_tour
from cpsat_atsp.strategies.exact.branch_and_cut import branch_and_cut
from tests.mixed import cases, shifts
from tests.mixed.pairs import drawn_features, pairs_in
from tests.mixed.truth import UnsettledError, best_route, first_departure, value

# Held-Karp would settle every case, and so is off too.
HEURISTICS = {
    "construction",
    "patching",
    "lin-kernighan",
    "local search",
    "eax",
    "annealing",
    "ruin and recreate",
    "held-karp",
}
CORE, NODES, DP, WALKS = (
    "cp-sat on the core",
    "cp-sat on nodes",
    "dynamic programming",
    "lagrangian bound",
)
PERIODS = "branch-and-cut by periods"
STRONG_CUTS = {"zero-half cuts", "cut pool"}


def without(*names, **others):
    return Parameters(without=frozenset(HEURISTICS.union(*names)), **others)


MODES = {
    "all": without(one_tree_nodes=3),
    "held-karp": Parameters(without=frozenset({*HEURISTICS, DP} - {"held-karp"})),
    "cuts and tree": without({CORE, NODES, DP, WALKS, PERIODS}),
    "tree": without({CORE, NODES, DP, WALKS, PERIODS}, STRONG_CUTS),
    "tree with short trials": without(
        {CORE, NODES, DP, WALKS, PERIODS}, STRONG_CUTS, trial_pivots=1
    ),
    "tree without trials": without(
        {CORE, NODES, DP, WALKS, PERIODS}, STRONG_CUTS, branching_trials=0
    ),
    "nodes for cp-sat": without({CORE, DP, WALKS, PERIODS}, STRONG_CUTS, small_node_arcs=4),
    "narrow cores": without(
        {DP, WALKS, PERIODS}, STRONG_CUTS, core_arcs=1, whole_core=0, long_core=4
    ),
    "periods": without({CORE, NODES, DP, WALKS, "tree", "path cuts"}, copies_per_stop=1.5),
    "narrow beams": without(
        {CORE, NODES, PERIODS, "tree"},
        first_labels=0,
        first_width=1,
        widening=2,
        first_layers=2,
        subgradient_steps=20,
        timed_layers=0,
        timed_labels=100,
        most_moves=60,
    ),
}
_PARAMETERS = MODES | {"as shipped": Parameters()}
FEATURES = cases.FEATURES | {
    "mode": dict.fromkeys(MODES, 1) | {"all": 2, "narrow beams": 2, "as shipped": 3},
    "decoy": {None: 2, 1: 3, 20: 1},  # how much more than the best it weighs
    "workers": {1: 4, 2: 2, 4: 1},
}


class Outcome(NamedTuple):
    """The features that the case had, how its run ended, and the successes of each component."""

    features: dict
    ending: str  # "proven", "open", or "no reference"
    successes: Counter


def check(seed, seconds=0.25, **chosen):
    """Assert that the case of this seed is solved rightly. Its other features are drawn.

    A run that the time limit ends must still have a valid bound and a valid route.
    """
    features = drawn_features(seed, FEATURES) | chosen
    case = cases.drawn_case(seed, features)
    met = cases.features_met(case, features)
    try:
        best = best_route(case, seconds)
    except UnsettledError:
        return Outcome(met, "no reference", Counter())
    if best is None and features["decoy"]:
        del met["decoy"]
    try:
        result = _solved(case, best, features, seed, seconds)
        assert_right(case, result, math.inf if best is None else value(case, best))
    except Exception as error:
        error.add_note(f"seed {seed}: {features}")
        raise
    successes = Counter({name: each["successes"] for name, each in result.stats.items()})
    if not result.proven and result.status != "infeasible":
        return Outcome(met, "open", successes)
    return Outcome(met, "proven", successes + Counter([f"proof by {result.proven_by}"]))


def check_missing_pairs(counts, first_seed, most_cases=600):
    """Check cases that have pairs of features which `counts` lacks, until it lacks none.

    Only a case that ends in a proof counts. It fails if a pair is still missing after so many.
    """
    seeds = itertools.count(first_seed)
    for _ in range(most_cases):
        if not counts.missing:
            break
        wanted = dict(min(counts.missing, key=str))
        offers = {k: drawn_features(k, FEATURES) | wanted for k in itertools.islice(seeds, 20)}
        seed = max(offers, key=lambda k: len(pairs_in(offers[k]) & counts.missing))
        outcome = check(seed, **wanted)
        if outcome.ending == "proven":
            counts.add(outcome.features)
    counts.check()


def assert_right(case, result, best):
    """`best` is the optimum in the case's whole numbers, or infinite if there is no route."""
    assert result.status != "error", result.message
    assert "ended early" not in (result.message or ""), result.message
    if best == math.inf:
        assert result.tour is None, "a route that breaks a rule"
        return
    assert result.status != "infeasible", f"the optimum {best} was pruned"
    optimum = in_units(case, best)
    noise = 1e-14 * case.n * max(1000, abs(optimum))
    for bound in (result.bound, *(step[2] for step in result.trace)):
        assert bound is None or bound <= optimum + noise, f"the bound {bound} is above {optimum}"
    if result.tour is not None:
        own = in_units(case, value(case, result.tour))
        assert math.isclose(result.objective, own, rel_tol=1e-12, abs_tol=noise), own
        assert not result.proven or own <= optimum + result.tolerance + noise, (own, optimum)


def in_units(case, number):
    return number if number is None or math.isinf(number) else float(number * case.unit)


def instance_of(case):
    def matrix(rows):
        return rows and [[in_units(case, cell) for cell in row] for row in rows]

    def by_stop(numbers):
        return {stop: in_units(case, number) for stop, number in numbers.items()}

    windows = {stop: matrix(own) for stop, own in case.windows.items()}
    if case.has_shifts:
        windows = {stop: shifts.clock_windows(case, stop) for stop in windows}
    # Only a file can state fixed edges, and only for symmetric costs.
    return under(Instance.from_matrix(matrix(case.costs)), Rules(joined=case.joined)).with_rules(
        before=case.before,
        fixed=case.fixed,
        windows=windows,
        service=by_stop(case.service),
        times=matrix(case.times),
        penalties=by_stop(case.penalties),
        late_penalties={stop: float(price) for stop, price in case.late.items()},
        shifts=shifts.SHIFTS if case.has_shifts else None,
        time_unit="minutes" if case.has_shifts else None,
    )


def route_options(case):
    is_free = case.start is None
    return {"start": case.start, "end": case.end, "open": case.is_open, "any_start": is_free}


def _departure_of(case):
    ticks = first_departure(case)
    return shifts.on_the_clock(case, ticks, False) if case.has_shifts else in_units(case, ticks)


def _solved(case, best, features, seed, seconds):
    instance, options = instance_of(case), route_options(case)
    if case.leaves_at_once:
        instance = leaving_at(instance, _departure_of(case))
    decoy = math.inf
    if best is not None and features["decoy"]:
        route = Route.of(instance, **options).with_objective(case.goal, None)
        problem = route.as_tour_problem()
        doubt = slack_of(problem)
        decoy = value_of(problem, route.from_user(best))[0] + doubt + features["decoy"]
    options |= {"workers": features["workers"], "seed": seed, "time_limit": seconds}
    with forced(_PARAMETERS[features["mode"]], decoy):
        return solve(instance, minimize=case.goal, **options)


@contextmanager
def forced(parameters, decoy):
    """Have `solve` search with these parameters, and believe in a route of the decoy's weight."""
    faults = []

    def search(root):
        root.tracker.cost = min(root.tracker.cost, decoy)
        try:
            branch_and_cut(root)
        except Stopped:
            raise
        except Exception as fault:  # which `solve` would turn into a message beside its route
            faults.append(fault)
            raise

    with patch.multiple(best_tour, branch_and_cut=search, Parameters=lambda: parameters):
        yield
    if faults:
        raise faults[0]
