"""Propagate all of an instance's rules together, until nothing more follows."""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.data import goal_of
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.rules.goal import DURATION
from cpsat_atsp.problem.rules.kind import Shortcut
from cpsat_atsp.problem.rules.propagation import FAR, ImpossibleError, Propagation
from cpsat_atsp.problem.rules.rule_set import Rules

_ROUNDS = 30
_MOST_NODES_FOR_PATHS = 600  # beyond, the least leg out of and into each stop stands in


def propagated(problem: Instance, checkpoint: Callable[[], None]) -> Propagation:
    """All that follows from the rules. It raises `ImpossibleError` if no tour is left."""
    found = unpropagated(problem, checkpoint)
    propagate(problem.rules or Rules(), found)
    return found


def unpropagated(problem: Instance, checkpoint: Callable[[], None]) -> Propagation:
    """The problem's own arcs and windows, with no conclusion drawn yet."""
    n, table = problem.n, problem.timetable
    arcs, before = problem.allowed.copy(), np.zeros((n, n), bool)
    if table is None:
        no_times, no_legs = np.zeros(n, np.int64), np.zeros((n, n), np.int64)
        return Propagation(arcs, before, no_times, no_times, no_legs, no_legs, checkpoint)
    earliest, latest, legs = table.earliest.copy(), table.latest.copy(), table.legs
    quickest = _quickest(legs, arcs, checkpoint)
    return Propagation(arcs, before, earliest, latest, legs, quickest, checkpoint)


def propagate(rules: Rules, found: Propagation) -> None:
    """Add the rules' conclusions to `found`. It raises `ImpossibleError` if no tour is left."""
    kinds = rules.kinds
    if rules.penalties:
        kinds = [kind for kind in kinds if Shortcut.SKIPPED_STOPS in kind.permits()]
    for _ in range(_ROUNDS):
        extent = found.extent
        for kind in kinds:
            kind.propagate(found)
            if not (found.arcs.any(axis=0).all() and found.arcs.any(axis=1).all()):
                raise ImpossibleError
        if extent == found.extent:
            return


def tightened(problem: Instance, known: Propagation, most: int) -> Propagation:
    """For the tours that take at most so many ticks, under a goal in time."""
    assert problem.rules and problem.rules.goal
    own = {name: getattr(known, name).copy() for name in ("arcs", "before", "earliest", "latest")}
    found, (leaves, returns) = evolve(known, **own), day_limits(problem, known)
    if returns - most > leaves:
        raise ImpossibleError
    found.earliest[0] = max(found.earliest[0], returns - most)
    found.latest[0] = min(found.latest[0], leaves + most)
    propagate(problem.rules, found)
    return found


def day_limits(problem: Instance, known: Propagation) -> tuple[int, int]:
    """The latest departure that the goal allows, and the earliest return."""
    is_needed = ~known.arcs.diagonal()
    is_needed[0] = False
    leaves = (known.latest - known.quickest[0]).min(where=is_needed, initial=known.latest[0])
    returns = (known.earliest + known.quickest[:, 0]).max(
        where=is_needed, initial=known.earliest[0]
    )
    is_free = (goal := goal_of(problem)) and goal.name == DURATION
    return int(leaves if is_free else known.earliest[0]), int(returns)


def _quickest(legs: Ints, arcs: Mask, checkpoint: Callable[[], None]) -> Ints:
    times = np.where(arcs, legs, FAR)
    if len(legs) > _MOST_NODES_FOR_PATHS:
        detours = np.minimum(times.min(axis=1)[:, None] + times[1:].min(axis=0), FAR)
        # Without these, the windows would creep to the same times, one arc in a round.
        outward, homeward = _from_depot(times), _from_depot(times.T)
        np.minimum(times, detours, out=times)
        times[0], times[:, 0] = outward, homeward
    else:
        for k in range(1, len(legs)):
            checkpoint()
            np.minimum(times, times[:, k, None] + times[k], out=times)
    np.fill_diagonal(times, 0)
    return times


def _from_depot(times: Ints) -> Ints:
    """The quickest way to each stop, by Dijkstra's method."""
    arrivals = times[0].copy()
    is_settled = np.arange(len(times)) == 0
    while not is_settled.all():
        stop = np.where(is_settled, FAR + 1, arrivals).argmin()
        is_settled[stop] = True
        np.minimum(arrivals, arrivals[stop] + times[stop], out=arrivals)
    return arrivals
