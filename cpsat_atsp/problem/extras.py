"""What an instance's source said besides its costs."""

from typing import Any

from attrs import frozen
from numpy.typing import NDArray

from cpsat_atsp.problem.points import Points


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
