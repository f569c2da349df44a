"""What priced rows charge each arc, and the `total` that they charge every tour at least."""

import numpy as np
from scipy.sparse import csr_array

from cpsat_atsp.bounds.cuts import Cut
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.runs.clock import Clock


class SetCharges:
    """For leaving each set. One product serves all arcs."""

    def __init__(self, sets: Mask, prices: Ints) -> None:
        used = (prices > 0) & sets.any(axis=1) & ~sets.all(axis=1)
        self._priced = csr_array(sets[used].T * prices[used])
        self._outside = (~sets[used]).astype(np.int64)
        self.total = sum(prices[used].tolist())

    def deduct(self, slack: Ints, rows: slice) -> None:
        if self.total:
            is_whole = len(slack) == slack.shape[1]
            slack -= (self._priced if is_whole else self._priced[rows]) @ self._outside


class CutCharges:
    """Only the arcs that are `alive` are charged."""

    def __init__(self, cuts: list[Cut], prices: Ints, alive: Mask, clock: Clock) -> None:
        self.priced = list(zip(cuts, prices, strict=True))
        self._alive, self._clock = alive, clock
        self.total = sum(cut.least * int(price) for cut, price in self.priced)

    def deduct(self, slack: Ints, rows: slice) -> None:
        tails, heads = arcs = np.nonzero(self._alive[rows])
        tails, charges = tails + rows.start, np.zeros(len(tails), np.int64)
        for cut, price in self.priced:
            self._clock.checkpoint()
            charges += price * cut.coefficients(tails, heads)
        slack[arcs] -= charges
