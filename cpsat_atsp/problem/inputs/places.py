"""The table of costs behind a stop list, and the place in it of each stop."""

import numpy as np
from attrs import frozen

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.measures.units import Unit


@frozen(eq=False)
class Places:
    """A place is a row of the table of costs: an address, a product family or a bin.

    The diagonals of `costs` and `times` hold what lies between two stops at one place.
    """

    names: tuple[str, ...]
    costs: Floats  # `inf` for no arc
    of_stop: tuple[int, ...]
    listed: int  # the stops that are in the list. Any later ones were added as a route's ends
    points: Points | None = None
    times: Floats | None = None
    time_unit: Unit | None = None
    with_hours: frozenset[int] = frozenset()  # those whose windows went unused, for want of a stop
    unmapped: str | None = None  # the added end that alone has no point, and so prevents a map

    def named(self, name: str) -> int | None:
        """The place that is called so, whatever the case and padding."""
        if name in self.names:
            return self.names.index(name)
        alike = [k for k, own in enumerate(self.names) if folded(own) == folded(name)]
        return alike[0] if len(alike) == 1 else None

    def between_stops(self, table: Floats) -> Floats:
        """A new matrix with a row and a column for each stop, from one for each place."""
        return table[np.ix_(self.of_stop, self.of_stop)]


def with_own_diagonal(table: Floats, diagonal: Floats) -> Floats:
    """Put back a file's diagonal where it is no greater than the rest of its row, and 0 elsewhere.

    `table` has `inf` there, and is changed. A larger number only says that there is no such arc.
    """
    cheapest = table.min(axis=1)
    is_a_cost = (diagonal <= cheapest) & np.isfinite(diagonal) & np.isfinite(cheapest)
    np.fill_diagonal(table, np.where(is_a_cost, diagonal, 0))
    return table
