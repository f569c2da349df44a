"""What every solver's answers go through before a run believes them."""

import math
from fractions import Fraction
from typing import Any

from attrs import define, field

from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.tours import cycles
from cpsat_atsp.runs.faults import SolverError, SubtourError
from cpsat_atsp.runs.tracker import Tracker

_EXACT_FLOATS = 2**52


@define
class Solutions:
    """Takes in a solver's solutions and bounds for one model.

    The model may hold only some of the arcs. `outside_bound` is a lower bound on the tours that use
    any other.
    """

    model: Draft
    tracker: Tracker
    solver: str
    outside_bound: float = math.inf
    subtours: dict[frozenset[int], None] = field(factory=dict)  # in the order found
    # The model may not see that these are late, by a rounded tick, or what they wait.
    spent_tours: list[list[int]] = field(factory=list)

    def take(self, values: Any) -> None:
        is_optional = self.model.instance.allowed.diagonal()
        found = [k for k in cycles(self.model.successors(values)) if k[1:] or not is_optional[k[0]]]
        if len(found) == 1:
            try:
                self.tracker.offer(found[0])
            except InputError as error:
                if (table := self.model.instance.timetable) is None or table.is_exact:
                    raise SolverError(f"the solver's solution is no tour: {error}") from None
                self.spent_tours.append(found[0])
            self.spent_tours += found * (self.model.goal is not None)
        elif self.model.subtours_on_demand:
            self.subtours.update(dict.fromkeys(map(frozenset, found)))
        else:
            raise SubtourError(self.model.name, found)

    def bound(self, excess: float, slack: float = 0.0) -> None:
        """A bound on the objective without its constant, which is `slack` from exact at most."""
        if excess == math.inf:
            self.tracker.raise_bound(self.outside_bound, self.solver)
        elif math.isfinite(excess):
            if isinstance(excess, float) and excess >= _EXACT_FLOATS:
                slack += 2 * math.ulp(excess)
            whole = max(0, math.ceil(Fraction(excess) - Fraction(slack)))
            self.tracker.raise_bound(
                min(self.model.constant + whole, self.outside_bound), self.solver
            )
