"""What every reader returns."""

from collections.abc import Mapping

from attrs import define, evolve, field, frozen

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.extras import Extras
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.measures.units import Unit
from cpsat_atsp.problem.rules.rule_set import Rules

PLAIN_MATRIX = "a matrix"


@frozen(eq=False)
class Sheet:
    """A sheet beside the costs. It has rows only if they may each be about a stop."""

    title: str
    rows: list[Row]
    fault: str = ""  # why it couldn't be read in full, which matters only if it is used

    @property
    def description(self) -> str:
        return f"the sheet {quoted(self.title)}"

    def check(self) -> None:
        """Raise its fault, now that it is used."""
        if self.fault:
            raise InputError(self.fault)


@define(eq=False)
class Parsed:
    """Square costs in which NaN is a blank and `inf` an arc forbidden in so many words."""

    costs: Floats
    labels: list[str] | None = None
    notes: list[str] = field(factory=list)
    name: str | None = None
    extras: Extras = field(factory=lambda: Extras(may_have_stand_ins=True))
    rules: Rules | None = None
    unit: Unit | None = None
    fields: list[Field] = field(factory=list)  # all that isn't costs, names or known trimmings
    times_key: str | None = None  # the `key` that reads the file's travel times
    sheets: list[Sheet] = field(factory=list)
    description: str = PLAIN_MATRIX  # it completes "the costs are"
    has_destinations_in_rows: bool = False  # by the table's own headings
    has_costs_of_points: bool = False

    def offer_times(self, others: Mapping[str, Unit | None]) -> None:
        """Where the costs are no times, of the file's `others` the one that is."""
        keys = [key for key, unit in others.items() if unit and unit.dimension == "time"]
        if len(keys) == 1 and not (self.unit and self.unit.dimension == "time"):
            self.times_key = keys[0]


def from_points(points: Points, labels: list[str] | None, metric: str | None) -> Parsed:
    """The distances between points."""
    if metric and points.geographic:
        raise InputError("--metric is for points in the plane, and these are on the globe")
    points = evolve(points, metric=metric or points.metric)
    return Parsed(
        points.distances(),
        labels,
        extras=Extras(points),
        unit=points.unit,
        description=points.description,
        has_costs_of_points=True,
    )
