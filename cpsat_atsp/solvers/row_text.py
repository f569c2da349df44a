"""A model's rows as a reader of the paper would write them."""

from collections.abc import Iterable, Mapping
from typing import Any

from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.solvers.linear import UNBOUNDED, as_message


def describe_rows(model: Draft, numbers: Iterable[int], origins: Mapping[int, str]) -> list[str]:
    """One line for each row, and then one with the ranges of their variables other than arcs."""
    message = as_message(model)
    names = [variable.name or f"v{k}" for k, variable in enumerate(message.variables)]
    lines: list[str] = []
    involved: set[int] = set()
    for number in numbers:
        row = message.constraints[number]
        label = " at ".join(filter(None, [row.name, origins.get(number)])) or f"row {number + 1}"
        lines.append(f"{label}: {_row(row, names)}")
        involved.update(row.linear.vars)
    ranges = [
        f"{message.variables[k].domain[0]} <= {names[k]} <= {message.variables[k].domain[-1]}"
        for k in sorted(involved)
        if k >= len(model.x)
    ]
    return [*lines, f"with {', '.join(ranges)}"] if ranges else lines


def _row(row: Any, names: list[str]) -> str:
    def literals(references: Iterable[int]) -> str:
        return ", ".join(names[k] if k >= 0 else f"not {names[~k]}" for k in references)

    kind = row.WhichOneof("constraint")
    if kind == "linear":
        text = _linear(row.linear, names)
    elif kind in ("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor"):
        text = f"{kind}({literals(getattr(row, kind).literals)})"
    else:
        text = f"a constraint of the kind '{kind}'"
    return f"{text}, if {literals(row.enforcement_literal)}" if row.enforcement_literal else text


def _linear(linear: Any, names: list[str]) -> str:
    terms = [
        f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor)} '}{names[k]}"
        for k, factor in zip(linear.vars, linear.coeffs, strict=True)
    ]
    total = " ".join(terms).removeprefix("+ ") or "0"
    options = []
    for least, most in zip(linear.domain[::2], linear.domain[1::2], strict=True):
        if least == most:
            options.append(f"{total} = {most}")
        elif most >= UNBOUNDED:
            options.append(f"{total} >= {least}")
        else:
            options.append(f"{least} <= " * (least > -UNBOUNDED) + f"{total} <= {most}")
    return " or ".join(options)
