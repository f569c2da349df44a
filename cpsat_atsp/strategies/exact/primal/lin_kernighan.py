"""Chained Lin-Kernighan, as a component."""

from collections.abc import Sequence

import numpy as np

from cpsat_atsp.bounds.graph import offer_order
from cpsat_atsp.heuristics.lin_kernighan import candidates, chains
from cpsat_atsp.heuristics.lin_kernighan.greedy import greedy_tour
from cpsat_atsp.heuristics.lin_kernighan.search import ChainedSearch, problem_of
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.scheduler import Steps, in_one_step, when_compiled

_FIRST_KICKS_PER_NODE = 1


def lin_kernighan_steps(context: SearchContext, is_symmetric: bool) -> Steps:
    """Search as if the costs were symmetric. If they aren't, go on with the true ones."""
    tracker, settings = context.tracker, context.settings
    instance, checkpoint = tracker.instance, tracker.clock.checkpoint
    choosing: candidates.Kernels = yield from when_compiled(candidates, tracker, settings)
    problem = problem_of(instance, True, choosing, checkpoint)
    tour = greedy_tour(problem.costs, problem.near)
    _offer(context, tour)

    kernels: chains.Kernels = yield from when_compiled(chains, tracker, settings)
    search = ChainedSearch(kernels, problem, tour, settings.seed)
    kicks = _FIRST_KICKS_PER_NODE * instance.n
    yield in_one_step(_cool(context, search, kicks), tracker)
    if not is_symmetric:
        tour = tracker.tour or search.tour
        del problem, search  # whose matrix is large
        problem = problem_of(instance, False, choosing, checkpoint)
        search = ChainedSearch(kernels, problem, tour, settings.seed)
    while True:
        kicks *= 2
        yield from _cool(context, search, kicks)


def _cool(context: SearchContext, search: ChainedSearch, kicks: int) -> Steps:
    for is_best in search.cool(kicks):
        yield is_best and _offer(context, search.tour)


def _offer(context: SearchContext, tour: Sequence[int]) -> bool:
    """Offer the tour both ways round, the cheaper first."""
    weights = context.tracker.instance.weights
    ahead = np.roll(tour, -1)
    is_better_backwards = weights[ahead, tour].sum() < weights[tour, ahead].sum()
    first = tour[::-1] if is_better_backwards else tour
    return offer_order(context.tracker, first) or offer_order(context.tracker, first[::-1])
