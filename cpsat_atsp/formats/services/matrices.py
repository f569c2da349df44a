"""Nested lists of costs, and what the readers of all services do with them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions, flag
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.formats.text.quantities import could_be_cost
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.matrices import as_floats
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.measures.units import Unit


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


def choose(kinds: Sequence[str], key: str | None) -> str:
    """The one kind of cost that a file holds, or that `--key` names."""
    if key is None and len(kinds) > 1:
        raise InputError(
            f"it holds {' and '.join(map(quoted, kinds))}; choose one with --key\n"
            f"  for the first, add {flag('--key', kinds[0])}"
        )
    if key is not None and key in kinds:
        return key
    for kind in kinds:
        if key is None or kind.removesuffix("s") == key.removesuffix("s"):
            return kind
    choices = ", ".join(map(quoted, kinds)) or "none"
    raise InputError(f"there is no matrix {quoted(key or 'of costs')}; this file has: {choices}")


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
