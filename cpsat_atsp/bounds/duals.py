"""Dual values, and what they charge each arc. Any at all will do for a safe bound."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array

from cpsat_atsp.bounds.cuts.cut import MOST_BLOCKS, Cut, CutMatrix
from cpsat_atsp.problem.arrays import Floats, Ints

VALUE_BITS, _FINEST_SCALE_BITS = 52, 24
_LARGEST = 2**60 // MOST_BLOCKS
_ENTRIES_AT_ONCE = 1 << 17
_DENSE = 0.05  # the share of all arcs from which a product over whole rows is quicker


def exact_scale(size: float) -> int:
    """How many parts a unit of cost may be split into, where no value is beyond this size."""
    return 1 << max(0, min(_FINEST_SCALE_BITS, VALUE_BITS - int(size).bit_length()))


class Duals(NamedTuple):
    """Dual values for entering each node, for some cuts, and for a tick of the graph's `day`."""

    into: Floats
    cuts: Sequence[Cut]
    multipliers: Floats
    on_day: float = 0.0


@frozen(eq=False, slots=False)
class ScaledDuals:
    """The same in integers, of `scale` to a unit of cost. Every multiplier is positive."""

    scale: int
    into: Ints
    cuts: list[Cut]
    multipliers: Ints
    on_day: int = 0

    @classmethod
    def of(cls, duals: Duals, dearest: int, hours: int = 0) -> Self:
        """Round duals as finely as can be, so that no charge nor the `dearest` cost overflows.

        No leg is longer than the day's `hours`.
        """
        into = np.nan_to_num(duals.into).clip(-_LARGEST, _LARGEST)
        multipliers = np.nan_to_num(duals.multipliers).clip(0, _LARGEST)
        on_day = float(np.nan_to_num(duals.on_day).clip(0, _LARGEST))
        size = float(np.abs(into).max() + multipliers.sum()) + on_day * hours
        scale = exact_scale(size + dearest)
        factor = scale * min(1, _LARGEST / max(1, size))
        whole_multipliers = np.rint(multipliers * factor).astype(np.int64)
        used = np.flatnonzero(whole_multipliers)
        return cls(
            scale=scale,
            into=np.rint(into * factor).astype(np.int64),
            cuts=[duals.cuts[k] for k in used.tolist()],
            multipliers=whole_multipliers[used],
            on_day=int(on_day * factor),
        )

    @property
    def total(self) -> int:
        """The least that they charge any tour, apart from its day."""
        pairs = zip(self.cuts, self.multipliers.tolist(), strict=True)
        return sum(self.into.tolist()) + sum(cut.rhs * y for cut, y in pairs)

    def charges(self, tails: Ints, heads: Ints) -> Ints:
        """What they charge each of these arcs, which are in the order of their tails."""
        charges = self.into[heads]
        rows = slice(int(tails[0]), int(tails[-1]) + 1)
        if len(tails) > max(_DENSE * (rows.stop - rows.start) * len(self.into), 5000):
            sources, targets, matrix, multipliers = self._by_product
            charges += (sources[rows] @ targets)[tails - rows.start, heads]
        else:
            matrix, multipliers = self._matrix, self.multipliers
        if not len(multipliers):
            return charges
        step = _ENTRIES_AT_ONCE // (1 + len(multipliers)) + 1
        for first in range(0, len(tails), step):
            some = slice(first, first + step)
            coefficients = matrix.coefficients(tails[some], heads[some])
            charges[some] += np.einsum("ac,c->a", coefficients, multipliers)
        return charges

    @cached_property
    def _matrix(self) -> CutMatrix:
        return CutMatrix(self.cuts, len(self.into))

    @cached_property
    def _by_product(self) -> tuple[csr_array, Ints, CutMatrix, Ints]:
        """The two factors for the cuts of one block, and the other cuts."""
        is_plain = np.array([not k.is_halved and k.sources.max() == 1 for k in self.cuts], bool)
        plain = CutMatrix([self.cuts[k] for k in np.flatnonzero(is_plain)], len(self.into))
        others = CutMatrix([self.cuts[k] for k in np.flatnonzero(~is_plain)], len(self.into))
        sources = csr_array(plain.sources * self.multipliers[is_plain])
        targets = np.ascontiguousarray(plain.targets.T & 1, np.int64)
        return sources, targets, others, self.multipliers[~is_plain]
