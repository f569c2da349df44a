"""The problem as the dynamic programme's inner loop reads it, for tours built from one end.

A set of stops is a row of words, as in `stop_sets`. A list for each stop or arc k runs from entry
`first[k]` to entry `first[k + 1] - 1`.
"""

from typing import NamedTuple

from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lateness.to_come import LateTables
from cpsat_atsp.problem.kernels import IntMatrix, IntVector
from cpsat_atsp.problem.rules.timing.segments import StopWindows

NO_STOP = -1
NO_LIMIT = 1 << 60  # a reduced cost that no tour can afford


class Arcs(NamedTuple):
    """The arcs out of each stop, by rising reduced cost."""

    first: IntVector
    heads: IntVector
    reduced: IntVector
    costs: IntVector
    legs: IntVector  # from the start of service at the tail to the arrival at the head


class Stops(NamedTuple):
    """An entry for each stop."""

    marks: IntVector  # random numbers, from which a set's hash is made
    predecessors: IntMatrix  # the set that must be visited before it
    partners: IntMatrix  # the other ends of its two fixed edges, or `NO_STOP`


class Deadlines(NamedTuple):
    """For each stop, by rising time: what it costs to be there later with another stop left."""

    first: IntVector
    times: IntVector  # the last start of service that leaves the other stop to a better tour
    others: IntVector
    charges: IntVector  # the reduced cost of skipping the other stop, or `NO_LIMIT`


class Crossings(NamedTuple):
    """For each arc, the cuts that it crosses. Their multipliers are paid again for any slack.

    Each tour crosses a cut at a certain moment, which is free. That is when the set `done` has been
    visited and none of the set `ahead`. Any other crossing is slack.
    """

    first: IntVector
    cuts: IntVector  # the rows of the arrays below
    multipliers: IntVector
    parity_bits: IntVector  # 0, or the bit of a zero-half cut, where two crossings make one slack
    done: IntMatrix
    ahead: IntMatrix


class Tables(NamedTuple):
    """All that stays the same throughout a pass."""

    arcs: Arcs
    stops: Stops
    windows: StopWindows
    deadlines: Deadlines
    crossings: Crossings
    guide: Guide
    lateness: LateTables
    wait_cost: int  # of one tick of waiting, which is 0 unless the goal is a time
    scale: int  # the reduced cost that a cost of 1 makes
