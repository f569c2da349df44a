"""Rows that tours obey: the coefficients of their arcs add up to at least `least`."""

from collections.abc import Sequence
from typing import Any, Protocol, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from cpsat_atsp.problem.arrays import Ints, Mask

MOST_SETS = 62
LARGEST_COEFFICIENT = MOST_SETS + 1


class Cut(Protocol):
    """No coefficient is negative or above `LARGEST_COEFFICIENT`."""

    @property
    def least(self) -> int: ...

    def coefficients(self, tails: Ints, heads: Ints) -> NDArray[np.uint8]: ...


@frozen(eq=False)
class Crossing:
    """Some arc leads from `sources` to `targets`, at a point of the tour that is known.

    By then all stops in `done` have been visited, and none in `ahead`, unless as the arc's head.
    """

    sources: Mask
    targets: Mask
    done: Mask
    ahead: Mask
    least: int = 1

    @classmethod
    def out_of(cls, inside: Mask) -> Self:
        """(6), for the side without the depot."""
        inside = inside ^ inside[0]
        return cls(inside, ~inside, inside, np.zeros_like(inside))

    def coefficients(self, tails: Ints, heads: Ints) -> NDArray[np.uint8]:
        return (self.sources[tails] & self.targets[heads]).view(np.uint8)


@frozen(eq=False)
class ParityCut:
    """A {0, 1/2}-cut, of which blossoms and combs are kinds. docs/solve.md has the argument.

    It adds up the rows for leaving the nodes in `out`, entering those in `into`, and leaving some
    sets, an odd number of rows in all. Bit k of a node's `sets` says whether set k has the node.
    """

    out: NDArray[np.uint8]
    into: NDArray[np.uint8]
    sets: NDArray[Any]
    least: int

    @classmethod
    def of(cls, out: Mask, into: Mask, sets: Sequence[Mask]) -> Self:
        """Whatever found the rows, this is where they are checked."""
        rows = np.count_nonzero(out) + np.count_nonzero(into) + len(sets)
        are_proper = all(inside.any() and not inside.all() for inside in sets)
        if rows % 2 == 0 or len(sets) > MOST_SETS or not are_proper:
            raise ArithmeticError("these rows make no parity cut")
        bits = np.zeros(len(out), np.min_scalar_type(1 << len(sets)))
        for k, inside in enumerate(sets):
            bits[inside] |= 1 << k
        return cls(out.astype(np.uint8), into.astype(np.uint8), bits, len(sets) + 1)

    def coefficients(self, tails: Ints, heads: Ints) -> NDArray[np.uint8]:
        left = np.bitwise_count(self.sets[tails] & ~self.sets[heads])
        return left + ((left ^ self.out[tails] ^ self.into[heads]) & 1)


@frozen(eq=False)
class Side:
    """Unlike the others, it holds only for some tours: those on one side of a split."""

    sources: Mask
    targets: Mask
    counts_the_rest: bool
    least: int

    @classmethod
    def both(cls, sources: Mask, targets: Mask, most: int) -> tuple[Self, Self]:
        """A tour has more than `most` arcs from `sources` to `targets`, or else it has not."""
        n = len(sources)
        return cls(sources, targets, False, most + 1), cls(sources, targets, True, n - most)

    def coefficients(self, tails: Ints, heads: Ints) -> NDArray[np.uint8]:
        return ((self.sources[tails] & self.targets[heads]) ^ self.counts_the_rest).view(np.uint8)


@frozen(eq=False)
class SparseRow:
    """A cut less `out` for each tail and `into` for each head, which all tours pay alike.

    These make most coefficients 0 on the arcs that it was made for.
    """

    cut: Cut
    out: Ints
    into: Ints

    @classmethod
    def of(cls, cut: Cut, n: int, tails: Ints, heads: Ints) -> Self:
        values = cut.coefficients(tails, heads).astype(np.int64)
        out = _commonest(values, tails, n)
        into = _commonest(values - out[tails], heads, n)
        out = _commonest(values - into[heads], tails, n)
        return cls(cut, out, into)

    @property
    def least(self) -> int:
        return self.cut.least - int(self.out.sum() + self.into.sum())

    def coefficients(self, tails: Ints, heads: Ints) -> Ints:
        return self.cut.coefficients(tails, heads) - self.out[tails] - self.into[heads]


def _commonest(values: Ints, nodes: Ints, n: int) -> Ints:
    """Each node's commonest value, and 0 on a tie with 0."""
    low = min(0, int(values.min(initial=0)))
    span = int(values.max(initial=0)) - low + 1
    counts = 2 * np.bincount(nodes * span + (values - low), minlength=n * span).reshape(n, span)
    counts[:, -low] += 1
    return counts.argmax(axis=1) + low
