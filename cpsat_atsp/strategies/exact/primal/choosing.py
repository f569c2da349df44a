"""Which heuristics an instance gets, and when they start."""

from collections.abc import Callable
from functools import partial

from attrs import evolve

from cpsat_atsp.strategies.exact.context import NEARLY_SYMMETRIC, SYMMETRIC, SearchContext
from cpsat_atsp.strategies.exact.primal.annealing import Annealing
from cpsat_atsp.strategies.exact.primal.eax import Eax
from cpsat_atsp.strategies.exact.primal.lin_kernighan import lin_kernighan_steps
from cpsat_atsp.strategies.exact.primal.quick import IteratedLocalSearch, QuickHeuristic
from cpsat_atsp.strategies.exact.primal.recreation import RuinAndRecreate
from cpsat_atsp.strategies.exact.primal.walk_repair import FEWEST_NODES, walk_repair_steps
from cpsat_atsp.strategies.exact.scheduler import Component, Steps

_SHARE_WITHOUT_A_ROUTE = 8.0  # so that the search for a first one keeps its worker
_SHARE_FOR_BREEDING = 2.0
_SHARE_FOR_REPAIR = 0.3  # it rests between two stages of the walks


def early_heuristics(context: SearchContext) -> list[Component]:
    """Those that start before the presolve, because on a large instance that is slow.

    They read the instance and the tracker, and need no graph.
    """
    if _recreates_early(context):
        tracker = context.tracker
        components = _components(context, {"ruin and recreate": RuinAndRecreate(context).steps})
        return [
            evolve(each, share=lambda: 1.0 if tracker.tour else _SHARE_WITHOUT_A_ROUTE)
            for each in components
        ]
    if _has_rules(context) or context.n < context.parameters.early_search_nodes:
        return []
    if context.asymmetry > NEARLY_SYMMETRIC:
        return []
    steps = partial(lin_kernighan_steps, context, context.asymmetry < SYMMETRIC)
    return _components(context, {"lin-kernighan": steps})


def later_heuristics(context: SearchContext) -> tuple[QuickHeuristic, list[Component]]:
    """The one that the root calls itself, and those for an instance that turns out to be hard."""
    graph, table = context.graph, context.tracker.instance.timetable
    quick: list[QuickHeuristic] = []
    steps: dict[str, Callable[[], Steps]] = {}
    patient: list[Component] = []
    # Annealing knows fewer rules, but is far better among many precedences or tight windows.
    if context.propagation is not None and not (graph.optional.any() or graph.may_be_late):
        annealing = Annealing(context, context.propagation)
        quick.append(annealing)
        if annealing.only_breeds and context.uses("annealing"):
            # A population pays only when it is nearly spent, and then beats ruin and recreate.
            patient.append(
                Component("annealing", annealing.steps, share=lambda: _SHARE_FOR_BREEDING)
            )
        else:
            steps["annealing"] = annealing.steps
        if context.n >= FEWEST_NODES and context.uses("annealing") and not graph.waits:
            repair = partial(walk_repair_steps, context, context.propagation)
            patient.append(Component("walk repair", repair, share=lambda: _SHARE_FOR_REPAIR))
    if graph.optional.any() or graph.may_be_late or graph.waits or (table and len(table.gaps)):
        # Two of them, since the root may call one while another worker is in the other.
        quick.append(RuinAndRecreate(context))
        if not _recreates_early(context):
            steps["ruin and recreate"] = RuinAndRecreate(context).steps
    if not quick:
        quick.append(IteratedLocalSearch(context))
        steps["eax"] = Eax(context).steps
    return quick[0], patient + _components(context, steps)


def _recreates_early(context: SearchContext) -> bool:
    return _has_rules(context) and context.n >= context.parameters.early_recreation_nodes


def _has_rules(context: SearchContext) -> bool:
    """Whether there are any but fixed arcs and edges."""
    return context.rules.orders_stops or bool(context.tracker.instance.allowed.diagonal().any())


def _components(context: SearchContext, steps: dict[str, Callable[[], Steps]]) -> list[Component]:
    def floor() -> float:
        """A heuristic keeps much of its time while the gap is wide, since it may be to blame."""
        return min(0.4, 0.02 + 10 * (context.tracker.progress().gap or 1))

    return [Component(k, each, floor=floor) for k, each in steps.items() if context.uses(k)]
