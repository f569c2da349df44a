"""Every separator, heuristic and bounder, and the instances that each is for."""

from functools import partial

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.bounds.cuts import cluster_merging, modulo_two
from cpsat_atsp.bounds.cuts.adjacency import separate_edges
from cpsat_atsp.bounds.cuts.cut import Separator
from cpsat_atsp.bounds.cuts.infeasible_paths import separate_paths
from cpsat_atsp.bounds.cuts.optional_subtours import separate_optional_subtours
from cpsat_atsp.bounds.cuts.pool import CutPool
from cpsat_atsp.bounds.cuts.precedence import separate_precedences
from cpsat_atsp.bounds.cuts.subtour import separate_subtours
from cpsat_atsp.bounds.cuts.zero_half import separate_zero_halves
from cpsat_atsp.bounds.dp import labels
from cpsat_atsp.bounds.lagrangian import timed_walks, walks
from cpsat_atsp.bounds.lp.cut_loop import CutLoop
from cpsat_atsp.heuristics.annealing import moves
from cpsat_atsp.heuristics.eax import crossover, seeding
from cpsat_atsp.heuristics.lin_kernighan import candidates, chains
from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.runs.tracker import BY_PERIODS
from cpsat_atsp.strategies.exact.bounders import ordering_bounders, whole_programme
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.core_search import has_ties, long_cores, quick_cores
from cpsat_atsp.strategies.exact.narrowing import Narrowing
from cpsat_atsp.strategies.exact.period_search import period_search
from cpsat_atsp.strategies.exact.primal.choosing import later_heuristics
from cpsat_atsp.strategies.exact.primal.quick import QuickHeuristic
from cpsat_atsp.strategies.exact.scheduler import Component
from cpsat_atsp.strategies.exact.tree_search import TreeSearch

_SHARE_BEHIND_PERIODS = 0.1
SEPARATION_KERNELS = (modulo_two, cluster_merging)
_HEURISTIC_KERNELS = (candidates, chains, seeding, crossover, moves, insertion)
KERNELS = (*SEPARATION_KERNELS, *_HEURISTIC_KERNELS, labels, walks, timed_walks)


@frozen
class Components:
    """`shortcut` is tried once, on an instance that doesn't look hard. `background` starts on one
    that is, and `beside_tree` after the root.
    """

    quick_heuristic: QuickHeuristic
    subtour_loop: CutLoop
    root_loop: CutLoop
    node_loop: CutLoop
    shortcut: list[Component]
    background: list[Component]
    beside_tree: list[Component]
    heuristics: list[Component]  # with which `background` begins


def components_for(context: SearchContext) -> Components:
    parameters, pool = context.parameters, CutPool()
    narrowing = Narrowing(context, context.propagation) if context.propagation else None
    first_loop = _subtour_loop(context)
    basic = list(first_loop.separators)
    others = [each for each in _separators(context, pool, narrowing) if context.uses(each.name)]
    quick, heuristics = later_heuristics(context)
    shortcut, bounders, beside_tree = _bounders(context, quick, narrowing)
    # Zero-half separation finds most subtours on its way, so the exact search can come last.
    last = [each._replace(enough=0.2) for each in basic]
    separators = (
        basic + others if context.orders_stops or context.graph.optional.any() else others + last
    )
    tailing_off = (
        parameters.root_tailing_off_under_rules
        if context.orders_stops
        else parameters.root_tailing_off
    )
    bounders = _behind_periods(context, bounders)
    beside_tree = _behind_periods(context, beside_tree)
    stages = shortcut, heuristics + bounders, beside_tree, heuristics
    return Components(
        quick,
        first_loop,
        CutLoop(separators, parameters.root_rounds, tailing_off, pool),
        CutLoop(separators, parameters.node_rounds, parameters.node_tailing_off, pool),
        *([each for each in stage if context.uses(each.name)] for stage in stages),
    )


def _subtour_loop(context: SearchContext) -> CutLoop:
    instance, may_skip = context.tracker.instance, context.graph.optional.any()
    basic = [
        Separator("subtour cuts", separate_optional_subtours if may_skip else separate_subtours)
    ]
    if instance.rules and instance.rules.joined:
        basic += [Separator("fixed edges", partial(separate_edges, instance.rules.joined))]
    return CutLoop([k for k in basic if context.uses(k.name)], context.parameters.root_rounds, 0)


def _separators(
    context: SearchContext, pool: CutPool, narrowing: Narrowing | None
) -> list[Separator]:
    """Those beyond the subtour LP's."""
    others, enough = [], 0.5 if narrowing else np.inf
    if narrowing:
        others += [narrowing.separator("precedence cuts", separate_precedences)]
    if narrowing and context.tracker.instance.timetable:
        others += [narrowing.separator("path cuts", separate_paths)]
    others += [Separator("cut pool", pool.separate, enough)]
    others += [
        Separator("zero-half cuts", partial(separate_zero_halves, context.graph.optional), enough)
    ]
    return others


def _bounders(
    context: SearchContext, quick: QuickHeuristic, narrowing: Narrowing | None
) -> tuple[list[Component], ...]:
    """The shortcuts, those for the background, and those beside the tree."""
    whole, cores = Component("held-karp", partial(whole_programme, context)), "cp-sat on the core"
    may_skip = context.graph.optional.any()
    long = Component(
        cores, partial(long_cores, context), lambda: 1 if may_skip and context.graph.n < 60 else 0.2
    )
    if narrowing is None:
        return [whole, Component(cores, partial(quick_cores, context, quick))], [], [long]
    own = ordering_bounders(context, narrowing)
    return [*own.shortcut, whole], own.background, [long, *own.beside_tree]


def tree_components(context: SearchContext, loop: CutLoop) -> list[Component]:
    tree = TreeSearch(context, loop)
    own = [Component("tree", tree.branching_steps, tree.share, is_parallel=True, solves_lps=True)]
    if context.orders_stops or has_ties(context) or context.graph.n < context.parameters.hard_nodes:
        own += [
            Component(
                "cp-sat on nodes",
                tree.cp_sat_steps,
                tree.cp_sat_share,
                is_parallel=True,
                solves_lps=True,
            )
        ]
    own = _behind_periods(context, own)
    if periods := period_search(context, loop.separators, tree.count_node):
        own += [
            Component(BY_PERIODS, periods.steps, periods.share, is_parallel=True, solves_lps=True)
        ]
    return [each for each in own if context.uses(each.name)]


def _behind_periods(context: SearchContext, components: list[Component]) -> list[Component]:
    """The same with little time while the tree by periods holds the best bound.

    That is only where stops are optional, and waiting is free. Elsewhere the walks or the labels
    may yet overtake it.
    """
    if context.graph.waits or not context.graph.optional.any():
        return components

    def share(component: Component) -> float:
        is_behind = context.tracker.bound_by == BY_PERIODS
        return component.share() * (_SHARE_BEHIND_PERIODS if is_behind else 1)

    return [evolve(each, share=partial(share, each)) for each in components]
