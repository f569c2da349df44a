"""Nested lists of costs, alone or in an object that also names their stops."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions, flag
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.text.quantities import could_be_cost
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.inputs.labels import column_order, distinct
from cpsat_atsp.problem.inputs.matrices import as_floats
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.measures.units import METRES, SECONDS, Unit, unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role

_COSTS = ("durations", "distances", "matrix", "costs", "weights", "times", "data")
_NAMES = ("labels", "names", "stops", "index", "columns")
_OSRM_UNITS = {"durations": SECONDS, "distances": METRES}
_NO_TRAVEL = (Role.EARLIEST, Role.LATEST, Role.PROCESSING)
_NO_COSTS = (Role.WINDOW, Role.PAIRS, Role.FIXED, Role.PREDECESSOR, Role.SUCCESSOR)


def read_matrix(rows: Any, options: ReadOptions) -> Parsed:
    """Its cells may be strings, with units too."""
    notes: list[str] = []
    unit = None
    try:
        costs = as_floats(rows)
    except InputError:  # only now, since looking at every cell's type is slow
        is_table = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
        if not (is_table and any(str in set(map(type, row)) for row in rows)):
            raise
        rows, unit = _from_strings(rows, options, notes)
        costs = as_floats(rows)
    np.fill_diagonal(costs, np.where(np.isinf(costs.diagonal()), 0, costs.diagonal()))
    if np.fmax.reduce(costs, axis=None) == np.inf:
        i, j = np.argwhere(costs == np.inf)[0]
        raise InputError(f"row {i + 1}, column {j + 1}: the cost would overflow the solver")
    return Parsed(costs, None, notes, unit=unit)


def _from_strings(
    rows: list[list[Any]], options: ReadOptions, notes: list[str]
) -> tuple[list[list[Any]], Unit | None]:
    places: dict[str, str] = {}
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            text = cell_text(cell)
            if text not in places and (i != j or could_be_cost(text)):
                places[text] = f"row {i + 1}, column {j + 1}"
    values, unit = read_values(
        list(places), options, False, list(places.values()).__getitem__, notes
    )
    costs = dict(zip(places, np.where(np.isinf(values), np.nan, values).tolist(), strict=True))
    return [[costs.get(cell_text(cell)) for cell in row] for row in rows], unit


def cell_text(value: Any) -> str:
    """As a table would have it. Services give a figure as {"text": ..., "value": ...}."""
    if isinstance(value, dict) and "value" in value:
        value = value["value"]
    if value is None or isinstance(value, str):
        return (value or "").replace("\x1f", " ").strip().encode(errors="replace").decode()
    return json.dumps(value)


def choose(kinds: Sequence[str], key: str | None) -> str:
    """The one kind of cost that a file holds, or that `--key` names."""
    if key is None and len(kinds) > 1:
        raise InputError(
            f"it holds {' and '.join(map(quoted, kinds))}; choose one with --key\n"
            f"  for the first, add {flag('--key', kinds[0])}"
        )
    alike = [
        kind for kind in kinds if key is None or kind.removesuffix("s") == key.removesuffix("s")
    ]
    if key in kinds or alike:
        return key if key in kinds else alike[0]  # type: ignore[return-value]
    choices = ", ".join(map(quoted, kinds)) or "none"
    raise InputError(f"there is no matrix {quoted(key or 'of costs')}; this file has: {choices}")


def matrix_keys(document: dict[str, Any]) -> list[str]:
    """The square ones, if there are any."""
    keys = [
        name
        for name, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], list)
        if role_of(name) not in _NO_COSTS and name != "fallback_speed_cells"
    ]
    return [name for name in keys if len(document[name]) == len(document[name][0])] or keys


def read_named_matrix(document: dict[str, Any], options: ReadOptions) -> Parsed:
    """OSRM's reply is one, and so is the `data` of OR-Tools' routing guide."""
    kinds = matrix_keys(document)
    usual = [name for name in kinds if name.lower() in _COSTS] if options.key is None else []
    key = choose(usual or kinds, options.key)
    with blaming(key):
        parsed = read_matrix(document.pop(key), options)
    units = {name: unit_of(name) for name in kinds}
    parsed.description = f"the matrix {quoted(key)}"
    if document.get("code") == "Ok":
        units |= {name: unit for name, unit in _OSRM_UNITS.items() if name in kinds}
        del document["code"]
        parsed.description = f"OSRM's {key}"
        refuse_negative_costs(parsed, "OSRM's", options)
    parsed.unit = parsed.unit or units[key]
    others = [name for name in kinds if name != key and document.pop(name)]
    parsed.offer_times({name: units[name] for name in others if role_of(name) not in _NO_TRAVEL})
    parsed.fields += map(Field.of_arcs, others)
    if guessed := document.pop("fallback_speed_cells", None):
        parsed.notes.append(
            f"OSRM found no road for {counted(len(guessed), 'arc')} and guessed by its "
            "fallback_speed; ask without that to forbid them"
        )
    add_places(parsed, document.pop("sources", None), document.pop("destinations", None))
    add_names(parsed, document, options)
    _leave_the_return_open(parsed, document)
    return parsed


def refuse_negative_costs(parsed: Parsed, whose: str, options: ReadOptions) -> None:
    """No road has a negative length, and the best tour would seek out such a fault."""
    faulty = (parsed.costs < 0) & (parsed.costs != options.missing_number)
    np.fill_diagonal(faulty, False)
    if faulty.any():
        i, j = np.argwhere(faulty)[0]
        values = np.unique(parsed.costs[faulty])
        offer = f", or take it as no arc with --missing={values[0]:.15g}" * (len(values) == 1)
        raise InputError(
            f"row {i + 1}, column {j + 1}: {whose} cost {parsed.costs[i, j]:g} is negative, which "
            f"is a fault of the service; correct it{offer}"
        )


def _leave_the_return_open(parsed: Parsed, document: dict[str, Any]) -> None:
    """OR-Tools' guide puts the depot's window on the departure alone."""
    depot, windows = document.get("depot"), document.get("time_windows")
    is_the_guides = "num_vehicles" in document and type(depot) is int and isinstance(windows, list)
    with suppress(TypeError, IndexError, KeyError):
        if is_the_guides and len(windows[depot]) == 2:  # type: ignore[index]
            windows[depot][1] = None  # type: ignore[index]
            parsed.notes.append(
                "as in OR-Tools' guide, the depot's window doesn't limit the return"
            )


def add_places(parsed: Parsed, sources: Any, destinations: Any) -> None:
    """A table from some places to others can be square too."""

    def locations(places: Any) -> list[Any]:
        if isinstance(places, list) and len(places) == 1 and isinstance(places[0], list):
            places = places[0]
        if not isinstance(places, list) or not all(isinstance(each, dict) for each in places):
            return []
        return [each.get("location", [each.get("lon"), each.get("lat")]) for each in places]

    starts, ends = locations(sources), locations(destinations)
    if starts and ends and starts != ends:
        raise InputError("its sources and its destinations differ; ask for the same places in both")
    add_map(parsed, starts)


def add_map(parsed: Parsed, locations: list[Any]) -> None:
    """For drawing alone, and only if each stop has a longitude and a latitude."""
    with suppress(TypeError, ValueError, OverflowError):
        points = Points(np.array(locations, float).reshape(len(parsed.costs), 2)[:, ::-1], True)
        if not points.fault():
            parsed.extras = evolve(parsed.extras, points=points)


def add_names(parsed: Parsed, document: dict[str, Any], options: ReadOptions) -> None:
    """Name the stops by the document's list of names, if it has one."""
    n, by_position = len(parsed.costs), options.by_position
    given = [key for key in document if options.role_given(key) == Role.NAME]
    lists = {}
    for key in given or _NAMES:
        names = document.get(key)
        if isinstance(names, list) and all(isinstance(name, str | int) for name in names):
            if len(names) != n:
                raise InputError(f"{key} has {len(names)} names for {n} nodes")
            lists[key] = [str(name).strip().encode(errors="replace").decode() for name in names]
            del document[key]
    if lists:
        rows = next(iter(lists.values()))
        parsed.labels = distinct(rows) if by_position else rows
        if not by_position:
            parsed.costs = parsed.costs.take(column_order(rows, lists.get("columns", rows)), axis=1)
