"""The cheapest bound: every tour leaves and enters each node once."""

import numpy as np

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
