"""The root of a search: presolve, a first tour, the subtour LP, and the arcs that they leave.

Work is counted in steps, not in seconds, so equal inputs give an equal domain and an equal tour.
"""

import math
from collections.abc import Callable, Generator

from attrs import frozen

from cpsat_atsp.strategies.exact.components import Components, components_for
from cpsat_atsp.strategies.exact.context import LARGE, SearchContext


@frozen(kw_only=True)
class RootPlan:
    """How far a strategy wants the root to go."""

    kicks: int  # of the quick heuristic
    has_lp: bool = True
    lp_until: float = math.inf  # seconds into the run
    # It is given the components whenever the LP looks hard, and starts their background.
    when_hard: Callable[[Components], None] | None = None


def root_steps(
    context: SearchContext, plan: RootPlan
) -> Generator[bool, None, tuple[Components, bool]]:
    """Work through the root, and give the instance's components and whether it was found hard.

    Each step says whether it paid. The caller must stop as soon as the tracker has closed.
    """
    tracker = context.tracker
    context.presolve()
    yield True
    parts = components_for(context)
    cycle = parts.quick_heuristic.begin()
    yield True

    is_hard = False
    if plan.has_lp:
        context.start_lp(cycle)
        for has_risen in context.cut_and_price(parts.subtour_loop):
            if plan.when_hard and _looks_hard(context):
                plan.when_hard(parts)
                is_hard = True
            yield has_risen
            if tracker.clock.elapsed >= plan.lp_until:
                break

    # Under rules that order the stops, another worker may now be in the same annealer.
    if plan.kicks and not (is_hard and context.orders_stops):
        tracker.enter("local search")
        if plan.has_lp:
            parts.quick_heuristic.follow_lp()
        parts.quick_heuristic.improve(plan.kicks)
    if plan.has_lp:
        context.narrow()
    yield True
    return parts, is_hard


def run_root(context: SearchContext, plan: RootPlan) -> None:
    """Work through the root on this thread, unless the run closes first."""
    for _ in root_steps(context, plan):
        if context.tracker.closed:
            return


def _looks_hard(context: SearchContext) -> bool:
    """Whether the subtour LP needs so many cuts that no shortcut is worth trying."""
    parameters = context.parameters
    fewest_nodes = LARGE if context.orders_stops else parameters.hard_nodes
    return context.graph.n >= fewest_nodes and len(context.lp.rows) > parameters.hard_subtour_cuts
