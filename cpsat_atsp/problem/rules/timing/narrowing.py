"""What follows from the windows: narrower ones, precedences and fewer arcs."""

import numpy as np

from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.rules.propagation import FAR, ImpossibleError, Propagation

_MOST_TRIPLES = 10**7


def propagate_windows(found: Propagation) -> None:
    """One round, without the gaps. An optional stop has an arc to itself, and implies nothing."""
    optional = found.arcs.diagonal().copy()
    too_late = found.earliest[:, None] + found.quickest > found.latest
    np.fill_diagonal(too_late, False)
    too_late[optional] = too_late[:, optional] = False
    found.before[1:, 1:] |= too_late.T[1:, 1:]
    found.arcs &= found.earliest[:, None] + found.legs <= found.latest
    np.fill_diagonal(found.arcs, False)
    _narrow_windows(found, optional)
    np.fill_diagonal(found.arcs, optional)


def _narrow_windows(found: Propagation, optional: Mask) -> None:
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
    if ((is_empty := earliest > latest) & ~optional).any():
        raise ImpossibleError
    arcs[is_empty] = arcs[:, is_empty] = False
    earliest[is_empty] = latest[is_empty] = earliest[0]
    if found.arcs.sum() * len(arcs) <= _MOST_TRIPLES:
        _drop_arcs_that_strand(found, optional)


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
