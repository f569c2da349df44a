"""From a formulation's name, file or function to the formulation."""

from collections.abc import Iterable
from typing import TypeAlias

from attrs import evolve

from cpsat_atsp.formulations import user
from cpsat_atsp.formulations.equations import PREFIX, from_numbers
from cpsat_atsp.formulations.named import FORMULATIONS, Formulation, Writer
from cpsat_atsp.problem.errors import InputError, quoted

FormulationLike: TypeAlias = str | Writer | Formulation


def resolve(formulation: FormulationLike) -> Formulation:
    if isinstance(formulation, Formulation):
        return formulation
    if callable(formulation):
        return user.from_function(formulation)
    if formulation in FORMULATIONS:
        return FORMULATIONS[formulation]
    if str(formulation).startswith(PREFIX):
        return from_numbers(formulation)
    if ":" in str(formulation) or str(formulation).endswith(".py"):
        return user.from_file(formulation)
    raise InputError(
        f"unknown formulation {quoted(formulation)}; choose from {', '.join(FORMULATIONS)}, "
        "or give equation numbers such as eq:7+10+11+15, or FILE.py:FUNCTION"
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
