"""What the walks tell the dynamic programme: completion bounds.

The programme follows each of its paths through the layers of the state-space relaxation. A path's
state there gives a lower bound on the rest of any tour, which is higher the later the path is.
"""

from typing import NamedTuple, Self

import numpy as np

from cpsat_atsp.bounds.lagrangian.walks import NO_MOVE, NO_WAY
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.kernels import Int32Matrix, IntVector, helper

ANY_TIME = -(1 << 61)  # before every time, whichever way time runs


class Staircases(NamedTuple):
    """By layer and next stop: the least weight of the walks that are there by a given time.

    A move's steps run from its latest time to its earliest, and end with `ANY_TIME`.
    """

    least: Int32Matrix  # at any time
    first_step: Int32Matrix
    times: IntVector  # for each step: from this time on,
    extras: IntVector  # the least weight is only so much more than at any time

    @classmethod
    def flat(cls, least: Int32Matrix) -> Self:
        """Weights that don't depend on the time."""
        return cls(least, np.zeros_like(least), np.full(1, ANY_TIME), np.zeros(1, np.int64))

    def moved(self, old: tuple[Ints, Ints], new: tuple[Ints, Ints]) -> Self:
        """The same, with the moves at the `old` layers and stops put at the `new` ones."""
        least = np.zeros_like(self.least)
        least[new] = self.least[old]
        first_step = np.zeros_like(self.first_step)
        first_step[new] = self.first_step[old]
        return self._replace(least=least, first_step=first_step)


@helper
def least_by(staircases: Staircases, layer: int, stop: int, time: int) -> int:
    """The least weight of the walks that make this move by this time."""
    step = staircases.first_step[layer, stop]
    while staircases.times[step] > time:
        step += 1
    return staircases.least[layer, stop] + staircases.extras[step]


class Guide(NamedTuple):
    """Lower bounds on the reduced cost of a tour's two parts, on either side of each move."""

    moves: Int32Matrix  # by layer and stop: the layer after going to that stop, or `NO_MOVE`
    ahead: Staircases  # from that stop to the end, with time running backwards
    behind: Staircases  # from the depot to that stop
    least: int  # of any whole walk
    unit: int  # the reduced cost that a weight of 1 stands for

    @classmethod
    def blank(cls, n: int) -> Self:
        """One that allows every move, and whose bounds are all 0."""
        zeros = np.zeros((1, n), np.int32)
        flat = Staircases.flat(zeros)
        return cls(moves=zeros, ahead=flat, behind=flat, least=0, unit=1)

    @property
    def least_reduced(self) -> int:
        """The least reduced cost of any walk."""
        return self.least * self.unit

    @property
    def through(self) -> Int32Matrix:
        """By layer and stop: a lower bound on the weight of the walks that make that move."""
        return np.where(self.moves == NO_MOVE, NO_WAY, self.ahead.least + self.behind.least)

    @property
    def mirrored(self) -> Self:
        """The guide for the same walks, from their end."""
        last_layer = len(self.moves) - 1
        layers, stops = np.nonzero(self.moves != NO_MOVE)
        old = layers, stops
        new = last_layer - self.moves[old].astype(np.int64), stops
        moves = np.full_like(self.moves, NO_MOVE)
        moves[new] = last_layer - layers
        return self._replace(
            moves=moves, ahead=self.behind.moved(old, new), behind=self.ahead.moved(old, new)
        )
