"""A stop may be served after its deadline, at a price for each unit of time."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Self

from cpsat_atsp.problem.rules.kind import RuleKind, Shortcut, Trip, places_in
from cpsat_atsp.problem.rules.timing.schedule import EXACT, as_decimal


class Lateness(dict[int, float], RuleKind):
    """Each stop's price for a unit of time late. An infinite one keeps its deadline hard.

    A tour problem has only the finite ones. Their deadlines have moved from its windows' `latest`
    to their `due`, and `Timetable.late_weights` has the prices in weights.
    """

    title = "late penalties"

    def __bool__(self) -> bool:
        return any(price < math.inf for price in self.values())

    def permits(self) -> Shortcut:
        # CP-SAT's model has no lateness. The labels order twins by a rule of their own.
        return Shortcut.LABELS | Shortcut.SKIPPED_STOPS

    def violations(self, trip: Trip) -> Iterator[str]:
        return iter(())  # to be late has a price, and breaks no rule

    def reordered(self, order: Sequence[int]) -> Self:
        place = places_in(order)
        return type(self)({place[node]: price for node, price in self.items()})

    def without_return(self, has_free_start: bool) -> Self:
        return type(self)({node: price for node, price in self.items() if node != 0})

    def digest(self) -> bytes:
        return repr(sorted(self.items())).encode()

    def charge(self, node: int, lateness: Decimal) -> Decimal:
        """What it costs to be so late at a node, in the user's own decimals."""
        return EXACT.multiply(as_decimal(self[node]), lateness) if lateness else Decimal(0)
