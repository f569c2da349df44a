"""Other libraries' objects as costs and names. None of those libraries is imported here."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from numbers import Integral
from typing import Any

import numpy as np

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.frames import columns_of, index_names, is_blank_object
from cpsat_atsp.problem.inputs.labels import column_order, distinct
from cpsat_atsp.problem.inputs.matrices import as_floats, check_square, is_list, is_real
from cpsat_atsp.problem.inputs.point_frames import points_in_frame, service_in_frame
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.inputs.stated_windows import StatedService
from cpsat_atsp.problem.limits import check_node_count
from cpsat_atsp.problem.measures import headings

Labelled = tuple[Floats, list[str] | None]

IN_SECONDS = "durations are counted in seconds"


def matrix_from(matrix: Any, by_position: bool, notes: list[str]) -> Labelled:
    if hasattr(matrix, "tocoo"):
        return _from_sparse(matrix), None
    if isinstance(matrix, Mapping):
        return _from_nested(matrix, notes)
    if is_frame(matrix):
        return _from_frame(matrix, by_position, notes)
    return as_floats(_in_seconds(matrix, notes)), None


def arcs_from(arcs: Any, key: str | None, undirected: bool, notes: list[str]) -> Labelled:
    stops: Iterable[Any] = ()
    if hasattr(arcs, "is_directed"):
        stops, undirected = arcs.nodes, undirected or not arcs.is_directed()
        triples = list(arcs.edges(data=key or "weight"))
        if lacking := [edge for edge in triples if edge[2] is None]:
            raise InputError(f"the edge {lacking[0][:2]} has no {key or 'weight'!r}; see key=")
        return _from_triples(triples, stops, undirected, arcs.is_multigraph(), notes)
    if is_frame(arcs):
        arcs = zip(*_arc_columns(columns_of(arcs), key, notes), strict=True)
    elif isinstance(arcs, Mapping):
        arcs = [(*pair, cost) if is_list(pair) else (pair, cost) for pair, cost in arcs.items()]
    elif not isinstance(arcs, Iterable) or isinstance(arcs, str):
        raise InputError(f"expected triples, a dict, a frame or a graph, not {type(arcs).__name__}")
    return _from_triples(list(arcs), stops, undirected, False, notes)


def points_from(points: Any, geographic: bool, notes: list[str]) -> tuple[Points, list[str] | None]:
    labels = None
    if isinstance(points, Mapping):
        points, labels = list(points.values()), [str(name) for name in points]
    elif is_frame(points):
        points, geographic, labels = points_in_frame(points, geographic, notes)
    try:
        coordinates = np.array(points if is_list(points) else list(points), float)
    except (TypeError, ValueError, OverflowError):
        coordinates = np.empty(0)
    if coordinates.ndim != 2 or coordinates.shape[1] not in ((2,) if geographic else (2, 3)):
        wanted = "a latitude and a longitude" if geographic else "two or three numbers"
        raise InputError(f"each point must be {wanted}")
    return Points(coordinates, geographic), labels


def service_beside(points: Any) -> dict[int, StatedService]:
    """The service times that stand beside the points, if those are a frame."""
    return service_in_frame(points) if is_frame(points) else {}


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_numpy")


def _from_sparse(matrix: Any) -> Floats:
    if len(matrix.shape) != 2 or matrix.dtype.kind not in "iuf":
        raise InputError("a sparse matrix must have 2 dimensions and hold numbers")
    check_square(*matrix.shape)
    cells = matrix.tocoo(copy=True)
    cells.sum_duplicates()
    costs = np.full(matrix.shape, np.nan)
    costs[cells.row, cells.col] = cells.data
    return costs


def _from_nested(rows: Mapping[Any, Any], notes: list[str]) -> Labelled:
    for origin, row in rows.items():
        if not isinstance(row, Mapping):
            advice = "; Instance.from_arcs takes a dict keyed by pairs" * is_list(origin)
            raise InputError(f"the row {quoted(origin)} is no dict of costs{advice}")
    triples = [(i, j, cost) for i, row in rows.items() for j, cost in row.items()]
    return _from_triples(triples, rows, False, False, notes)


def _from_frame(frame: Any, by_position: bool, notes: list[str]) -> Labelled:
    """Its columns are matched to its rows by name. Those may be in a column of their own."""
    rows, columns = index_names(frame), [str(name).strip() for name in frame.columns]
    values = frame.to_numpy()
    if values.dtype.kind == "O" and hasattr(frame, "isna"):
        values = np.where(frame.isna().to_numpy(), None, values)
    if len(columns) == len(values) + 1 > 1:
        own = list(columns_of(frame).values())
        named = [k for k, cells in enumerate(own) if cells and isinstance(cells[0], str)]
        if len(named) == 1:
            rows = [str(name).strip() for name in own.pop(named[0])]
            del columns[named[0]]
            values = np.array(own, object).T
    costs = as_floats(_in_seconds(values, notes))
    counted = [str(place) for place in range(len(costs))]
    if rows is None and columns in (counted, [f"column_{place}" for place in counted]):
        return costs, None
    if rows is None:
        rows = counted if set(columns) == set(counted) else columns
    elif columns == counted and set(rows) != set(counted):
        columns = rows
    if by_position:
        return costs, distinct(rows)
    return np.ascontiguousarray(costs[:, column_order(rows, columns)]), rows


def _in_seconds(matrix: Any, notes: list[str]) -> Any:
    """As it is, unless it holds durations."""
    if isinstance(matrix, np.ndarray) and matrix.dtype.kind == "m":
        notes.append(IN_SECONDS)
        return matrix / np.timedelta64(1, "s")
    is_numeric = isinstance(matrix, np.ndarray) and matrix.dtype.kind != "O"
    if is_numeric or not is_list(matrix) or not all(map(is_list, matrix)):
        return matrix
    kinds = {kind for row in matrix for kind in set(map(type, row))}
    if not any(issubclass(kind, timedelta | np.timedelta64) for kind in kinds):
        return matrix
    notes.append(IN_SECONDS)
    return [
        [
            None if i == j else _seconds(cell, f"row {i + 1}, column {j + 1}")
            for j, cell in enumerate(row)
        ]
        for i, row in enumerate(matrix)
    ]


def _seconds(cell: Any, place: str) -> float:
    if is_blank_object(cell):
        return np.nan
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, np.timedelta64):
        return float(cell / np.timedelta64(1, "s"))
    if is_real(cell) and cell in (0, np.inf):
        return float(cell)
    raise InputError(f"{place}: {quoted(cell)} is no duration, as other costs are")


def _arc_columns(
    columns: dict[str, list[Any]], key: str | None, notes: list[str]
) -> list[list[Any]]:
    if key is not None and key not in columns:
        raise InputError(f"there is no column {quoted(key)}")
    names = [name for name in columns if name != key]
    ends = [[name for name in names if headings.direction(name) == way] for way in (-1, 1)]
    texts = [name for name in names if all(isinstance(cell, str) for cell in columns[name])]
    if all(len(found) == 1 for found in ends):
        stops = [found[0] for found in ends]
    elif len(texts) == 2 or len(columns) == 3:
        stops = texts if len(texts) == 2 else names[:2]
    else:
        raise InputError("call the columns of the two stops 'from' and 'to'")
    rest = [name for name in names if name not in (*stops, *texts) and not headings.is_id(name)]
    if key is None and len(rest) != 1:
        choices = ", ".join(map(quoted, rest or columns))
        raise InputError(f"the costs could be in any of the columns {choices}; choose with key=")
    used = [*stops, key or rest[0]]
    notes.append("arcs read from {} to {}, with costs from {}".format(*map(quoted, used)))
    return [columns[name] for name in used]


def _from_triples(
    triples: Sequence[Any], stops: Iterable[Any], undirected: bool, parallel: bool, notes: list[str]
) -> Labelled:
    """Of `parallel` arcs the cheapest counts. Otherwise an arc has one cost."""
    for number, arc in enumerate(triples, 1):
        if not is_list(arc) or len(arc) != 3:
            raise InputError(f"arc {number} is {quoted(arc)}, not (from, to, cost)")
    try:
        names = list(dict.fromkeys([*stops, *(stop for arc in triples for stop in arc[:2])]))
    except TypeError:
        raise InputError("a stop must be hashable, such as a name or a number") from None
    check_node_count(len(names))
    if all(isinstance(name, Integral | float) and float(name).is_integer() for name in names):
        names = sorted(map(int, names))
    nodes = {name: node for node, name in enumerate(names)}
    timed = any(isinstance(cost, timedelta | np.timedelta64) for _, _, cost in triples)
    notes += [IN_SECONDS] * timed
    costs = np.full((len(names), len(names)), np.nan)
    for tail, head, cost in triples:
        i, j = nodes[tail], nodes[head]
        if i == j or is_blank_object(cost):
            continue
        if timed or not is_real(cost):
            place = f"the arc from {quoted(tail)} to {quoted(head)}"
            if not timed:
                raise InputError(f"{place}: {quoted(cost)} is not a number")
            cost = _seconds(cost, place)
        if not (parallel or np.isnan(costs[i, j]) or costs[i, j] == float(cost)):
            raise InputError(f"the arc from {quoted(tail)} to {quoted(head)} has two costs")
        costs[i, j] = np.fmin(costs[i, j], float(cost))
    labels = None if names == list(range(len(names))) else [str(name) for name in names]
    return np.fmin(costs, costs.T) if undirected else costs, labels
