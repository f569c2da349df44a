"""What working time alone doesn't say: on which side of a pause between shifts something is.

The end of one shift and the beginning of the next are the same working time. A window that opens
there may do so only after the pause, and one that closes there may do so before it.
"""

from collections.abc import Mapping
from typing import Self

from attrs import evolve, frozen

from cpsat_atsp.problem.measures.calendars import Calendar
from cpsat_atsp.problem.rules.timing.spans import Window

Limits = Mapping[int, frozenset[float]]  # working times, by node


@frozen(eq=False)
class Pauses:
    """For hours that are in working time."""

    calendar: Calendar
    opening_after: Limits
    closing_before: Limits
    never_open: frozenset[int]  # since their windows lie between shifts
    # Whether a route can get from an opening after a pause to a closing before it in no time.
    # Working time alone then lets through some routes that the checker refuses.
    can_be_crossed: bool = False

    def renumbered(self, place: Mapping[int, int]) -> Self:
        return evolve(
            self,
            opening_after={place[node]: own for node, own in self.opening_after.items()},
            closing_before={place[node]: own for node, own in self.closing_before.items()},
            never_open=frozenset(place[node] for node in self.never_open),
        )

    def last_passed(self, node: int, start: float, passed: float) -> float:
        """The last pause that is known to be over, once service has started at a node."""
        return max([passed, *(time for time in self.opening_after.get(node, ()) if time <= start)])

    def has_closed(self, node: int, closes: float, passed: float) -> bool:
        """Whether a window closed before a pause that is over."""
        return closes <= passed and closes in self.closing_before.get(node, ())

    def still_open(self, node: int, windows: list[Window], passed: float) -> list[Window]:
        """Without those that have closed so, but always with the last."""
        earlier = [each for each in windows[:-1] if not self.has_closed(node, each[1], passed)]
        return [*earlier, windows[-1]]

    def opening_time(self, node: int, opens: float) -> float:
        """The first clock time at this working time at which the node is open."""
        first, last = self.calendar.first_at(opens), self.calendar.last_at(opens)
        is_after = self.calendar.working(last) in self.opening_after.get(node, ())
        return last if is_after else first

    def closing_time(self, node: int, closes: float) -> float:
        """The last clock time at this working time at which the node is still open."""
        first, last = self.calendar.first_at(closes), self.calendar.last_at(closes)
        is_before = self.calendar.working(last) in self.closing_before.get(node, ())
        return first if is_before else last
