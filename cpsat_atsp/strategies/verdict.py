"""Decide exhaustively, on small complete graphs, that a formulation's solutions are the tours."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import permutations
from typing import Any

import numpy as np
from attrs import asdict, field, frozen
from ortools.sat.python import cp_model

from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.lookup import FormulationLike, resolve
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.formulations.user import TracedModel
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.limits import check_count
from cpsat_atsp.problem.tours import cycles, successors
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.supervisor import finish
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.row_text import describe_rows
from cpsat_atsp.strategies.whole_model import write

FEWEST_NODES, DEFAULT_NODES, MOST_NODES = 3, 7, 11
# The verdict rests on plain search: no presolve, whose faults would pass for the formulation's.
_PLAIN = """
    num_workers: 1  cp_model_presolve: false  cp_model_probing_level: 0  symmetry_level: 0
    linearization_level: 0  catch_sigint_signal: false
"""


@frozen(kw_only=True)
class Verdict:
    """If it isn't `valid`, `nodes` is the least size with a fault, and one of two things shows it:
    a `tour` that the `rows` exclude, or `subtours` that are admitted. Nodes count from 0.
    """

    formulation: str
    valid: bool
    nodes: int
    tours_checked: int
    tour: list[int] | None = None
    rows: list[str] = field(factory=list)
    subtours: list[list[int]] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--format json` prints, in which nodes count from 1."""
        tour = self.tour and [node + 1 for node in self.tour]
        subtours = self.subtours and [[node + 1 for node in cycle] for cycle in self.subtours]
        return {**asdict(self), "tour": tour, "subtours": subtours}


def check(formulation: FormulationLike, max_nodes: int = DEFAULT_NODES) -> Verdict:
    """Whether it admits every tour and no cover by subtours, for 3 to `max_nodes` nodes."""
    check_count("the largest size to check", max_nodes, FEWEST_NODES, MOST_NODES)
    chosen = resolve(formulation)
    tracker = Tracker(Instance.from_matrix([[0]]))
    verdicts: list[Verdict] = []
    finish(lambda: verdicts.append(_check(chosen, max_nodes, tracker.clock)), tracker)
    return verdicts[0]


def _check(formulation: Formulation, max_nodes: int, clock: Clock) -> Verdict:
    checked = 0
    for n in range(FEWEST_NODES, max_nodes + 1):
        cp = TracedModel()
        costs = np.random.RandomState(n).randint(1, 100, (n, n))
        model = Draft(Instance.from_matrix(costs), formulation.name, clock, cp=cp, named=True)
        write(model, formulation, clock)
        cp.clear_objective()
        if problem := cp.validate():
            raise InputError(
                f"{formulation.name}: CP-SAT refuses the model on {n} nodes: {problem}"
            )
        while (cover := _cover_by_subtours(model, clock)) and model.subtours_on_demand:
            for cycle in cover:
                rows.no_subtour(Model(model, clock), cycle)
        tour = _missing_tour(model, clock)
        checked += math.factorial(n - 1) * (tour is None)
        if cover or tour:
            blamed = _excluding_rows(model, clock, tour) if tour else []
            return Verdict(
                formulation=formulation.name,
                valid=False,
                nodes=n,
                tours_checked=checked,
                tour=tour,
                rows=describe_rows(model, blamed, cp.origins),
                subtours=cover,
            )
    return Verdict(formulation=formulation.name, valid=True, nodes=max_nodes, tours_checked=checked)


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, take: Callable[[list[int]], bool]) -> None:
        super().__init__()
        self._take = take

    def on_solution_callback(self) -> None:
        if not self._take(list(self.response_proto.solution)):
            self.stop_search()


def _solution(
    cp: cp_model.CpModel, clock: Clock, each: _Collector | None = None
) -> list[int] | None:
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(_PLAIN)
    solver.parameters.enumerate_all_solutions = each is not None
    with clock.interruptible(solver.stop_search):
        status = solver.solve(cp, each)
    clock.checkpoint()
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return list(solver.response_proto.solution)
    if status != cp_model.INFEASIBLE:
        raise InputError(f"CP-SAT couldn't decide the model: {solver.solution_info()}")
    return None


def _cover_by_subtours(model: Draft, clock: Clock) -> list[list[int]] | None:
    """One search for any solution in which no arc joins some set of nodes to the depot's."""
    cp = model.cp.clone()
    apart = [cp.new_bool_var("") for _ in range(model.instance.n)]
    cp.add(apart[0] == 0)
    cp.add_bool_or(apart)
    for (i, j), arc in model.x.items():
        cp.add(apart[i] == apart[j]).only_enforce_if(cp.get_bool_var_from_proto_index(arc.index))
    values = _solution(cp, clock)
    return None if values is None else cycles(model.successors(values))


def _missing_tour(model: Draft, clock: Clock) -> list[int] | None:
    """Listing solutions is quick, but other variables may take many values for each tour."""
    seen: set[bytes] = set()
    budget = iter(range(2 * math.factorial(model.instance.n - 1)))

    def take(values: list[int]) -> bool:
        seen.add(model.successors(values).astype(np.uint8).tobytes())
        return next(budget, None) is not None

    _solution(model.cp, clock, _Collector(take))
    for rest in permutations(range(1, model.instance.n)):
        tour = [0, *rest]
        if successors(tour).astype(np.uint8).tobytes() not in seen and not _admits(
            model, clock, tour
        ):
            return tour
    return None


def _admits(
    model: Draft, clock: Clock, tour: Sequence[int], kept: Iterable[int] | None = None
) -> bool:
    cp = model.cp.clone()
    if kept is not None:
        cp.proto.constraints.clear()
        for number in kept:
            cp.proto.constraints.add().copy_from(model.cp.proto.constraints[number])
    used = successors(tour)[model.tails] == model.heads
    literals = np.where(used, np.arange(len(used)), ~np.arange(len(used)))
    cp.proto.constraints.add().bool_and.literals.extend(literals.tolist())
    return _solution(cp, clock) is not None


def _excluding_rows(model: Draft, clock: Clock, tour: Sequence[int]) -> list[int]:
    """Rows that exclude the tour together, and no longer do without any one of them."""
    kept = list(range(len(model.cp.proto.constraints)))
    # Other constraints refer to an interval by its place, so with those none can be left out.
    if any(row.has_interval() for row in model.cp.proto.constraints):
        names = [row.name for row in model.cp.proto.constraints]
        return [number for number in kept if not names[number].startswith(("eq2_", "eq3_"))]
    step = len(kept)
    while step := step // 2:
        for start in reversed(range(0, len(kept), step)):
            fewer = kept[:start] + kept[start + step :]
            if not _admits(model, clock, tour, fewer):
                kept = fewer
    return kept
