"""The least entries of a matrix. Every tour leaves and enters each node once, so they bound it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cpsat_atsp.problem.arrays import Ints, Mask, row_blocks

_NONE = np.iinfo(np.int64).max


def row_and_column_minima(weights: Ints, arcs: Mask) -> tuple[Ints, Ints]:
    """What each row and then each column can give up, leaving no arc's weight negative."""
    out = weights.min(axis=1, where=arcs, initial=_NONE)
    out[out == _NONE] = 0
    into = np.full(len(weights), _NONE)
    for rows in row_blocks(len(weights)):
        rest = weights[rows] - out[rows, None]
        into = np.minimum(into, rest.min(axis=0, where=arcs[rows], initial=_NONE))
    into[into == _NONE] = 0
    return out, into


def least_in_rows(matrix: NDArray[Any], count: int) -> Ints:
    """The columns of each row's least entries off the diagonal, least first."""
    return least_by_block(len(matrix), matrix.__getitem__, count)


def least_by_block(n: int, block: Callable[[slice], NDArray[Any]], count: int) -> Ints:
    """The same of a matrix that is never held whole, but made a `block` of rows at a time."""
    count = min(count, n - 1)
    chosen = np.empty((n, count), np.int64)
    for rows in row_blocks(n):
        # Each row starts just after its own node, so that ties don't all fall to the same columns.
        nodes = np.arange(rows.start, rows.stop)
        twice = np.tile(block(rows), 2)
        values = sliding_window_view(twice, n - 1, axis=1)[np.arange(len(nodes)), nodes + 1]
        least = np.argpartition(values, count - 1, axis=1)[:, :count]
        order = np.take_along_axis(values, least, axis=1).argsort(axis=1, kind="stable")
        chosen[rows] = (nodes[:, None] + 1 + np.take_along_axis(least, order, axis=1)) % n
    return chosen
