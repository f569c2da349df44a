"""What follows from the rules: more precedences, narrower windows and fewer arcs."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import define

from cpsat_atsp.problem.arrays import Ints, Mask

FAR = 1 << 60


class ImpossibleError(Exception):
    """No tour obeys the rules, for the reason given."""


@define(eq=False, slots=False)
class Propagation:
    """True of every tour from node 0 that obeys the rules. Without windows, all times are 0.

    `before[a, b]` leaves out the depot. Times are in ticks, of the start of service.
    """

    arcs: Mask
    before: Mask
    earliest: Ints
    latest: Ints
    legs: Ints
    quickest: Ints  # from one start to the next arrival by any way, since a detour may be quicker
    checkpoint: Callable[[], None]

    @property
    def direct(self) -> Mask:
        """The precedences from which the others follow."""
        return self.before & ~through(self.before, self.before)

    @property
    def mirrored(self) -> "Propagation":
        """The same for the tours run backwards in time."""
        return Propagation(
            arcs=self.arcs.T,
            before=self.before.T,
            earliest=-self.latest,
            latest=-self.earliest,
            legs=self.legs.T,
            quickest=self.quickest.T,
            checkpoint=self.checkpoint,
        )

    @cached_property
    def direct_pairs(self) -> Ints:
        """A row for each direct precedence. It is kept, so ask only once propagation has ended."""
        return np.ascontiguousarray(np.argwhere(self.direct))

    def among(self, nodes: Ints, pace: float) -> "Propagation":
        """The same for only these nodes, whose legs take `pace` times as long."""
        cells = np.ix_(nodes, nodes)
        legs = (pace * self.legs[cells]).astype(np.int64)
        return Propagation(
            arcs=~np.eye(len(nodes), dtype=bool),
            before=self.before[cells],
            earliest=self.earliest[nodes],
            latest=self.latest[nodes],
            legs=legs,
            quickest=legs,
            checkpoint=self.checkpoint,
        )

    @property
    def extent(self) -> tuple[int, int, bytes]:
        """A summary that changes with each new conclusion."""
        arcs, pairs = np.count_nonzero(self.arcs), np.count_nonzero(self.before)
        return int(arcs), int(pairs), (self.latest - self.earliest).tobytes()


def through(first: Mask, second: Mask) -> Mask:
    """The pairs that one of each relation joins."""
    middle = np.flatnonzero(first.any(axis=0) & second.any(axis=1))
    first, second = first[:, middle], second[middle]
    # Among thousands of stops, few may be related at all.
    rows, columns = np.flatnonzero(first.any(axis=1)), np.flatnonzero(second.any(axis=0))
    ways = first[rows].astype(np.float32) @ second[:, columns].astype(np.float32)
    reached = np.zeros((len(rows), second.shape[1]), bool)
    reached[:, columns] = ways > 0
    joined = np.zeros((len(first), second.shape[1]), bool)
    joined[rows] = reached
    return joined
