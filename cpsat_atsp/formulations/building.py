"""From a formulation's name, file or function to a built model."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from attrs import evolve
from ortools.sat.python.cp_model import CpModel

from cpsat_atsp import rows
from cpsat_atsp.arrays import Mask
from cpsat_atsp.errors import InputError, quoted
from cpsat_atsp.formulations import user
from cpsat_atsp.formulations.model import TourModel
from cpsat_atsp.formulations.named import FORMULATIONS, Formulation
from cpsat_atsp.instance import Instance
from cpsat_atsp.limits import usable_memory
from cpsat_atsp.tracker import Tracker

FormulationLike: TypeAlias = str | Callable[[TourModel], object] | Formulation

# Peak memory of a search for each variable or row: a share for the model and one for each worker.
_MODEL_BYTES = 1500
_WORKER_BYTES = 2000


def resolve(formulation: FormulationLike) -> Formulation:
    if isinstance(formulation, Formulation):
        return formulation
    if callable(formulation):
        return user.from_function(formulation)
    if formulation in FORMULATIONS:
        return FORMULATIONS[formulation]
    if ":" in str(formulation) or str(formulation).endswith(".py"):
        return user.from_file(formulation)
    raise InputError(
        f"unknown formulation {quoted(formulation)}; choose from {', '.join(FORMULATIONS)}, "
        "or give FILE.py:FUNCTION"
    )


def resolve_all(formulations: Iterable[FormulationLike] | FormulationLike) -> list[Formulation]:
    """Each one once and under a name of its own, with `all` for every built-in."""
    given = formulations if isinstance(formulations, Iterable) else [formulations]
    found: dict[tuple[str, str | None], Formulation] = {}
    for each in [given] if isinstance(given, str) else given:
        for resolved in FORMULATIONS.values() if each == "all" else [resolve(each)]:
            found.setdefault((resolved.name, resolved.checksum), resolved)
    names = [*FORMULATIONS, *(name for name, checksum in found if checksum)]
    return [
        evolve(each, name=f"{name}#{checksum[:6]}") if checksum and names.count(name) > 1 else each
        for (name, checksum), each in found.items()
    ]


def estimated_bytes(formulation: Formulation, arcs: int, workers: int = 1) -> float:
    return formulation.weight * arcs * (_MODEL_BYTES + _WORKER_BYTES * workers)


def check_fits(instance: Instance, formulation: Formulation, arcs: int, workers: int = 1) -> None:
    needed, memory = estimated_bytes(formulation, arcs, workers), usable_memory()
    if needed > memory:
        raise InputError(
            f"{instance.name}: the {formulation.name} model of {instance.n:,} nodes has about "
            f"{formulation.weight * arcs:,.0f} variables and rows and needs about "
            f"{needed / 1e9:,.0f} GB of memory, and this machine has {memory / 1e9:.0f} GB. "
            "Use `cpsat-atsp solve` with its defaults (circuit, --reduce), which models only "
            "the arcs that matter"
        )


def build(
    instance: Instance,
    formulation: Formulation,
    *,
    arcs: Mask | None = None,
    tracker: Tracker | None = None,
    cp: CpModel | None = None,
    named: bool = False,
    workers: int = 1,
) -> TourModel:
    count = instance.arcs if arcs is None else int(np.count_nonzero(arcs))
    check_fits(instance, formulation, count, workers)
    model = TourModel(instance, formulation.name, arcs=arcs, tracker=tracker, cp=cp, named=named)
    if instance.n == 1:  # the empty tour needs no rows
        return model
    if formulation.degree_rows:
        rows.degrees(model)
    if formulation.built_in:
        formulation.write(model)
        return model
    model._tracker.in_users_code = True
    with user.showing_users_line(formulation.name):
        formulation.write(model)
    model._tracker.in_users_code = False
    model._check_objective()
    return model


def build_model(instance: Instance, formulation: FormulationLike = "circuit") -> TourModel:
    """The whole model, to add side constraints to. It is never reduced."""
    return build(instance, resolve(formulation), named=instance.n <= 100)
