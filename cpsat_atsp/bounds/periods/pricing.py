"""The safe bound by periods, in exact integers. Any duals at all give a valid one.

A tour's arcs enter each copy as often as they leave it, so the copies' potentials cancel. Each row
charges them at least its multiplier times its `least`. And one of them leaves each stop.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsat_atsp.bounds.domain import Cells
from cpsat_atsp.bounds.duals import exact_scale
from cpsat_atsp.bounds.periods.network import END, START, PeriodNetwork
from cpsat_atsp.bounds.periods.rows import PeriodRow, coefficients_of
from cpsat_atsp.problem.arrays import Floats, Ints

_LARGEST = 2.0**58  # of all charges on one arc
_ENTRIES_AT_ONCE = 1 << 18


class PeriodDuals(NamedTuple):
    """In the graph's costs, and for the rows' whole coefficients."""

    potentials: Floats  # by copy
    rows: Sequence[PeriodRow]
    multipliers: Floats


class Priced(NamedTuple):
    """The `arcs` that a better tour can afford, what each adds to `floor`, and the `bound`.

    `reduced` and `floor` are in the graph's costs. They only steer, and so needn't be exact.
    """

    arcs: Cells
    reduced: Floats
    floor: float
    bound: float


def priced(network: PeriodNetwork, arcs: Cells, duals: PeriodDuals) -> Priced:
    """Bound the tours that use only these arcs, and drop those that no better one can afford."""
    graph = network.graph
    tails, heads = network.tails[arcs], network.heads[arcs]
    firsts = np.searchsorted(network.copies.stops[tails], np.arange(graph.n + 1))
    if not np.diff(firsts).all():
        return Priced(arcs[:0], np.empty(0), math.inf, math.inf)

    reduced = network.costs[arcs]
    scale, potentials, multipliers = _scaled(duals, int(reduced.max()))
    reduced *= scale
    reduced += potentials[heads] - potentials[tails]
    at_once = _ENTRIES_AT_ONCE // (1 + len(multipliers)) + 1
    for first in range(0, len(arcs), at_once):
        graph.tracker.clock.checkpoint()
        some = slice(first, first + at_once)
        coefficients = coefficients_of(duals.rows, network, arcs[some])
        reduced[some] -= np.einsum("ar,r->a", coefficients, multipliers)

    out = np.minimum.reduceat(reduced, firsts[:-1])
    reduced -= np.repeat(out, np.diff(firsts))
    floor = sum(out.tolist())
    floor += sum(row.least * y for row, y in zip(duals.rows, multipliers.tolist(), strict=True))
    room = max(-1, min(1 << 62, graph.cutoff * scale - floor))
    kept = reduced <= room
    return Priced(arcs[kept], reduced[kept] / scale, floor / scale, -(floor // -scale))


def _scaled(duals: PeriodDuals, dearest: int) -> tuple[int, Ints, Ints]:
    """A scale at which nothing overflows, and the potentials and multipliers in it."""
    potentials = np.nan_to_num(duals.potentials).clip(-_LARGEST, _LARGEST)
    potentials[[START, END]] = 0  # a tour only leaves the one, and only enters the other
    multipliers = np.nan_to_num(duals.multipliers).clip(0, _LARGEST)
    largest = np.array([row.largest for row in duals.rows])
    size = float(2 * np.abs(potentials).max() + (multipliers * largest).sum())
    scale = exact_scale(size + dearest)
    factor = scale * min(1, _LARGEST / max(1, size))
    multipliers[largest == 0] = 0
    return scale, _rounded(potentials * factor), _rounded(multipliers * factor)


def _rounded(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
