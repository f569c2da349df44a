"""Decide exhaustively, on small complete graphs, that a formulation's solutions are the tours."""

import inspect
import math
import traceback
from collections.abc import Callable, Iterable, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict, field, frozen
from ortools.sat.python import cp_model

from cpsat_atsp import rows
from cpsat_atsp.errors import InputError
from cpsat_atsp.formulations.building import FormulationLike, build, resolve
from cpsat_atsp.formulations.model import TourModel
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.formulations.user import is_users_code
from cpsat_atsp.instance import Instance
from cpsat_atsp.settings import check_count
from cpsat_atsp.solvers.describing import describe_rows
from cpsat_atsp.supervisor import supervise
from cpsat_atsp.tours import cycles, successors
from cpsat_atsp.tracker import Tracker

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
    ending = supervise(lambda: verdicts.append(_check(chosen, max_nodes, tracker)), tracker, None)
    if ending.interrupted:
        raise KeyboardInterrupt
    if ending.error:
        raise ending.error
    return verdicts[0]


def _check(formulation: Formulation, max_nodes: int, tracker: Tracker) -> Verdict:
    checked = 0
    for n in range(FEWEST_NODES, max_nodes + 1):
        cp = _Traced()
        costs = np.random.RandomState(n).randint(1, 100, (n, n))
        model = build(Instance.from_matrix(costs), formulation, tracker=tracker, cp=cp, named=True)
        cp.clear_objective()
        if problem := cp.validate():
            raise InputError(
                f"{formulation.name}: CP-SAT refuses the model on {n} nodes: {problem}"
            )
        while (cover := _cover_by_subtours(model)) and model._subtours_on_demand:
            for cycle in cover:
                rows.no_subtour(model, cycle)
        tour = _missing_tour(model)
        checked += math.factorial(n - 1) * (tour is None)
        if cover or tour:
            blamed = describe_rows(model, _excluding_rows(model, tour), cp.origins) if tour else []
            return Verdict(
                formulation=formulation.name,
                valid=False,
                nodes=n,
                tours_checked=checked,
                tour=tour,
                rows=blamed,
                subtours=cover,
            )
    return Verdict(formulation=formulation.name, valid=True, nodes=max_nodes, tours_checked=checked)


class _Traced(cp_model.CpModel):
    """Remembers which line of the user's wrote each row."""

    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[int, str] = {}

    def __getattribute__(self, name: str) -> Any:
        method = super().__getattribute__(name)
        if not name.lower().startswith("add"):
            return method

        def traced(*args: Any, **kwargs: Any) -> Any:
            before = len(self.proto.constraints)
            made = method(*args, **kwargs)
            if place := _users_line():
                self.origins.update(
                    dict.fromkeys(range(before, len(self.proto.constraints)), place)
                )
            return made

        return traced


def _users_line() -> str | None:
    for frame, line in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code is _check.__code__:
            break
        if is_users_code(frame.f_code.co_filename):
            return f"{Path(frame.f_code.co_filename).name}, line {line}"
    return None


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, take: Callable[[list[int]], bool]) -> None:
        super().__init__()
        self._take = take

    def on_solution_callback(self) -> None:
        if not self._take(list(self.response_proto.solution)):
            self.stop_search()


def _solution(
    cp: cp_model.CpModel, tracker: Tracker, each: _Collector | None = None
) -> list[int] | None:
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(_PLAIN)
    solver.parameters.enumerate_all_solutions = each is not None
    with tracker.interruptible(solver.stop_search):
        status = solver.solve(cp, each)
    tracker.checkpoint()
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return list(solver.response_proto.solution)
    if status != cp_model.INFEASIBLE:
        raise InputError(f"CP-SAT couldn't decide the model: {solver.solution_info()}")
    return None


def _cover_by_subtours(model: TourModel) -> list[list[int]] | None:
    """One search for any solution in which no arc joins some set of nodes to the depot's."""
    cp = model.cp.clone()
    apart = [cp.new_bool_var("") for _ in range(model.n)]
    cp.add(apart[0] == 0)
    cp.add_bool_or(apart)
    for (i, j), arc in model.x.items():
        cp.add(apart[i] == apart[j]).only_enforce_if(cp.get_bool_var_from_proto_index(arc.index))
    values = _solution(cp, model._tracker)
    return None if values is None else cycles(model._successors(values))


def _missing_tour(model: TourModel) -> list[int] | None:
    """Listing solutions is quick, but other variables may take many values for each tour."""
    seen: set[bytes] = set()
    budget = iter(range(2 * math.factorial(model.n - 1)))

    def take(values: list[int]) -> bool:
        seen.add(model._successors(values).astype(np.uint8).tobytes())
        return next(budget, None) is not None

    _solution(model.cp, model._tracker, _Collector(take))
    for rest in permutations(range(1, model.n)):
        tour = [0, *rest]
        if successors(tour).astype(np.uint8).tobytes() not in seen and not _admits(model, tour):
            return tour
    return None


def _admits(model: TourModel, tour: Sequence[int], kept: Iterable[int] | None = None) -> bool:
    cp = model.cp.clone()
    if kept is not None:
        cp.proto.constraints.clear()
        for number in kept:
            cp.proto.constraints.add().copy_from(model.cp.proto.constraints[number])
    used = successors(tour)[model._tails] == model._heads
    literals = np.where(used, np.arange(len(used)), ~np.arange(len(used)))
    cp.proto.constraints.add().bool_and.literals.extend(literals.tolist())
    return _solution(cp, model._tracker) is not None


def _excluding_rows(model: TourModel, tour: Sequence[int]) -> list[int]:
    """Rows that exclude the tour together, and no longer do without any one of them."""
    kept = list(range(len(model.cp.proto.constraints)))
    # Other constraints refer to an interval by its place, so with those none can be left out.
    if any(row.has_interval() for row in model.cp.proto.constraints):
        return [
            number
            for number in kept
            if not model.cp.proto.constraints[number].name.startswith(("eq2_", "eq3_"))
        ]
    step = len(kept)
    while step := step // 2:
        for start in reversed(range(0, len(kept), step)):
            fewer = kept[:start] + kept[start + step :]
            if not _admits(model, tour, fewer):
                kept = fewer
    return kept
