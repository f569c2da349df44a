"""What every reader returns."""

from attrs import define, field

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.extras import Extras
from cpsat_atsp.problem.points import Points
from cpsat_atsp.problem.rules import Rules


@define(eq=False)
class Parsed:
    """Square costs in which NaN is a blank and `inf` an arc forbidden in so many words."""

    costs: Floats
    labels: list[str] | None = None
    notes: list[str] = field(factory=list)
    name: str | None = None
    extras: Extras = field(factory=lambda: Extras(may_have_stand_ins=True))
    rules: Rules | None = None


def from_points(points: Points, labels: list[str] | None, notes: list[str]) -> Parsed:
    return Parsed(points.distances(), labels, [*notes, points.note], extras=Extras(points))
