"""The whole algorithm, from top to bottom."""

from collections.abc import Generator
from contextlib import closing
from functools import partial

from cpsat_atsp.bounds.one_tree import BY_ONE_TREE, one_tree_bounds
from cpsat_atsp.runs.compiling import compiled_if_ready
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.exact.components import (
    SEPARATION_KERNELS,
    tree_components,
)
from cpsat_atsp.strategies.exact.context import NEARLY_SYMMETRIC, SearchContext
from cpsat_atsp.strategies.exact.primal.choosing import early_heuristics
from cpsat_atsp.strategies.exact.root import RootPlan, root_steps
from cpsat_atsp.strategies.exact.scheduler import Component, Scheduler, Steps, when_compiled

_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 2, 1000
_PLAIN_NODES = 30  # so few that the separators needn't be compiled


def branch_and_cut(context: SearchContext) -> None:
    context.tracker.is_logged = context.settings.log
    scheduler = Scheduler(context.tracker, context.settings)
    steps = _from_root_to_tree(context, scheduler)
    root = Component("root", lambda: steps, solves_lps=True)
    scheduler.start([*early_heuristics(context), root])
    with closing(steps):
        scheduler.run()


def _from_root_to_tree(
    context: SearchContext, scheduler: Scheduler
) -> Generator[bool | None, None, None]:
    """At each `yield` the search ends if the bound has met the tour, and other work has a turn."""
    tracker, n = context.tracker, context.n
    if _suits_one_trees(context):
        yield from scheduler.inline(Component(BY_ONE_TREE, partial(_one_tree_steps, tracker)))
        # The LP would hardly do better in hours, and its tables would take gigabytes.
        if tracker.instance.arcs > context.parameters.most_lp_arcs and tracker.tour:
            tracker.enter("local search")
            return

    plan = RootPlan(kicks=min(_QUICK_KICKS_PER_NODE * n, _MOST_QUICK_KICKS), start=scheduler.start)
    with tracker.figures.reducing:
        parts, is_hard = yield from root_steps(context, plan)

    for shortcut in [] if is_hard else parts.shortcut:
        yield from scheduler.inline(shortcut)

    scheduler.start(parts.background)
    for module in SEPARATION_KERNELS:
        if n > _PLAIN_NODES:
            yield from when_compiled(module, tracker, context.settings)
        else:
            compiled_if_ready(module, context.settings.workers)
    with tracker.figures.reducing:
        yield from context.cut_and_price(parts.root_loop)
        context.narrow()
    yield True

    tracker.enter("search")
    scheduler.start(tree_components(context, parts.node_loop) + parts.beside_tree)


def _suits_one_trees(context: SearchContext) -> bool:
    """Whether the LP is slow to give a bound, and 1-trees give nearly the same."""
    if context.n < max(3, context.parameters.one_tree_nodes) or not context.uses(BY_ONE_TREE):
        return False
    may_skip = context.tracker.instance.allowed.diagonal().any()
    return not may_skip and context.asymmetry <= NEARLY_SYMMETRIC


def _one_tree_steps(tracker: Tracker) -> Steps:
    for bound in one_tree_bounds(tracker.instance, tracker.clock.checkpoint):
        if bound is not None:
            tracker.raise_bound(bound, BY_ONE_TREE)
        yield bound is not None
