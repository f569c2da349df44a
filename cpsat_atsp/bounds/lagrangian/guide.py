"""What the walks tell the dynamic programme: completion bounds."""

from typing import Self

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.rules.propagation import FAR

Table = NDArray[np.int32]
NO_STEPS = np.array([[-2 * FAR, 0]])


@frozen(eq=False)
class Guide:
    """By layer and next stop: the layer after, and the least reduced cost `ahead` and `behind`.

    `behind` includes the arc to that stop. No walk has less than `least`. All count in `unit`s.

    Beside each such cost is a row of `steps`. From there on, the first row whose time is no later
    than the stop's has what that time adds to the cost. For `ahead`, time runs backwards.
    """

    moves: Table
    ahead: Table
    behind: Table
    least: int
    unit: int
    steps: Ints = NO_STEPS

    @classmethod
    def of(cls, moves: Table, ahead: Table, behind: Table, least: int, unit: int) -> Self:
        """One that knows nothing of time."""
        ahead, behind = (np.dstack([each, np.zeros_like(each)]) for each in (ahead, behind))
        return cls(moves, ahead, behind, least, unit)

    @classmethod
    def blank(cls, n: int) -> Self:
        nothing = np.zeros((1, n), np.int32)
        return cls.of(nothing, nothing, nothing, 0, 1)

    @property
    def mirrored(self) -> Self:
        """For the same walks, from their end."""
        layers, nodes = old = np.nonzero(self.moves >= 0)
        last = len(self.moves) - 1
        new = last - self.moves[old], nodes
        moves, (ahead, behind) = np.full_like(self.moves, -1), np.zeros_like([self.ahead] * 2)
        moves[new], ahead[new], behind[new] = last - layers, self.behind[old], self.ahead[old]
        return evolve(self, moves=moves, ahead=ahead, behind=behind)
