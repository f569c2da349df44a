"""What the weights of a tour problem with late penalties stand for."""

from attrs import frozen

from cpsat_atsp.problem.rules.timetable import Timetable


@frozen
class Pricing:
    """The weights are `per_unit` times the objective, and the `timetable` has those of lateness.

    Where they had to be rounded, it was down, and a route may truly weigh `slack` more.
    """

    timetable: Timetable
    per_unit: int
    slack: int
