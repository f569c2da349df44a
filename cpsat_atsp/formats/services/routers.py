"""The matrices of Google's and Valhalla's routing services."""

from typing import Any

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import add_places, cell_text, choose, read_matrix
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.labels import column_order, distinct
from cpsat_atsp.problem.matrices import check_square

_GOOGLE_KINDS = ("duration", "duration_in_traffic", "distance", "fare")
_ROUTES_KINDS = ("duration", "staticDuration", "distanceMeters")
_NO_ROAD = ("ZERO_RESULTS", "NOT_FOUND")


def read_distance_matrix(document: dict[str, Any], options: ReadOptions) -> Parsed:
    """Google's Distance Matrix: `value` is in seconds or metres, whatever `text` shows."""
    if document.get("status", "OK") != "OK":
        raise InputError(
            f"the service says {quoted(document.get('error_message') or document['status'], 200)}"
        )
    rows = [row["elements"] for row in document["rows"]]
    key = choose(
        [kind for kind in _GOOGLE_KINDS if any(kind in each for row in rows for each in row)],
        options.key,
    )

    def cost(element: dict[str, Any], i: int, j: int) -> Any:
        status = element.get("status", "OK")
        if i == j or status in _NO_ROAD:
            return None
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
            for name in document.get(f"{side}_addresses", document.get(f"{side}Addresses", []))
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
    parsed.notes.append(
        f"costs are Google's {key}" + {"distance": ", in m", "fare": ""}.get(key, ", in seconds")
    )
    return parsed


def read_route_matrix(elements: list[dict[str, Any]], options: ReadOptions) -> Parsed:
    """Google's computeRouteMatrix, whose JSON may leave out any field that is 0."""
    key = choose(
        [kind for kind in _ROUTES_KINDS if any(kind in each for each in elements)], options.key
    )
    cells = {}
    for number, each in enumerate(elements, 1):
        if (status := each.get("status") or each.get("error") or {}).get("code"):
            raise InputError(
                f"element {number} failed: {quoted(status.get('message', status), 200)}"
            )
        exists = each.get("condition") == "ROUTE_EXISTS" or (
            "condition" not in each and key in each
        )
        cells[each.get("originIndex", 0), each.get("destinationIndex", 0)] = (
            each.get(key, 0) if exists else None
        )
    parsed = _from_cells(cells, options)
    parsed.notes.append(f"costs are Google's {key}")
    return parsed


def read_valhalla(document: dict[str, Any], options: ReadOptions) -> Parsed:
    table = document["sources_to_targets"]
    if isinstance(table, dict):  # with verbose off
        names = {"time": "durations", "distance": "distances"}
        key = choose(
            [kind for kind in names.values() if kind in table],
            names.get(options.key or "", options.key),
        )
        parsed = read_matrix(table[key], options)
    else:
        elements = [each for row in table for each in (row if isinstance(row, list) else [row])]
        key = choose(
            [kind for kind in ("time", "distance") if any(kind in each for each in elements)],
            options.key,
        )
        parsed = _from_cells(
            {(each["from_index"], each["to_index"]): each.get(key) for each in elements}, options
        )
    unit = document.get("units", "kilometers") if key.startswith("distance") else "seconds"
    parsed.notes.append(f"costs are Valhalla's {key}, in {cell_text(unit)}")
    add_places(parsed, document.get("sources"), document.get("targets"))
    return parsed


def _from_cells(cells: dict[tuple[Any, Any], Any], options: ReadOptions) -> Parsed:
    """A service answers for every pair, so one that is absent was lost and isn't forbidden."""
    if odd := [k for pair in cells for k in pair if type(k) is not int or k < 0]:
        raise InputError(f"{quoted(odd[0])} is no index of a place")
    origins, destinations = (1 + max(side) for side in zip(*cells, strict=True))
    check_square(origins, destinations)
    places = range(origins)
    if lost := next(
        ((i, j) for i in places for j in places if i != j and (i, j) not in cells), None
    ):
        raise InputError(f"the answer from index {lost[0]} to index {lost[1]} is missing")
    return read_matrix([[cells.get((i, j)) for j in places] for i in places], options)
