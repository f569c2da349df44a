"""The root of a search: presolve, a first tour, the subtour LP, and the arcs that they leave.

Work is counted in steps, not in seconds, so equal inputs give an equal domain and an equal tour.
"""

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from attrs import frozen

from cpsat_atsp.strategies.exact.components import Components, components_for
from cpsat_atsp.strategies.exact.context import LARGE, SearchContext
from cpsat_atsp.strategies.exact.scheduler import Component


@frozen(kw_only=True)
class RootPlan:
    """How far a strategy wants the root to go."""

    kicks: int  # of the quick heuristic
    has_lp: bool = True
    lp_until: float = math.inf  # seconds into the run
    # It starts components on other workers, should the LP turn out to be hard or slow.
    start: Callable[[Iterable[Component]], None] | None = None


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

    is_hard = has_company = False
    if plan.has_lp:
        context.start_lp(cycle)
        is_hard, has_company = yield from _subtour_lp(context, plan, parts)

    # Under rules that order the stops, another worker may now be in the same annealer.
    if plan.kicks and not (has_company and context.orders_stops):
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


def _subtour_lp(
    context: SearchContext, plan: RootPlan, parts: Components
) -> Generator[bool, None, tuple[bool, bool]]:
    """Solve it, and say whether it was hard, and whether the heuristics have been started.

    They wait only a little, so that an easy instance needs no compiler. One step of the LP can
    take a whole run, so a timer starts them. A run that must repeat exactly counts steps.
    """
    parameters, is_counted = context.parameters, bool(context.settings.deterministic_limit)
    started: list[Component] = []

    def start(components: list[Component]) -> None:
        if plan.start:
            started.extend(components)
            plan.start(components)

    is_hard = False
    seconds = parameters.slow_lp_seconds if plan.start and not is_counted else None
    with _after(seconds, partial(start, parts.heuristics)):
        for pricings, has_risen in enumerate(context.cut_and_price(parts.subtour_loop), 1):
            if plan.start and _looks_hard(context):
                start(parts.background)
                is_hard = True
            if is_counted and pricings == parameters.slow_lp_pricings:
                start(parts.heuristics)
            yield has_risen
            if context.tracker.clock.elapsed >= plan.lp_until:
                break
    return is_hard, bool(started)


@contextmanager
def _after(seconds: float | None, action: Callable[[], None]) -> Iterator[None]:
    """Act on another thread if the block takes so long. None is never."""
    if seconds is None:
        yield
        return
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def _looks_hard(context: SearchContext) -> bool:
    """Whether the subtour LP needs so many cuts that no shortcut is worth trying."""
    parameters = context.parameters
    fewest_nodes = LARGE if context.orders_stops else parameters.hard_nodes
    return context.graph.n >= fewest_nodes and len(context.lp.rows) > parameters.hard_subtour_cuts
