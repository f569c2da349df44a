"""Nested lists, arrays and data frames as a float matrix in which NaN is a forbidden arc."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.labels import column_order, distinct
from cpsat_atsp.problem.limits import check_node_count

_PLAIN = {int, float, type(None)}


def check_square(rows: int, columns: int, advice: str = "") -> None:
    if rows != columns:
        raise InputError(
            f"the matrix isn't square: it has {counted(rows, 'row')} "
            f"and {counted(columns, 'column')}{advice}"
        )
    check_node_count(rows)


def as_floats(matrix: Any) -> Floats:
    """A new array: the caller's data is never changed."""
    if isinstance(matrix, np.ndarray):
        if matrix.ndim != 2:
            raise InputError(f"a matrix has 2 dimensions, and this has {matrix.ndim}")
        check_square(*matrix.shape)
        if matrix.dtype.kind in "iuf":
            costs = np.array(matrix, dtype=np.float64, order="C")
            if np.ma.is_masked(matrix):
                costs[np.ma.getmaskarray(matrix)] = np.nan
            return costs
        if matrix.dtype.kind != "O":
            raise InputError(f"costs must be numbers, not {matrix.dtype}")
    elif not _is_list(matrix):
        raise InputError(
            f"expected nested lists, a NumPy array or a data frame, not {type(matrix).__name__}"
        )
    check_node_count(len(matrix))
    for i, row in enumerate(matrix):
        if not _is_list(row):
            raise InputError(f"row {i + 1} is {quoted(row)}, not a list of costs")
        if len(row) != len(matrix[0]):
            raise InputError(f"row {i + 1} has {len(row)} costs, and row 1 has {len(matrix[0])}")
    check_square(len(matrix), len(matrix[0]))
    costs = np.empty((len(matrix), len(matrix)))
    for i, row in enumerate(matrix):
        try:
            if set(map(type, row)) <= _PLAIN:
                costs[i] = row
            else:
                costs[i] = [_number(cell, i, j) for j, cell in enumerate(row)]
        except OverflowError:
            raise InputError(f"row {i + 1}: a cost is too large for the solver") from None
    return costs


def is_frame(matrix: object) -> bool:
    return all(hasattr(matrix, name) for name in ("index", "columns", "to_numpy"))


def from_frame(frame: Any, by_position: bool) -> tuple[Floats, list[str] | None]:
    """A pandas frame's costs, with its columns matched to its rows by name."""
    check_square(*frame.shape)
    values = frame.to_numpy()
    if values.dtype.kind == "O":
        values = np.where(frame.isna().to_numpy(), None, values)
    costs = as_floats(values)
    rows, columns = ([str(name).strip() for name in axis] for axis in (frame.index, frame.columns))
    unnamed = [str(place) for place in range(len(rows))]
    if rows == columns == unnamed:
        return costs, None
    if unnamed in (rows, columns) and set(rows) != set(columns):
        rows = columns = columns if rows == unnamed else rows
    if by_position:
        return costs, distinct(rows)
    return np.ascontiguousarray(costs[:, column_order(rows, columns)]), rows


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes | Mapping)


def _number(cell: object, i: int, j: int) -> float:
    if cell is None or i == j:
        return np.nan
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        raise InputError(f"row {i + 1}, column {j + 1}: {quoted(cell)} is not a number")
    return float(cell)
