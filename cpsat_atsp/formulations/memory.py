"""Refuse a model that would not fit, before it is built."""

from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.resources import usable_memory

# Peak memory of a search for each variable or row: a share for the model and one for each worker.
_MODEL_BYTES = 1500
_WORKER_BYTES = 2000


def check_fits(instance: Instance, formulation: Formulation, arcs: int, workers: int = 1) -> None:
    needed = formulation.weight * arcs * (_MODEL_BYTES + _WORKER_BYTES * workers)
    if needed > (memory := usable_memory()):
        raise InputError(
            f"{instance.name}: the {formulation.name} model of {instance.n:,} nodes has about "
            f"{formulation.weight * arcs:,.0f} variables and rows and needs about "
            f"{needed / 1e9:,.0f} GB of memory, and this machine has {memory / 1e9:.0f} GB. "
            "Use `cpsat-atsp solve` with its defaults (circuit, --reduce), which models only "
            "the arcs that matter"
        )
