"""What the rules imply: more precedences, narrower windows and fewer arcs. Node 0 comes first."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter

import numpy as np
from attrs import define

from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.instance import Instance, stop_name
from cpsat_atsp.problem.rules import Pairs, Rules, as_array

FAR = 1 << 60
_ROUNDS = 30
_MOST_TRIPLES = 10**7
_MOST_NODES_FOR_PATHS = 600  # beyond, the least leg out of and into each stop stands in


class ImpossibleError(Exception):
    """No tour obeys the rules, for the reason given."""


@define(eq=False)
class Implications:
    """True of every tour that obeys the rules. Without windows, all times are 0.

    `before[a, b]` leaves out the depot. Times are in ticks, of the start of service.
    """

    arcs: Mask
    before: Mask
    earliest: Ints
    latest: Ints
    legs: Ints
    quickest: Ints  # from one start to the next arrival by any way, since a detour may be quicker

    @property
    def direct(self) -> Mask:
        """The precedences from which the others follow."""
        return self.before & ~_through(self.before, self.before)

    @property
    def mirrored(self) -> "Implications":
        """Of the same tours, run backwards in time."""
        times = -self.latest, -self.earliest, self.legs.T, self.quickest.T
        return Implications(self.arcs.T, self.before.T, *times)


def implications(problem: Instance, checkpoint: Callable[[], None]) -> Implications:
    n, table = problem.n, problem.timetable
    check_order(problem)
    before = np.zeros((n, n), bool)
    before[tuple(as_array((problem.rules or Rules()).before))] = True
    before[0] = False
    if table is None:
        no_times, no_legs = np.zeros(n, np.int64), np.zeros((n, n), np.int64)
        found = Implications(problem.allowed.copy(), before, no_times, no_times, no_legs, no_legs)
        _order_arcs(found, checkpoint)
        return found
    times = table.earliest.copy(), table.latest.copy(), table.legs
    quickest = _quickest(table.legs, problem.allowed, checkpoint)
    found = Implications(problem.allowed.copy(), before, *times, quickest)
    _check_reach(problem, found)
    draw_conclusions(found, checkpoint)
    return found


def draw_conclusions(found: Implications, checkpoint: Callable[[], None]) -> None:
    for _ in range(_ROUNDS):
        state = found.arcs.sum(), found.before.sum(), (found.latest - found.earliest).tobytes()
        _order_by_time(found)
        _order_arcs(found, checkpoint)
        _narrow_windows(found)
        if state == (
            found.arcs.sum(),
            found.before.sum(),
            (found.latest - found.earliest).tobytes(),
        ):
            break


def essential(before: Pairs, n: int) -> list[tuple[int, int]]:
    """Without the precedences that follow from two others, or from the depot being first."""
    stated = np.zeros((n, n) if before else (0, 0), bool)
    stated[tuple(as_array(before))] = True
    stated[:1] = False
    follows = _through(stated, stated)
    try:
        TopologicalSorter({b: np.flatnonzero(stated[:, b]).tolist() for _, b in before}).prepare()
    except CycleError:
        follows[:] = False
    return [(a, b) for a, b in np.argwhere(stated & ~follows).tolist()]


def check_order(problem: Instance) -> None:
    """Raises if the precedences and fixed arcs alone contradict each other."""
    rules = problem.rules or Rules()

    def name(node: int) -> str:
        return stop_name(problem, node)

    for a, b in rules.before:
        if b == 0:
            raise ImpossibleError(f"{name(a)} can't come before {name(b)}, where the route starts")
    for side, word in enumerate(("after", "before")):
        seen: dict[int, int] = {}
        for pair in rules.fixed:
            if (other := seen.setdefault(pair[side], pair[1 - side])) != pair[1 - side]:
                both = f"{name(other)} and {name(pair[1 - side])}"
                raise ImpossibleError(f"{both} can't both come straight {word} {name(pair[side])}")
    for a, b in rules.fixed:
        if not problem.allowed[a, b]:
            raise ImpossibleError(f"the fixed arc from {name(a)} to {name(b)} is forbidden")
    order: TopologicalSorter[int] = TopologicalSorter()
    for a, b in rules.before + rules.fixed:
        if b:
            order.add(b, a)
    try:
        order.prepare()
    except CycleError as error:
        cycle = " before ".join(map(name, error.args[1]))
        raise ImpossibleError(f"the precedences form a cycle: {cycle}") from None


def _check_reach(problem: Instance, found: Implications) -> None:
    table, windows = problem.timetable, problem.rules and problem.rules.windows
    assert table and windows
    starts = np.maximum(found.earliest, found.earliest[0] + found.quickest[0])
    starts[0] = found.earliest[0]
    returns = starts + found.quickest[:, 0]
    for node in range(1, problem.n):
        if max(starts[node], returns[node]) >= FAR:
            continue  # no way at all, which is no matter of time
        name, late = stop_name(problem, node), starts[node] > found.latest[node]
        if late or returns[node] > found.latest[0]:
            time, limit = (
                windows.text(table.in_units(int(each)))
                for each in (
                    (starts[node], found.latest[node]) if late else (returns[node], found.latest[0])
                )
            )
            fault = "can't be reached in time" if late else "leaves no time to return"
            raise ImpossibleError(f"{name} {fault}: {time} at best, and the latest is {limit}")


def _quickest(legs: Ints, arcs: Mask, checkpoint: Callable[[], None]) -> Ints:
    times = np.where(arcs, legs, FAR)
    if len(legs) > _MOST_NODES_FOR_PATHS:
        detours = np.minimum(times.min(axis=1)[:, None] + times[1:].min(axis=0), FAR)
        times = np.minimum(times, detours)
    else:
        for k in range(1, len(legs)):
            checkpoint()
            np.minimum(times, times[:, k, None] + times[k], out=times)
    np.fill_diagonal(times, 0)
    return times


def _through(first: Mask, second: Mask) -> Mask:
    return first.astype(np.float32) @ second.astype(np.float32) > 0


def _order_by_time(found: Implications) -> None:
    too_late = found.earliest[:, None] + found.quickest > found.latest
    np.fill_diagonal(too_late, False)
    found.before[1:, 1:] |= too_late.T[1:, 1:]
    found.arcs &= found.earliest[:, None] + found.legs <= found.latest


def _order_arcs(found: Implications, checkpoint: Callable[[], None]) -> None:
    """Close the precedences, and drop the arcs that go against one or jump over a stop."""
    before = found.before
    while ((between := _through(before, before)) & ~before).any():
        checkpoint()
        before |= between
    if before.diagonal().any():
        raise ImpossibleError
    found.arcs &= ~before.T & ~between
    found.arcs[0] &= ~before.any(axis=0)
    found.arcs[:, 0] &= ~before.any(axis=1)
    if not (found.arcs.any(axis=0).all() and found.arcs.any(axis=1).all()):
        raise ImpossibleError


def _narrow_windows(found: Implications) -> None:
    """A stop is reached by some arc and after all that precede it, and is left likewise."""
    earliest, latest, arcs, before = found.earliest, found.latest, found.arcs, found.before
    by_arc = (earliest[:, None] + found.legs).min(axis=0, where=arcs, initial=FAR)
    by_order = (earliest[:, None] + found.quickest).max(axis=0, where=before, initial=-FAR)
    from_depot = earliest[0] + found.quickest[0]
    earliest[1:] = np.max([earliest, by_arc, by_order, from_depot], axis=0)[1:]
    by_arc = (latest - found.legs).max(axis=1, where=arcs, initial=-FAR)
    by_order = (latest - found.quickest).min(axis=1, where=before, initial=FAR)
    to_depot = latest[0] - found.quickest[:, 0]
    latest[1:] = np.min([latest, by_arc, by_order, to_depot], axis=0)[1:]
    if (earliest > latest).any():
        raise ImpossibleError
    if found.arcs.sum() * len(arcs) <= _MOST_TRIPLES:
        _drop_arcs_that_strand(found)


def _drop_arcs_that_strand(found: Implications) -> None:
    """Every other stop comes before an arc or after it."""
    earliest, latest, quickest, before = found.earliest, found.latest, found.quickest, found.before
    for i in range(1, len(earliest)):
        heads = np.flatnonzero(found.arcs[i, 1:]) + 1
        legs = found.legs[i, heads, None]
        at_i = np.maximum(earliest + quickest[:, i], earliest[i])
        earlier = (at_i <= latest[i]) & (at_i + legs <= latest[heads, None])
        at_head = np.maximum(earliest[i] + legs, earliest[heads, None])
        later = at_head + quickest[heads] <= latest
        fits = (earlier & ~before[i] & ~before[heads]) | (later & ~before[:, i] & ~before.T[heads])
        fits[:, [0, i]] = fits[np.arange(len(heads)), heads] = True
        found.arcs[i, heads] = fits.all(axis=1)
