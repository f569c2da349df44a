"""What an instance's source said besides its costs."""

from collections.abc import Callable, Mapping
from typing import Any

from attrs import field, frozen
from numpy.typing import NDArray

from cpsat_atsp.problem.inputs.places import Places
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.inputs.stated_windows import StatedService
from cpsat_atsp.problem.measures.units import Unit


@frozen
class Ends:
    """Where a route must start and end. None is anywhere, and the same stop is a closed tour."""

    start: int | None
    end: int | None


@frozen(eq=False)
class Extras:
    points: Points | None = None
    ends: Ends | None = None
    # Where costs are shortest paths: the last stop before j on the way from i.
    predecessors: NDArray[Any] | None = None
    # Whether its format leaves people to write a number, such as -1, for a missing arc.
    may_have_stand_ins: bool = False
    source: str | None = None  # the file, for errors
    unit: Unit | None = None  # of the costs
    places: Places | None = None  # where the stops are listed apart from the costs
    # The user's own columns, by heading, with a text for each stop.
    carried: Mapping[str, tuple[str, ...]] = field(factory=dict)
    # Whether the stops are jobs, so that the first one is worked on like any other.
    serves_start: bool = False
    is_timed_by_speed: bool = False  # so the cheapest way is also the quickest
    penalty_unit: Unit | None = None  # that penalties such as 1h were turned into
    # These two matter only once there are windows.
    service: Mapping[int, StatedService] = field(factory=dict)
    read_travel_times: Callable[[], Any] | None = None  # an instance, where the costs are no times

    @property
    def unusual_ends(self) -> Ends | None:
        """The stated ends, unless they are those of any closed tour from the first stop."""
        return None if self.ends == Ends(0, 0) else self.ends
