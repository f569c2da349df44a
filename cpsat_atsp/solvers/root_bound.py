"""The bound that CP-SAT has when it begins to branch.

Neither its log nor its callbacks mark that moment, and it returns to the root many times before
its first tour, each time with a better bound. But one worker always does the same. So the start
of the search is repeated after the timed run, and stopped at its first conflict or solution. Only
those can take it back to the root, so its bound is still the one with which it began to branch.
"""

from attrs import frozen
from ortools.sat.python import cp_model

from cpsat_atsp.problem.costing import bound_in_units
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.solvers.cpsat import configured

# Of several workers, the first is the one that has the top-level parameters.
_FIRST_DIVE = """
    num_workers: 1  interleave_search: false  log_search_progress: false
    max_number_of_conflicts: 1  stop_after_first_solution: true
"""


@frozen(eq=False)
class FirstSearch:
    """A model as first searched. A tour with an arc that it lacks costs `outside_bound` or more."""

    instance: Instance
    cp: cp_model.CpModel
    constant: int
    outside_bound: float
    parameters: str

    def root_bound(self, clock: Clock) -> float | None:
        """In the user's units. None if the clock runs out first, or if there is no tour."""
        solver = configured(self.parameters, self.instance, clock)
        solver.parameters.merge_text_format(_FIRST_DIVE)
        with clock.interruptible(solver.stop_search):
            status = solver.solve(self.cp)
        has_branched = status in (cp_model.OPTIMAL, cp_model.FEASIBLE) or solver.num_conflicts > 0
        if status == cp_model.INFEASIBLE or not has_branched:
            return None
        excess = max(0, solver.response_proto.inner_objective_lower_bound)
        return bound_in_units(self.instance, min(self.constant + excess, self.outside_bound))
