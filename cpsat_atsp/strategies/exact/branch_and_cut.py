"""The whole algorithm, from top to bottom."""

from collections.abc import Generator
from contextlib import closing

from cpsat_atsp.runs.compiling import compiled_if_ready
from cpsat_atsp.strategies.exact.components import (
    SEPARATION_KERNELS,
    components_for,
    tree_components,
)
from cpsat_atsp.strategies.exact.context import LARGE, SearchContext
from cpsat_atsp.strategies.exact.scheduler import Component, Scheduler, when_compiled

_QUICK_KICKS_PER_NODE, _MOST_QUICK_KICKS = 2, 1000
_PLAIN_NODES = 30  # so few that the separators needn't be compiled


def branch_and_cut(context: SearchContext) -> None:
    scheduler = Scheduler(context.tracker, context.settings)
    steps = _from_root_to_tree(context, scheduler)
    scheduler.start([Component("root", lambda: steps, solves_lps=True)])
    with closing(steps):
        scheduler.run()


def _from_root_to_tree(
    context: SearchContext, scheduler: Scheduler
) -> Generator[bool | None, None, None]:
    """At each `yield` the search ends if the bound has met the tour, and other work has a turn."""
    tracker, n = context.tracker, context.graph.n
    with tracker.figures.reducing:
        context.presolve()
        yield True
        parts = components_for(context)
        cycle = parts.quick_heuristic.begin()
        yield True

        context.start_lp(cycle)
        is_hard = False
        for has_risen in context.cut_and_price(parts.subtour_loop):
            if is_hard := _looks_hard(context):
                scheduler.start(parts.background)
            yield has_risen

        if not (is_hard and context.orders_stops):  # whose annealer is now another worker's
            tracker.enter("local search")
            parts.quick_heuristic.follow_lp()
            parts.quick_heuristic.improve(min(_QUICK_KICKS_PER_NODE * n, _MOST_QUICK_KICKS))
        context.narrow()
    yield True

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


def _looks_hard(context: SearchContext) -> bool:
    parameters = context.parameters
    has_many_cuts = len(context.lp.rows) > parameters.hard_subtour_cuts
    return has_many_cuts and context.graph.n >= (
        LARGE if context.orders_stops else parameters.hard_nodes
    )
