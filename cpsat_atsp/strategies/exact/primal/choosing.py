"""Which heuristics an instance gets, and when they start."""

from collections.abc import Callable
from functools import partial

from cpsat_atsp.strategies.exact.context import NEARLY_SYMMETRIC, SYMMETRIC, SearchContext
from cpsat_atsp.strategies.exact.primal.annealing import Annealing
from cpsat_atsp.strategies.exact.primal.eax import Eax
from cpsat_atsp.strategies.exact.primal.lin_kernighan import lin_kernighan_steps
from cpsat_atsp.strategies.exact.primal.quick import IteratedLocalSearch, QuickHeuristic
from cpsat_atsp.strategies.exact.primal.recreation import RuinAndRecreate
from cpsat_atsp.strategies.exact.scheduler import Component, Steps


def early_heuristics(context: SearchContext) -> list[Component]:
    """Those that start before the presolve, because on a large instance that is slow.

    They read the instance and the tracker, and need no graph.
    """
    if _recreates_early(context):
        return _components(context, {"ruin and recreate": RuinAndRecreate(context).steps})
    if _has_rules(context) or context.n < context.parameters.early_search_nodes:
        return []
    if context.asymmetry > NEARLY_SYMMETRIC:
        return []
    steps = partial(lin_kernighan_steps, context, context.asymmetry < SYMMETRIC)
    return _components(context, {"lin-kernighan": steps})


def later_heuristics(context: SearchContext) -> tuple[QuickHeuristic, list[Component]]:
    """The one that the root calls itself, and those for an instance that turns out to be hard."""
    graph = context.graph
    if not _has_rules(context):
        return IteratedLocalSearch(context), _components(context, {"eax": Eax(context).steps})
    # The root gets a ruin and recreate of its own, since another worker may be in the other.
    quick: QuickHeuristic = RuinAndRecreate(context)
    steps: dict[str, Callable[[], Steps]] = {}
    if context.propagation is not None and not (graph.optional.any() or graph.may_be_late):
        # It is far better among many precedences, and ruin and recreate on a day's round.
        quick = annealing = Annealing(context, context.propagation)
        steps["annealing"] = annealing.steps
    if not _recreates_early(context):
        steps["ruin and recreate"] = RuinAndRecreate(context).steps
    return quick, _components(context, steps)


def _recreates_early(context: SearchContext) -> bool:
    return _has_rules(context) and context.n >= context.parameters.early_recreation_nodes


def _has_rules(context: SearchContext) -> bool:
    """Whether there are any but fixed arcs and edges."""
    return context.rules.orders_stops or bool(context.tracker.instance.allowed.diagonal().any())


def _components(context: SearchContext, steps: dict[str, Callable[[], Steps]]) -> list[Component]:
    def floor() -> float:
        """They keep much of their time while the gap is wide, since they may be to blame."""
        return min(0.4, 0.02 + 10 * (context.tracker.progress().gap or 1)) / len(steps)

    return [Component(k, each, floor=floor) for k, each in steps.items() if context.uses(k)]
