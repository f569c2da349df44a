"""Name a few rules that no tour can obey together."""

from ortools.sat.python import cp_model

from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.rule_rows import RuleVariables
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.objectives import weighted
from cpsat_atsp.problem.reach import out_of_reach
from cpsat_atsp.problem.rules.goal import COST
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.tracker import BY_PERIODS, Tracker

_MOST_ARCS = 70_000
_SECONDS = 10.0
_SECONDS_AFTER_PERIODS = 1.0  # whose proofs rest on most of the stops, and are far beyond CP-SAT
_NOT_ALL_FIT = "the stops can't all be served within their hours, in any order that the rules allow"
_MOST_NAMED = 12
_PARAMETERS = "num_workers: 1  linearization_level: 0  catch_sigint_signal: false"


def explain(tracker: Tracker, problem: Instance) -> None:
    """For a run that has proven that there is no tour. `problem` has the arcs that aren't fixed."""
    if problem.rules is None or tracker.figures.message:
        return
    cause = out_of_reach(problem)
    is_by_periods = tracker.bound_by == BY_PERIODS
    tracker.figures.message = cause or (
        _NOT_ALL_FIT if is_by_periods else "no tour obeys all the rules"
    )
    if cause or problem.arcs > _MOST_ARCS:
        return
    problem = weighted(problem, COST)
    clock, draft = tracker.clock, Draft(problem, "rules", tracker.clock)
    draft.cp.clear_objective()
    rows.circuit(model := Model(draft, clock))
    texts = {}
    for row in RuleVariables(model, unlimited=True).rows():
        draft.cp.add(row.constraint).only_enforce_if(literal := draft.cp.new_bool_var(""))
        texts[literal.index] = row.text
    deadline = clock.elapsed + min(
        _SECONDS_AFTER_PERIODS if is_by_periods else _SECONDS, clock.remaining
    )
    if (needed := _conflict(draft.cp, list(texts), clock, deadline)) is None:
        return
    for switch in list(needed):
        if switch in needed:
            fewer = _conflict(draft.cp, [k for k in needed if k != switch], clock, deadline, 1.0)
            needed = needed if fewer is None else fewer
        named = "; ".join(dict.fromkeys(texts[k] for k in sorted(needed)[:_MOST_NAMED]))
        more = f"; and {len(needed) - _MOST_NAMED} more" * (len(needed) > _MOST_NAMED)
        tracker.figures.message = f"these rules can't all hold: {named}{more}"
    if not needed:
        tracker.figures.message = "the arcs allow no tour, even without the rules"


def _conflict(
    cp: cp_model.CpModel, switches: list[int], clock: Clock, deadline: float, most: float = _SECONDS
) -> list[int] | None:
    """Those of the `switches` that CP-SAT needed to prove that there is no tour, if it did."""
    if (seconds := min(most, deadline - clock.elapsed)) <= 0:
        return None
    cp.clear_assumptions()
    cp.proto.assumptions.extend(switches)
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(_PARAMETERS)
    solver.parameters.max_time_in_seconds = seconds
    with clock.interruptible(solver.stop_search):
        if solver.solve(cp) != cp_model.INFEASIBLE:
            return None
    core = list(solver.sufficient_assumptions_for_infeasibility())
    return core if set(core) <= set(switches) else switches  # it can name a literal of its own
