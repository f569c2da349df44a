"""What is minimised, where that is a time."""

from typing import TYPE_CHECKING

from attrs import frozen

if TYPE_CHECKING:  # the command's options need the names of the goals, and must not load NumPy
    from cpsat_atsp.problem.rules.timetable import Timetable

GOALS = COST, FINISH, DURATION = "cost", "finish", "duration"


@frozen
class Goal:
    """The goal of a tour problem whose weights are its legs, in the ticks of this `timetable`."""

    name: str
    timetable: "Timetable"

    @property
    def per_unit(self) -> int:
        return self.timetable.per_unit

    @property
    def slack(self) -> int:
        """How many ticks more a route may truly take, since they are rounded."""
        return self.timetable.slack

    @property
    def waits(self) -> bool:
        """Whether a route may have to wait, which then counts as well as its legs."""
        return self.timetable.forces_waits
