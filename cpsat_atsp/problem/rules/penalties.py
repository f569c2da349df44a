"""A stop may be left out, at a price."""

from collections.abc import Iterator, Sequence
from typing import Self

from cpsat_atsp.problem.rules.kind import RuleKind, Shortcut, Trip, places_in


class Penalties(dict[int, float], RuleKind):
    """The price of each optional stop. In a tour problem it weighs the stop's arc to itself."""

    title = "penalties"
    orders_stops = False

    def permits(self) -> Shortcut:
        return Shortcut.LABELS | Shortcut.CP_SAT | Shortcut.SKIPPED_STOPS

    def violations(self, trip: Trip) -> Iterator[str]:
        return iter(())  # an order that leaves out any other stop is no tour at all

    def reordered(self, order: Sequence[int]) -> Self:
        place = places_in(order)
        return type(self)({place[node]: penalty for node, penalty in self.items()})

    def without_return(self, has_free_start: bool) -> Self:
        return self

    def digest(self) -> bytes:
        return repr(sorted(self.items())).encode()
