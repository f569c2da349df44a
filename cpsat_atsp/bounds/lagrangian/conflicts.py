"""What it would cost the walks to treat rightly the stops that aren't keys yet.

A leg is the part of a walk from one key to the next. Each stop has a cheapest leg to join. There
is a conflict where the precedences make it join a dearer one, and where some walks miss it while
others visit it twice. These are estimates, and no bounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsat_atsp.problem.arrays import Floats, Ints, Mask

_MOST_WALKS, _MOST_NODES = 25, 500
_NEVER_VISITED = 0.1  # the part of a detour that counts although no walk makes up for missing it


class Conflicts(NamedTuple):
    """The mean extra reduced cost over some walks."""

    single: Floats  # for each stop, from its precedences with keys and from being visited once
    in_pairs: Floats  # for each two other stops, from the precedence between them


def conflicts_of(walks: Sequence[Ints], keys: Mask, before: Mask, reduced: Floats) -> Conflicts:
    """For walks through these keys. No entry of `reduced` is infinite."""
    n = len(keys)
    single, in_pairs = np.zeros(n), np.zeros((n, n))
    if n > _MOST_NODES or not walks:
        return Conflicts(single, in_pairs)
    apart = _least_paths(reduced, ~keys)
    firsts, seconds = np.nonzero(before & ~keys & ~keys[:, None])
    some = list(walks)[:: 1 + len(walks) // _MOST_WALKS]
    missed = np.zeros(n)
    for stops in some:
        order = stops[keys[stops]]
        starts, ends = np.append(0, order), np.append(order, 0)
        direct = apart[starts, ends, None]
        outward, onward = apart[starts], apart.T[ends]
        detours = outward + onward - direct  # by leg and stop
        cheapest = detours.min(axis=0)

        is_late = np.logical_or.accumulate(before.T[starts])
        is_early = np.logical_or.accumulate(before[ends][::-1])[::-1]
        barred = np.where(is_late | is_early, reduced.max(), 0)
        allowed = detours + barred
        single += allowed.min(axis=0) - cheapest
        missed += cheapest.clip(0)

        together = outward[:, firsts] + apart[firsts, seconds] + onward[:, seconds] - direct
        together += barred[:, firsts] + barred[:, seconds]
        in_turn = np.minimum.accumulate(allowed)[:-1, firsts] + allowed[1:, seconds]
        in_order = np.vstack([together, in_turn]).min(axis=0)
        alone = allowed.min(axis=0)
        in_pairs[firsts, seconds] += (in_order - alone[firsts] - alone[seconds]).clip(0)
    twice = np.mean([np.bincount(stops, minlength=n) > 1 for stops in walks], axis=0)
    single += missed * (twice + _NEVER_VISITED)
    return Conflicts(single / len(some), (in_pairs + in_pairs.T) / len(some))


def _least_paths(reduced: Floats, may_pass: Mask) -> Floats:
    apart = reduced.astype(np.float32)
    for stop in np.flatnonzero(may_pass).tolist():
        np.minimum(apart, apart[:, stop, None] + apart[stop], out=apart)
    return apart.astype(float)
