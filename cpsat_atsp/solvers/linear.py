"""A built CP-SAT model as a matrix: the source of LP bounds, MIP runs and exported files."""

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from attrs import frozen
from google.protobuf import text_format
from ortools.sat.cp_model_pb2 import ConstraintProto, CpModelProto
from scipy.sparse import csr_array

from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.problem.arrays import Floats, Mask
from cpsat_atsp.problem.errors import UnsupportedError
from cpsat_atsp.runs.clock import Clock

UNBOUNDED = 2**62
_Row = tuple[Sequence[int], Sequence[int], float, float]


def as_message(model: Draft) -> CpModelProto:
    """The model as a plain protobuf message, which is many times faster to walk."""
    # OR-Tools gives the binary form only as a file. Its text form is far slower to read.
    with suppress(OSError, UnicodeEncodeError), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.pb")
        if model.cp.export_to_file(_as_c_string(path)):
            return CpModelProto.FromString(path.read_bytes())
    return text_format.Parse(str(model.cp.proto), CpModelProto())


def _as_c_string(path: Path) -> Any:
    """The bytes by which C's `fopen` knows a file. On Windows they are in the user's code page."""
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)


@frozen(eq=False)
class LinearModel:
    """Minimise `costs @ v`, with `row_lower <= matrix @ v <= row_upper`. The arcs come first."""

    costs: Floats  # without the model's constant
    lower: Floats
    upper: Floats
    integer: Mask
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    variable_names: list[str]
    row_names: list[str]

    @classmethod
    def of(cls, model: Draft, clock: Clock) -> Self:
        message = as_message(model)
        domains = [list(variable.domain) for variable in message.variables]
        if any(len(domain) != 2 for domain in domains):
            raise _not_linear(model, "a variable with holes in its domain")
        lower, upper = np.array(domains, float).reshape(-1, 2).T
        costs = np.zeros(len(domains))
        costs[: len(model.excess)] = model.excess
        integer = np.ones(len(domains), bool)
        integer[list(model.continuous)] = False

        columns: list[int] = []
        values: list[int] = []
        starts, sides, names = [0], [], []
        for constraint in clock.paced(message.constraints):
            for variables, coefficients, least, most in _rows(model, constraint):
                columns.extend(variables)
                values.extend(coefficients)
                starts.append(len(columns))
                sides.append((least, most))
                names.append(constraint.name)
        shape = len(sides), len(domains)
        matrix = csr_array((np.array(values, float), np.array(columns, int), starts), shape)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        row_lower, row_upper = np.array(sides, float).reshape(-1, 2).T
        row_lower[row_lower <= -UNBOUNDED], row_upper[row_upper >= UNBOUNDED] = -np.inf, np.inf
        variable_names = [variable.name for variable in message.variables]
        return cls(
            costs, lower, upper, integer, matrix, row_lower, row_upper, variable_names, names
        )


def _rows(model: Draft, constraint: ConstraintProto) -> Iterator[_Row]:
    kind = constraint.WhichOneof("constraint")
    unless = [~literal for literal in constraint.enforcement_literal]
    if kind == "linear" and not unless:
        linear = constraint.linear
        if len(linear.domain) != 2:
            raise _not_linear(model, "a row with holes in its range, such as !=")
        yield linear.vars, linear.coeffs, linear.domain[0], linear.domain[1]
    elif kind == "bool_or":
        yield _true_literals([*unless, *constraint.bool_or.literals], 1, np.inf)
    elif kind == "bool_and":
        for literal in constraint.bool_and.literals:
            yield _true_literals([*unless, literal], 1, np.inf)
    elif kind == "at_most_one" and not unless:
        yield _true_literals(constraint.at_most_one.literals, -np.inf, 1)
    elif kind == "exactly_one" and not unless:
        yield _true_literals(constraint.exactly_one.literals, 1, 1)
    elif kind is not None:
        raise _not_linear(model, "an enforced row" if unless else f"the constraint '{kind}'")


def _true_literals(literals: Sequence[int], least: float, most: float) -> _Row:
    negated = sum(literal < 0 for literal in literals)
    variables = [max(literal, ~literal) for literal in literals]
    signs = [1 if literal >= 0 else -1 for literal in literals]
    return variables, signs, least - negated, most - negated


def _not_linear(model: Draft, cause: str) -> UnsupportedError:
    return UnsupportedError(f"{model.name} has no linear form, since it uses {cause}")
