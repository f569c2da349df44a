"""The rows of the LP by periods. Each has whole coefficients that add up to `least` or more.

The LP gets them times a `factor`, which brings them near 1.
"""

from collections.abc import Sequence
from typing import Self, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from cpsat_atsp.bounds.cuts.cut import MOST_BLOCKS, Cut, CutMatrix
from cpsat_atsp.bounds.domain import Cells
from cpsat_atsp.bounds.periods.network import END, START, PeriodNetwork
from cpsat_atsp.problem.arrays import Ints, Mask

_MOST_STEPS = 1 << 20  # that a run's length is counted in
_RUN_BITS = 4  # of a run's length in the LP


@frozen(eq=False)
class CutRow:
    """A cut over the copies. With a `sign` of -1, its arcs add up to its `rhs` or less."""

    cut: Cut
    sign: int = 1

    factor = 1.0
    largest = MOST_BLOCKS  # of its coefficients

    @property
    def least(self) -> int:
        return self.sign * self.cut.rhs

    @property
    def rhs(self) -> float:
        return self.least

    @property
    def is_branch(self) -> bool:
        return self.cut.family == "branch"

    def spread(self, parents: Ints) -> Self:
        """The same row over other copies, each of which is a part of one of its own."""
        cut = self.cut
        finer = Cut(cut.family, cut.sources[parents], cut.targets[parents], cut.rhs, cut.is_halved)
        return evolve(self, cut=finer)

    def ruled_out(self, network: PeriodNetwork) -> Mask:
        """The arcs that no tour can use which obeys this row of one block."""
        cut, stops = self.cut, network.copies.stops
        counts = cut.coefficients(network.tails, network.heads) > 0
        if self.sign < 0:
            return counts & (cut.rhs == 0)
        # A tour has one arc out of each stop, and one into it.
        are_rivals = np.zeros(len(network), bool)
        for block_ends, arc_ends in ((cut.sources, network.tails), (cut.targets, network.heads)):
            own = np.unique(stops[block_ends > 0])
            if len(own) == 1 and cut.rhs > 0:
                are_rivals |= stops[arc_ends] == own[0]
        return are_rivals & ~counts


@frozen
class RunRow:
    """What a tour does in a run of periods fits between its first tick and its last.

    That is the time between the stops that start in it, what has passed before the first of them
    can start, and what must be left after the last. Each is rounded down to whole steps.
    """

    opens: int
    closes: int

    is_branch = False

    @property
    def largest(self) -> int:
        return (self.closes - self.opens) // self._step

    @property
    def least(self) -> int:
        return -self.largest

    @property
    def factor(self) -> float:
        return 2.0 ** (_RUN_BITS - self.largest.bit_length())

    @property
    def rhs(self) -> float:
        return self.least * self.factor

    @property
    def _step(self) -> int:
        return (self.closes - self.opens) // _MOST_STEPS + 1

    def spread(self, parents: Ints) -> Self:
        """The same row, since it knows copies only by their times."""
        return self

    def coefficients(self, network: PeriodNetwork, arcs: Cells) -> Ints:
        _, _, opens, closes = network.copies
        sides = (opens > self.closes).astype(np.int8) - (closes < self.opens)
        sides[[START, END]] = -1, 1
        tails, heads, legs = network.tails[arcs], network.heads[arcs], network.legs[arcs]
        comes_in, goes_out = sides[tails] < 0, sides[heads] > 0
        first_at_head = np.maximum(opens[heads], opens[tails] + legs)
        last_at_tail = np.minimum(closes[tails], closes[heads] - legs)
        ticks = np.maximum(legs, opens[heads] - closes[tails])
        ticks[comes_in] = first_at_head[comes_in] - self.opens
        ticks[goes_out] = self.closes - last_at_tail[goes_out]
        ticks[comes_in & goes_out] = self.closes - self.opens
        ticks[(sides[tails] > 0) | (sides[heads] < 0)] = 0
        return -(ticks // self._step)


PeriodRow: TypeAlias = CutRow | RunRow


def run_rows(network: PeriodNetwork) -> list[RunRow]:
    """One for each run of periods that has a copy."""
    _, periods, opens, closes = network.copies
    used = np.unique(periods[(periods >= 0) & (periods < periods[END])]).tolist()
    firsts = [int(opens[periods == period].min()) for period in used]
    lasts = [int(closes[periods == period].max()) for period in used]
    return [RunRow(first, last) for first in firsts for last in lasts if first <= last]


def coefficients_of(
    rows: Sequence[PeriodRow], network: PeriodNetwork, arcs: Cells
) -> NDArray[np.int32]:
    """The rows' whole coefficients, with a line for each arc."""
    coefficients = np.empty((len(rows), len(arcs)), np.int32)
    cuts = {}
    for number, row in enumerate(rows):
        if isinstance(row, RunRow):
            coefficients[number] = row.coefficients(network, arcs)
        else:
            cuts[number] = row
    matrix = CutMatrix([row.cut for row in cuts.values()], len(network.copies.stops))
    blocks = matrix.coefficients(network.tails[arcs], network.heads[arcs])
    signs = np.array([row.sign for row in cuts.values()], np.int8)
    coefficients[list(cuts)] = (blocks.view(np.int8) * signs).T
    return coefficients.T
