"""What every reader returns."""

from attrs import define, field

from cpsat_atsp.problem.arrays import Floats


@define(eq=False)
class Parsed:
    """Square costs in which NaN is a blank and `inf` an arc forbidden in so many words."""

    costs: Floats
    labels: list[str] | None = None
    notes: list[str] = field(factory=list)
    name: str | None = None
