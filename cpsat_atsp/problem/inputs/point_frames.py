"""A frame with a row for each point, as `Instance.from_points` takes it."""

import math
import warnings
from datetime import timedelta
from typing import Any

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.durations import with_unit
from cpsat_atsp.problem.inputs.frames import columns_of, index_names, is_blank_object
from cpsat_atsp.problem.inputs.labels import some_of
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.inputs.stated_windows import StatedService
from cpsat_atsp.problem.measures.axes import axes_among
from cpsat_atsp.problem.measures.headings import NAME, is_id, words
from cpsat_atsp.problem.measures.units import unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import RULES_OF_A_STOP, Role

_RULES = RULES_OF_A_STOP | {Role.DEPOT, Role.OUT_OF_SCOPE}


def points_in_frame(
    frame: Any, geographic: bool, notes: list[str]
) -> tuple[list[tuple[Any, ...]], bool, list[str] | None]:
    """The frame's coordinates, whether they are degrees, and the stops' names."""
    columns = columns_of(frame)
    free = [name for name in columns if role_of(name) is None]
    texts = [name for name in free if columns[name] and isinstance(columns[name][0], str)]
    axes, geographic = _axes([name for name in free if name not in texts], free, geographic)
    headed = [name for name in texts if words(name) & NAME]
    named = [name for name in headed or texts if name not in axes][:1]
    used = {*axes, *named, _service_column(columns)}
    if others := [name for name in columns if name not in used]:
        notes.append(f"left out: {some_of(others)}")
    labels = [str(name) for name in columns[named[0]]] if named else index_names(frame)
    return list(zip(*(columns[name] for name in axes), strict=True)), geographic, labels


def _axes(numeric: list[str], free: list[str], geographic: bool) -> tuple[list[str], bool]:
    """The headings of the coordinates, and whether those are degrees."""
    if axes := axes_among(free):
        chosen = [free[k] for k in axes.columns]
        if geographic and not axes.geographic:
            chosen = chosen[1::-1]  # on a map, y is the latitude
        return chosen, geographic or axes.geographic
    chosen = [name for name in numeric if not is_id(name)]
    is_headed = any(words(name) - {"column"} for name in chosen)
    if is_headed and len(chosen) > 2:
        raise InputError(
            f"any of the columns {some_of(chosen)} could be coordinates; "
            "call them x and y, or lat and lon"
        )
    return chosen, geographic


def service_in_frame(frame: Any) -> dict[int, StatedService]:
    """The service times in a frame of points. Warns of its other rules, which are left out."""
    columns = columns_of(frame)
    heading = _service_column(columns)
    rules = [
        name
        for name, cells in columns.items()
        if name != heading and role_of(name) in _RULES and not all(map(is_blank_object, cells))
    ]
    if rules:
        warnings.warn(
            f"from_points leaves out the rules under {some_of(rules)}; "
            "read_instance(frame) obeys them",
            stacklevel=4,  # the caller of from_points
        )
    if heading is None:
        return {}
    return {
        node: StatedService(_duration(cell, heading), f"{quoted(heading)}, row {node + 1}")
        for node, cell in enumerate(columns[heading])
        if not is_blank_object(cell) and cell
    }


def _service_column(columns: dict[str, list[Any]]) -> str | None:
    """The heading of the service times, if one column has them as numbers or durations."""
    headings = [name for name in columns if role_of(name) == Role.SERVICE]
    if len(headings) != 1:
        return None
    filled = (cell for cell in columns[headings[0]] if not is_blank_object(cell))
    are_durations = all(isinstance(cell, timedelta) or _is_finite(cell) for cell in filled)
    return headings[0] if are_durations else None


def _is_finite(cell: Any) -> bool:
    return is_real(cell) and math.isfinite(cell)


def _duration(cell: Any, heading: str) -> Any:
    return cell if isinstance(cell, timedelta) else with_unit(float(cell), unit_of(heading))
