"""What follows from the windows: narrower ones, precedences and fewer arcs."""

import numpy as np

from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.rules.propagation import FAR, ImpossibleError, Propagation

_MOST_TRIPLES = 10**7


def propagate_windows(found: Propagation) -> None:
    """One round, without the gaps. An optional stop has an arc to itself, and implies nothing."""
    optional = found.arcs.diagonal().copy()
    # No other stop closes soon enough for anything to follow from it.
    closing = np.flatnonzero(found.latest < (found.earliest + found.legs.max(axis=1)).max())
    found.arcs[:, closing] &= _is_in_time(found, found.legs, closing)
    closing = np.flatnonzero(found.latest < (found.earliest + found.quickest.max(axis=1)).max())
    too_late = ~_is_in_time(found, found.quickest, closing)
    too_late[closing, np.arange(len(closing))] = False
    is_exempt = optional | (np.arange(len(optional)) == 0)
    too_late[is_exempt] = too_late[:, is_exempt[closing]] = False
    found.before[closing] |= too_late.T
    np.fill_diagonal(found.arcs, False)
    _narrow_windows(found, optional)
    np.fill_diagonal(found.arcs, optional)


def _is_in_time(found: Propagation, times: Ints, heads: Ints) -> Mask:
    """Whether each stop, served at its earliest, leaves so much time before each head closes."""
    return found.earliest[:, None] + times.take(heads, axis=1) <= found.latest[heads]


def _narrow_windows(found: Propagation, optional: Mask) -> None:
    """A stop is reached by some arc and after all that precede it, and is left likewise."""
    earliest, latest, arcs = found.earliest, found.latest, found.arcs
    earliest[1:] = _earliest_starts(found)[1:]
    latest[1:] = -_earliest_starts(found.mirrored)[1:]
    if ((is_empty := earliest > latest) & ~optional).any():
        raise ImpossibleError
    arcs[is_empty] = arcs[:, is_empty] = False
    earliest[is_empty] = latest[is_empty] = earliest[0]
    if np.count_nonzero(arcs) * len(arcs) <= _MOST_TRIPLES:
        _drop_arcs_that_strand(found, optional)


def _earliest_starts(found: Propagation) -> Ints:
    earliest = found.earliest
    by_arc = (earliest[:, None] + found.legs).min(axis=0, where=found.arcs, initial=FAR)
    leading = np.flatnonzero(found.before.any(axis=1))
    arrivals = earliest[leading, None] + found.quickest[leading]
    by_order = arrivals.max(axis=0, where=found.before[leading], initial=-FAR)
    from_depot = earliest[0] + found.quickest[0]
    return np.max([earliest, by_arc, by_order, from_depot], axis=0)


def _drop_arcs_that_strand(found: Propagation, optional: Mask) -> None:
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
        found.arcs[i, heads] = (fits | optional).all(axis=1)
