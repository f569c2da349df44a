"""Search the core, the arcs of least reduced cost, and widen it until it has all that are left."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.cuts.cut import Cut
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.lp.cut_lp import Row, coefficients_of
from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.lookup import resolve
from cpsat_atsp.formulations.memory import check_fits
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.rule_rows import RuleVariables
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.solvers.presets import sparse_circuit_tuning
from cpsat_atsp.solvers.search import search
from cpsat_atsp.strategies.exact.context import LARGE, SearchContext
from cpsat_atsp.strategies.exact.primal.quick import QuickHeuristic
from cpsat_atsp.strategies.exact.scheduler import Steps
from cpsat_atsp.strategies.whole_model import apply_potentials

_GROWTH = 3
_MANY_TIES_PER_NODE = 3.5
_KICKS_PER_EFFORT, _MOST_KICKS_PER_NODE = 10_000, 40
_FEW_NODES = 200
_FIRST_LONG_EFFORT = 0.1


def widen(
    context: SearchContext, count: float, solve: Callable[[Mask, float], bool]
) -> Iterator[bool]:
    """Search ever wider cores, from `count` arcs on. Each step says whether `solve` finished one.

    That is given the arcs, and a bound on the weight of any better tour that uses others. For a
    certificate, it only finds tours.
    """
    while not (domain := context.narrow()).closed:
        is_whole = len(domain) <= max(context.parameters.whole_core, 2.5 * count)
        arcs, outside_bound = _core(context, domain, len(domain) if is_whole else int(count))
        finished = solve(arcs, -math.inf if context.proof else outside_bound)
        yield finished
        if finished and is_whole:
            return
        count *= _GROWTH


def _core(context: SearchContext, domain: Domain, count: int) -> tuple[Mask, float]:
    """Choose about so many arcs, and bound the weight of the tours that use any other."""
    reduced = domain.reduced
    if count >= len(domain):
        return domain.matrix(), context.tracker.cost
    last = np.partition(reduced, count)[count]
    chosen = reduced < last
    tied = np.flatnonzero(reduced == last)
    random = np.random.RandomState(context.settings.seed)
    chosen[random.permutation(tied)[: count - np.count_nonzero(chosen)]] = True
    for cells in _cells_in_use(context):
        alive = cells[domain.has(cells)].astype(np.int32)
        chosen[np.searchsorted(domain.cells, alive)] = True
    others = math.inf if chosen.all() else domain.cost_with(int(reduced[~chosen].min()))
    return domain.matrix(chosen), min(context.graph.weight_bound(others), context.tracker.cost)


def _cells_in_use(context: SearchContext) -> Iterator[Ints]:
    """The arcs of the best tour, and those of the LP's solution."""
    n = context.graph.n
    if tour := context.tracker.tour:
        yield np.arange(n) * n + successors(tour, n)
    if point := context.lp.point:
        tails, heads, _ = point.support
        yield tails * n + heads


def solve_on_cp_sat(
    context: SearchContext,
    arcs: Mask,
    outside_bound: float,
    cuts: Sequence[Cut],
    effort: float,
    workers: int = 1,
    own_cuts: bool = True,
) -> bool:
    """Look for a better tour on these arcs that obeys these cuts. True if the search ended."""
    tracker = context.tracker
    circuit = resolve("circuit")
    # A caller may add the best tour's arcs, and the depot alone would add a loop that is no arc.
    arcs = arcs & tracker.instance.allowed
    with tracker.figures.building:
        check_fits(tracker.instance, circuit, int(arcs.sum()))
        draft = Draft(tracker.instance, circuit.name, tracker.clock, arcs)
        model = Model(draft, tracker.clock)
        rows.circuit(model)
        variables = RuleVariables(model, known=context.propagation)
        variables.obey()
        if tracker.instance.timetable and (context.graph.waits or context.graph.optional.any()):
            draft.goal = variables.limit_the_day()
        apply_potentials(draft, context.settings, tracker.clock)
        for cut in cuts:
            tracker.clock.checkpoint()
            _add_cut(draft, cut)
        if tracker.cost < math.inf:
            draft.cut_off(int(tracker.cost))
    # CP-SAT's log would bury the search's own, and its figures are of another problem.
    settings = evolve(context.settings, workers=workers, log=False)
    tuning = sparse_circuit_tuning(workers, own_cuts)
    return tracker.closed or search(draft, settings, tracker, outside_bound, tuning, effort)


def _add_cut(draft: Draft, cut: Cut) -> None:
    if cut.family == "subtour":
        draft.must_leave(cut.sources > 0)
        return
    n, tails, heads = draft.instance.n, draft.tails, draft.heads
    (row,) = Row.all_of([cut], n, tails, heads)
    coefficients = coefficients_of([row], n, tails, heads)[:, 0]
    draft.at_least(coefficients.astype(np.int64), row.rhs)


def quick_cores(context: SearchContext, heuristic: QuickHeuristic) -> Steps:
    """Search enough cores for an easy instance.

    The first search is short, and earns local search as much work.
    """
    tracker, parameters, n = context.tracker, context.parameters, context.graph.n
    is_tied = has_ties(context)
    is_first = True

    def solve(arcs: Mask, outside_bound: float) -> bool:
        effort = parameters.first_effort * n
        if not is_first:
            effort += parameters.effort_among_ties if is_tied else parameters.later_effort
        # On a small core more workers would cost more than they find.
        is_small = is_first and n < _FEW_NODES and not is_tied
        workers = 1 if is_small else context.settings.workers
        # Each of CP-SAT's own cuts takes n maximum flows, and a large, easy instance needs none.
        own_cuts = n < LARGE or not is_first
        tracker.figures.arcs_kept = int(arcs.sum())
        return solve_on_cp_sat(
            context, arcs, outside_bound, context.duals.cuts, effort, workers, own_cuts
        )

    for finished in widen(context, parameters.core_arcs * n, solve):
        yield finished
        # From some size on the tree is quicker than a second core, unless among ties.
        is_last = not is_first or (n >= parameters.hard_nodes and not is_tied)
        if context.proof or (is_last and not finished):
            return
        with tracker.figures.reducing:
            tracker.enter("local search")
            earned = int(_KICKS_PER_EFFORT * (tracker.figures.deterministic_time or 0))
            heuristic.improve(min(earned, _MOST_KICKS_PER_NODE * n) if is_first else 0)
        is_first = False


def has_ties(context: SearchContext) -> bool:
    """Whether many arcs have next to no reduced cost."""
    ties = np.count_nonzero(context.domain.reduced <= context.domain.scale // 100)
    return bool(ties > _MANY_TIES_PER_NODE * context.graph.n)


def long_cores(context: SearchContext) -> Steps:
    """Search cores for ever longer, where the tree is weak.

    CP-SAT knows more of time than the LP does, and learns among ties.
    """
    effort = _FIRST_LONG_EFFORT
    workers = max(1, context.settings.workers // 2)
    if context.proof or not (context.tracker.instance.timetable or has_ties(context)):
        return

    def solve(arcs: Mask, outside_bound: float) -> bool:
        return solve_on_cp_sat(context, arcs, outside_bound, context.duals.cuts, effort, workers)

    for finished in widen(context, context.parameters.long_core, solve):
        yield finished
        effort *= 3
