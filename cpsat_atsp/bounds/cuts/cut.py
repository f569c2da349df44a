"""The one form of all cuts, and what their separators are given."""

from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random
from typing import Any, NamedTuple, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.runs.clock import Clock

MOST_BLOCKS = 32


@frozen(eq=False)
class Cut:
    """A tour's arcs have coefficients that add up to `rhs` or more.

    A block is all arcs from some sources to some targets, and has a bit in `sources` and in
    `targets`. An arc's coefficient is the number of its blocks, or half of that, rounded up.

    With a `moment`, the tour crosses when the first mask's stops are done and the second's ahead.
    That moment can wait for an optional stop only if skipping the stop satisfies the cut.
    """

    family: str
    sources: NDArray[Any]
    targets: NDArray[Any]
    rhs: int
    is_halved: bool = False
    moment: tuple[Mask, Mask] | None = None

    @classmethod
    def of(
        cls,
        family: str,
        sources: Sequence[Mask] | Mask,
        targets: Sequence[Mask] | Mask,
        rhs: int = 1,
        is_halved: bool = False,
        moment: tuple[Mask, Mask] | None = None,
    ) -> Self:
        """Make a cut from each block's sources and targets."""
        if len(sources) > MOST_BLOCKS:
            raise ArithmeticError("a cut has too many blocks")
        if len(sources) == 1:
            only_sources = np.array(sources[0], np.uint8)
            only_targets = np.array(targets[0], np.uint8)
            return cls(family, only_sources, only_targets, rhs, is_halved, moment)
        kind = np.min_scalar_type(1 << len(sources) - 1)
        bits = (1 << np.arange(len(sources))).astype(kind)
        return cls(
            family, bits @ np.array(sources), bits @ np.array(targets), rhs, is_halved, moment
        )

    def coefficients(self, tails: Any, heads: Any) -> NDArray[np.uint8]:
        blocks = np.bitwise_count(self.sources[tails] & self.targets[heads])
        return (blocks + 1) >> 1 if self.is_halved else blocks


class CutMatrix:
    """Many cuts at once, a column each."""

    def __init__(self, cuts: Sequence[Cut], n: int) -> None:
        self.rhs = np.array([cut.rhs for cut in cuts], np.int64)
        self._halved = np.array([cut.is_halved for cut in cuts], np.uint8)
        self.sources = _as_columns([cut.sources for cut in cuts], n)
        self.targets = _as_columns([cut.targets for cut in cuts], n)

    def coefficients(self, tails: Any, heads: Any) -> NDArray[np.uint8]:
        """The cuts' coefficients, with a row for each arc."""
        shared = self.sources.take(tails, axis=0)
        shared &= self.targets.take(heads, axis=0)
        blocks = np.bitwise_count(shared)
        if self._halved.any():
            blocks -= (blocks >> 1) * self._halved
        return blocks

    def violations(self, tails: Ints, heads: Ints, x: Floats) -> Floats:
        """How far these arcs' values fall short of each cut."""
        is_whole = x > 1 - 1e-9
        sums = self.coefficients(tails[is_whole], heads[is_whole]).sum(axis=0, dtype=np.int32)
        others = self.coefficients(tails[~is_whole], heads[~is_whole])
        return self.rhs - sums - np.einsum("ac,a->c", others, x[~is_whole].astype(np.float32))


def _as_columns(vectors: list[NDArray[Any]], n: int) -> NDArray[Any]:
    rows = np.array(vectors) if vectors else np.empty((0, n), np.uint8)
    return np.ascontiguousarray(rows.T)


@frozen(eq=False, slots=False)
class Point:
    """An LP's solution, on all of its columns."""

    n: int
    tails: Ints
    heads: Ints
    x: Floats
    reduced_costs: Floats

    @cached_property
    def support(self) -> tuple[Ints, Ints, Floats]:
        """The tails, heads and values of the arcs in use."""
        used = np.flatnonzero(self.x > 1e-9)
        return self.tails[used], self.heads[used], self.x[used]

    @cached_property
    def successors(self) -> Ints | None:
        """Each node's successor, if the solution is integral."""
        whole = np.flatnonzero(self.x > 1 - 1e-6)
        return self.heads[whole[np.argsort(self.tails[whole])]] if len(whole) == self.n else None


class Separator(NamedTuple):
    """`separate` gives up to about so many cuts that the point violates, and that no tour does.

    It is skipped once those before it have found the share `enough` of a round's cuts.
    """

    name: str
    separate: Callable[[Point, int, Random, Clock], list[Cut]]
    enough: float = np.inf
