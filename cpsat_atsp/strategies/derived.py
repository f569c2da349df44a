"""What is derived from a whole model without a search: its LP bound, its size and its file."""

import math
import os
from pathlib import Path

import numpy as np
from attrs import asdict, evolve, frozen

from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.bounds.relaxation import relaxed_value
from cpsat_atsp.formats.drafts import check_writable
from cpsat_atsp.formulations.lookup import FormulationLike, resolve
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.problem.costing import bound_in_units
from cpsat_atsp.problem.errors import InputError, UnsupportedError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.routes import as_posed
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.faults import SolverError
from cpsat_atsp.runs.supervisor import finish
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.linear import LinearModel
from cpsat_atsp.solvers.model_files import ending_of, write_model
from cpsat_atsp.strategies.whole_model import build


@frozen(kw_only=True)
class Relaxation:
    instance: str
    nodes: int
    formulation: str
    lp_bound: float | None = None
    variables: int | None = None
    binaries: int | None = None
    constraints: int | None = None
    infeasible: bool = False
    message: str | None = None  # why there is no bound


def lp_bound(instance: Instance, formulation: FormulationLike) -> float | None:
    """The LP relaxation's value: None if there is no linear form, `inf` if it is infeasible."""
    relaxation = relax(instance, resolve(formulation))
    return math.inf if relaxation.infeasible else relaxation.lp_bound


def relax(instance: Instance, formulation: Formulation, time_limit: float = math.inf) -> Relaxation:
    tracker = Tracker(instance := as_posed(instance), time_limit)
    blank = Relaxation(instance=instance.name, nodes=instance.n, formulation=formulation.name)
    found = evolve(blank, message=f"no value within the time limit of {time_limit:g} s")

    def work() -> None:
        nonlocal found
        model = build(instance, formulation, tracker.clock)
        tracker.figures.size = model.size()
        if not formulation.linear:
            raise UnsupportedError(f"{formulation.name} has no linear form, and so no LP bound")
        value = relaxed_value(model, tracker.clock, Parameters())
        if value == math.inf:
            found = evolve(
                blank, infeasible=True, message="the LP is infeasible, so there is no tour"
            )
        else:
            weight = model.constant + round(value, 6)
            found = evolve(blank, lp_bound=float(bound_in_units(instance, weight)))

    try:
        finish(work, tracker)
    except (UnsupportedError, SolverError) as error:
        found = evolve(blank, message=str(error))
    return evolve(found, **asdict(tracker.figures.size))


def has_linear_form(formulation: Formulation) -> bool:
    """A user's formulation is tried on a small instance."""
    if formulation.built_in:
        return formulation.linear
    try:
        LinearModel.of(build(Instance.from_matrix(np.ones((6, 6))), formulation, Clock()), Clock())
    except UnsupportedError:
        return False
    except InputError:
        pass  # it may need a larger instance; if it is at fault, its runs will say so
    return True


def export(instance: Instance, formulation: FormulationLike, path: str | os.PathLike[str]) -> None:
    """Write the whole model as `.mps`, `.lp` or CP-SAT's `.pb.txt`, in the user's own units."""
    ending_of(path := Path(path))
    check_writable(path)
    write_model(build(as_posed(instance), resolve(formulation), Clock(), named=True), path)
