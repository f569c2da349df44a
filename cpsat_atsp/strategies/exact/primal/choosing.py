"""Which heuristics an instance gets, and when they start."""

from collections.abc import Callable
from functools import partial

from cpsat_atsp.heuristics.lin_kernighan.distances import asymmetry
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.primal.annealing import Annealing
from cpsat_atsp.strategies.exact.primal.eax import Eax
from cpsat_atsp.strategies.exact.primal.lin_kernighan import lin_kernighan_steps
from cpsat_atsp.strategies.exact.primal.quick import IteratedLocalSearch, QuickHeuristic
from cpsat_atsp.strategies.exact.primal.recreation import RuinAndRecreate
from cpsat_atsp.strategies.exact.scheduler import Component, Steps

# Of `asymmetry`. Roads have up to 0.06. From about 0.2 on, the assignment gives a good tour.
_SYMMETRIC, _NEARLY_SYMMETRIC = 0.001, 0.15


def early_heuristics(context: SearchContext) -> list[Component]:
    """Those that start before the presolve, because on a large instance that is slow.

    They read the instance and the tracker, and offer their tours through the graph.
    """
    if _recreates_early(context):
        return _components(context, {"ruin and recreate": RuinAndRecreate(context).steps})
    if _has_rules(context) or context.graph.n < context.parameters.early_search_nodes:
        return []
    measured = asymmetry(context.tracker.instance)
    if measured > _NEARLY_SYMMETRIC:
        return []
    steps = partial(lin_kernighan_steps, context, measured < _SYMMETRIC)
    return _components(context, {"lin-kernighan": steps})


def later_heuristics(context: SearchContext) -> tuple[QuickHeuristic, list[Component]]:
    """The one that the root calls itself, and those for an instance that turns out to be hard."""
    graph, table = context.graph, context.tracker.instance.timetable
    quick: list[QuickHeuristic] = []
    steps: dict[str, Callable[[], Steps]] = {}
    if context.propagation is not None and not (graph.optional.any() or graph.may_be_late):
        annealing = Annealing(context, context.propagation)
        quick.append(annealing)
        steps["annealing"] = annealing.steps
    if graph.optional.any() or graph.may_be_late or graph.waits or (table and len(table.gaps)):
        # Two of them, since the root may call one while another worker is in the other.
        quick.append(RuinAndRecreate(context))
        if not _recreates_early(context):
            steps["ruin and recreate"] = RuinAndRecreate(context).steps
    if not quick:
        quick.append(IteratedLocalSearch(context))
        steps["eax"] = Eax(context).steps
    return quick[0], _components(context, steps)


def _recreates_early(context: SearchContext) -> bool:
    graph, parameters = context.graph, context.parameters
    if graph.optional.any():
        return graph.n >= parameters.early_nodes_if_optional
    return context.rules.orders_stops and graph.n >= parameters.early_recreation_nodes


def _has_rules(context: SearchContext) -> bool:
    """Whether there are any but fixed arcs and edges."""
    return context.rules.orders_stops or bool(context.graph.optional.any())


def _components(context: SearchContext, steps: dict[str, Callable[[], Steps]]) -> list[Component]:
    def floor() -> float:
        """A heuristic keeps much of its time while the gap is wide, since it may be to blame."""
        return min(0.4, 0.02 + 10 * (context.tracker.progress().gap or 1))

    return [Component(k, each, floor=floor) for k, each in steps.items() if context.uses(k)]
