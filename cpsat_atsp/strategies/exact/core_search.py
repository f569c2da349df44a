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
from cpsat_atsp.problem.arrays import Mask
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
    """A step for each core, which says whether `solve` searched it to the end.

    That is given the arcs, and a bound on the weight of any better tour that uses others. For a
    certificate, it only finds tours.
    """
    while not (domain := context.narrow()).closed:
        is_whole = len(domain) <= max(context.parameters.whole_core, 2.5 * count)
        arcs, outside_bound = _core(context, domain, len(domain) if is_whole else int(count))
        yield (finished := solve(arcs, -math.inf if context.proof else outside_bound))
        if finished and is_whole:
            return
        count *= _GROWTH


def _core(context: SearchContext, domain: Domain, count: int) -> tuple[Mask, float]:
    n, tour, reduced = context.graph.n, context.tracker.tour, domain.reduced
    chosen = np.ones(len(domain), bool)
    if count < len(domain):
        last = np.partition(reduced, count)[count]
        chosen, tied = reduced < last, np.flatnonzero(reduced == last)
        random = np.random.RandomState(context.settings.seed)
        chosen[random.permutation(tied)[: count - np.count_nonzero(chosen)]] = True
        also = [np.arange(n) * n + successors(tour, n)] if tour else []
        also += [point.support[0] * n + point.support[1]] if (point := context.lp.point) else []
        for cells in also:
            chosen[np.searchsorted(domain.cells, cells[domain.has(cells)].astype(np.int32))] = True
    others = math.inf if chosen.all() else domain.cost_with(int(reduced[~chosen].min()))
    return domain.matrix(chosen), min(context.graph.weight_bound(others), context.tracker.cost)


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
    tracker, circuit = context.tracker, resolve("circuit")
    # A caller may add the best tour's arcs, and the depot alone would add a loop that is no arc.
    arcs = arcs & tracker.instance.allowed
    with tracker.figures.building:
        check_fits(tracker.instance, circuit, int(arcs.sum()))
        draft = Draft(tracker.instance, circuit.name, tracker.clock, arcs)
        rows.circuit(model := Model(draft, tracker.clock))
        (variables := RuleVariables(model, known=context.propagation)).obey()
        if tracker.instance.timetable and (context.graph.waits or context.graph.optional.any()):
            draft.goal = variables.limit_the_day()
        apply_potentials(draft, context.settings, tracker.clock)
        ends = model.n, draft.tails, draft.heads
        for cut in cuts:
            tracker.clock.checkpoint()
            if cut.family == "subtour":
                draft.must_leave(cut.sources > 0)
            else:
                (row,) = Row.all_of([cut], *ends)
                draft.at_least(coefficients_of([row], *ends)[:, 0].astype(np.int64), row.rhs)
        if tracker.cost < math.inf:
            draft.cut_off(int(tracker.cost))
    settings = evolve(context.settings, workers=workers)
    tuning = sparse_circuit_tuning(workers, own_cuts)
    return tracker.closed or search(draft, settings, tracker, outside_bound, tuning, effort)


def quick_cores(context: SearchContext, heuristic: QuickHeuristic) -> Steps:
    """Enough for an easy instance. The first is short, and earns local search as much work."""
    tracker, parameters, n = context.tracker, context.parameters, context.graph.n
    is_tied, is_first = has_ties(context), True

    def solve(arcs: Mask, outside_bound: float) -> bool:
        later = parameters.effort_among_ties if is_tied else parameters.later_effort
        effort = parameters.first_effort * n + later * (not is_first)
        is_small = is_first and n < _FEW_NODES and not is_tied
        workers = (
            1 if is_small else context.settings.workers
        )  # which would cost more than they find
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
            heuristic.improve(min(earned, _MOST_KICKS_PER_NODE * n) * is_first)
        is_first = False


def has_ties(context: SearchContext) -> bool:
    ties = np.count_nonzero(context.domain.reduced <= context.domain.scale // 100)
    return bool(ties > _MANY_TIES_PER_NODE * context.graph.n)


def long_cores(context: SearchContext) -> Steps:
    """Where the tree is weak: CP-SAT knows more of time than the LP does, and learns among ties."""
    effort, workers = _FIRST_LONG_EFFORT, max(1, context.settings.workers // 2)
    if context.proof or not (context.tracker.instance.timetable or has_ties(context)):
        return

    def solve(arcs: Mask, outside_bound: float) -> bool:
        return solve_on_cp_sat(context, arcs, outside_bound, context.duals.cuts, effort, workers)

    for finished in widen(context, context.parameters.long_core, solve):
        yield finished
        effort *= 3
