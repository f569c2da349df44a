"""Google's two matrices, from its web service or from its Python client."""

import re
from typing import Any

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import choose, read_matrix
from cpsat_atsp.formats.services.routers import from_cells, from_service
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.inputs.labels import column_order, distinct
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.measures.units import METRES, SECONDS, SOME_TIME, Unit

_KINDS = {
    "duration": SECONDS,
    "duration_in_traffic": SECONDS,
    "distance": METRES,
    "fare": Unit("fares", "money"),
}
_ROUTES_KINDS = {"duration": SECONDS, "staticDuration": SECONDS, "distanceMeters": METRES}
_OF_AN_ELEMENT = {"originIndex", "destinationIndex", "status", "error", "condition", *_ROUTES_KINDS}
# By name, and by number as the client writes them.
_HAS_A_ROUTE = {"ROUTE_EXISTS": True, 1: True, "ROUTE_NOT_FOUND": False, 2: False}
_UNSPECIFIED = (None, 0, "ROUTE_MATRIX_ELEMENT_CONDITION_UNSPECIFIED")


def read_distance_matrix(document: dict[str, Any], options: ReadOptions) -> Parsed:
    """The Distance Matrix: `value` is in seconds or metres, whatever `text` shows."""
    if document.get("status", "OK") != "OK":
        raise InputError(
            f"the service says {quoted(document.get('error_message') or document['status'], 200)}"
        )
    document.pop("status", None)
    rows = [row["elements"] for row in document.pop("rows")]
    units = {
        k: unit for k, unit in _KINDS.items() if any(k in each for row in rows for each in row)
    }
    key = choose(list(units), options.key)

    def cost(element: dict[str, Any], i: int, j: int) -> Any:
        status = element.get("status", "OK")
        if i == j or status == "ZERO_RESULTS":
            return None
        if status == "NOT_FOUND":
            lost = i if all(each.get("status") == status for each in rows[i]) else j
            raise InputError(
                f"Google couldn't geocode address {lost + 1} (NOT_FOUND); correct it and ask again"
            )
        if status != "OK" or key not in element:
            raise InputError(
                f"row {i + 1}, element {j + 1} has no {key}; its status is {quoted(status)}"
            )
        return element[key]["value"]

    parsed = read_matrix(
        [[cost(each, i, j) for j, each in enumerate(row)] for i, row in enumerate(rows)], options
    )
    origins, destinations = (
        [
            cell_text(name)
            for name in document.pop(f"{side}_addresses", document.pop(f"{side}Addresses", []))
        ]
        for side in ("origin", "destination")
    )
    if sorted(origins) != sorted(destinations) and not options.by_position:
        raise InputError(
            "its origins and destinations differ; ask for the same, or use --by-position"
        )
    if len(origins) == len(rows):
        if origins != destinations and not options.by_position:
            parsed.costs = parsed.costs.take(column_order(origins, destinations), axis=1)
        parsed.labels = distinct(origins)
    from_service(parsed, "Google's", key, units, options)
    return parsed


def is_route_matrix(records: list[Any]) -> bool:
    """A user's own records may have the same two indices, with costs of another name."""
    sample = [_in_camel_case(each) for each in records[:50] if isinstance(each, dict)]
    keys = {key for each in sample for key in each}
    numbers = {key for each in sample for key, value in each.items() if is_real(value)}
    has_indices = bool(keys & {"originIndex", "destinationIndex"})
    is_spelt_so = keys & {"condition", "error", *_ROUTES_KINDS}
    return has_indices and bool(is_spelt_so) and numbers <= _OF_AN_ELEMENT


def read_route_matrix(records: list[dict[str, Any]], options: ReadOptions) -> Parsed:
    """computeRouteMatrix, whose JSON may leave out any field that is 0."""
    is_snake = any("_" in key for each in records[:50] for key in each)
    elements = list(map(_in_camel_case, records)) if is_snake else records
    for number, each in enumerate(elements, 1):
        if isinstance(status := each.get("status") or each.get("error"), dict) and status.get(
            "code"
        ):
            raise InputError(
                f"element {number} failed: {quoted(status.get('message', status), 200)}"
            )
    units = {k: unit for k, unit in _ROUTES_KINDS.items() if any(k in each for each in elements)}
    key = choose(list(units), options.key and _camel(options.key))
    cells = (
        ((each.get("originIndex", 0), each.get("destinationIndex", 0)), _cost(each, key, units, k))
        for k, each in enumerate(elements, 1)
    )
    parsed = from_cells(cells, options)
    if key == "duration" and parsed.unit is None:  # Google's own end in "s"
        units[key] = SOME_TIME
    from_service(parsed, "Google's", key, units, options)
    if guessed := sum(bool(each.get("fallbackInfo")) for each in elements):
        parsed.notes.append(f"Google fell back to another mode for {counted(guessed, 'arc')}")
    others = {key: None for each in elements for key in each if key not in _OF_AN_ELEMENT}
    parsed.fields += [Field.of_arcs(name) for name in others if name != "fallbackInfo"]
    return parsed


def _cost(element: dict[str, Any], key: str, kinds: dict[str, Unit], number: int) -> Any:
    condition, value = element.get("condition"), element.get(key)
    if isinstance(value, dict):
        value = f"{int(value.get('seconds', 0)) + value.get('nanos', 0) / 1e9}s"
    if condition not in _UNSPECIFIED:
        if condition not in _HAS_A_ROUTE:
            raise InputError(f"element {number} has the unknown condition {quoted(condition)}")
        return (value or 0) if _HAS_A_ROUTE[condition] else None
    if any(element.get(kind) for kind in kinds):
        return value or 0
    is_a_loop = element.get("originIndex", 0) == element.get("destinationIndex", 0)
    if list(kinds) == ["distanceMeters"] and not is_a_loop:
        raise InputError(
            f"element {number} could be a distance of 0 or no route; ask for 'condition' too"
        )
    return None if key == "distanceMeters" else value


def _in_camel_case(record: dict[str, Any]) -> dict[str, Any]:
    return {_camel(key): value for key, value in record.items()}


def _camel(key: str) -> str:
    return re.sub("_([a-z])", lambda found: found[1].upper(), key) if "_" in key else key
