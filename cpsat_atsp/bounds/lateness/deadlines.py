"""Hard limits that follow from soft deadlines: by the best tour so far, and between twins."""

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.lateness.tables import reachable_deadlines
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.presolve import propagate
from cpsat_atsp.problem.rules.kind import Shortcut
from cpsat_atsp.problem.rules.lateness import Lateness
from cpsat_atsp.problem.rules.propagation import FAR, ImpossibleError, Propagation


def within_budget(problem: Instance, known: Propagation, most_lateness: int) -> Propagation:
    """Close each soft window where its lateness alone would weigh more than so much.

    It raises `ImpossibleError` if no tour is left.
    """
    table = problem.timetable
    assert table and problem.rules
    due, overdue = reachable_deadlines(table, known)
    budget = most_lateness - overdue
    if budget < 0:
        raise ImpossibleError
    is_soft = table.late_weights > 0
    last_starts = due + budget // table.late_weights.clip(1)
    found = evolve(
        known,
        arcs=known.arcs.copy(),
        before=known.before.copy(),
        earliest=known.earliest.copy(),
        latest=np.where(is_soft, np.minimum(known.latest, last_starts), known.latest),
    )
    propagate(problem.rules, found)
    return found


def last_starts_ahead_of_twins(problem: Instance, known: Propagation) -> Ints:
    """For each two stops: until when the first may start while the second is left. Or else `FAR`.

    Two twins have the same costs and travel to and from all others. Let one be no longer, no
    lighter and due to finish no later (Emmons 1969; Rinnooy Kan, Lageweg and Lenstra 1975). If the
    other starts first, then swapping the two adds no lateness, on these conditions:

    - The short one has been released by then.
    - No stop between the two has to wait after the swap, which would make the long one later than
      the short one was. That is sure once they have all been released, or if both are as long.

    Nor need the short one be due first, if the long one can't finish before then anyway. Each swap
    puts a stop of lower rank first, so any path has a best completion that keeps all these limits.
    """
    table, rules = problem.timetable, problem.rules
    assert table and rules
    limits = np.full((problem.n, problem.n), FAR)
    # Lateness forbids a fixed order of twins. Any other kind that does so forbids this too.
    if rules.forbidding(Shortcut.ORDERED_TWINS) != [Lateness.title] or not table.is_exact:
        return limits
    service, weights = table.service, table.late_weights
    due_finishes = table.due + service
    last_finishes = table.latest + service
    ranks = np.argsort(np.lexsort((-weights, due_finishes, service)))
    is_free = ~np.isin(np.arange(problem.n), [0, *rules.named_stops])
    for short in np.flatnonzero(is_free).tolist():
        may_yield = is_free & (ranks > ranks[short]) & (weights <= weights[short])
        may_yield &= last_finishes >= last_finishes[short]
        may_come_between = ~known.before[short]
        may_come_between[short] = False
        last_release = table.earliest[may_come_between].max()
        for long in _twins_among(problem, short, may_yield).tolist():
            since = table.earliest[short]
            if service[long] > service[short]:
                since = max(since, last_release - service[short])
            if weights[long] > 0 and due_finishes[long] < due_finishes[short]:
                since = max(since, due_finishes[short] - service[long])
            limits[long, short] = since - 1
    return limits


def _twins_among(problem: Instance, stop: int, candidates: Mask) -> Ints:
    """Those that can trade places with a stop at no cost, and with no change in travel."""
    table = problem.timetable
    assert table and problem.rules
    matrices = [problem.allowed, table.travel]
    if problem.rules.goal is None:  # otherwise a weight is travel and service, which stays the same
        matrices.append(problem.weights)
    twins = np.flatnonzero(candidates)
    for matrix in matrices:
        twins = twins[matrix[stop, twins] == matrix[twins, stop]]
        for rows in (matrix, matrix.T):
            differs = rows[twins] != rows[stop]
            differs[:, stop] = False
            differs[np.arange(len(twins)), twins] = False
            twins = twins[~differs.any(axis=1)]
    return twins
