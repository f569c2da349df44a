"""The matrices of Valhalla, TomTom and HERE."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import (
    add_places,
    choose,
    read_matrix,
    refuse_negative_costs,
)
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.inputs.matrices import as_floats, check_square
from cpsat_atsp.problem.measures.units import METRES, SECONDS, SOME_LENGTH, Unit, unit_of

_TOMTOM_KINDS = {"travelTimeInSeconds": SECONDS, "lengthInMeters": METRES}
_HERE_KINDS = {"travelTimes": SECONDS, "distances": METRES}
_HERE_NO_ROUTE = 1
# The route exists, but breaks a restriction. Codes 5 to 10 only sort the violations of code 3 into
# the request's own categories: https://docs.here.com/routing/docs/matrix-violation-mapping
_HERE_VIOLATIONS = (3, *range(5, 11))
_HERE_FAILURES = {2: "a place matches no road", 4: "a place is outside the region"}


def read_valhalla(document: dict[str, Any], options: ReadOptions) -> Parsed:
    table = document.pop("sources_to_targets")
    length = unit_of(f"({document.pop('units', 'kilometers')})") or SOME_LENGTH
    document.pop("algorithm", None)
    if isinstance(table, dict):  # with verbose off
        kinds = {"durations": SECONDS, "distances": length}
        units = {kind: unit for kind, unit in kinds.items() if kind in table}
        key = choose(list(units), "durations" if options.key == "time" else options.key)
        parsed = read_matrix(table[key], options)
        if key == "distances" and "durations" in table:
            # A pair with no route has no duration, but may have a distance.
            parsed.costs[np.isnan(as_floats(table["durations"]))] = np.nan
    else:
        elements = [each for row in table for each in (row if isinstance(row, list) else [row])]
        kinds = {"time": SECONDS, "distance": length}
        units = {k: unit for k, unit in kinds.items() if any(k in each for each in elements)}
        key = choose(list(units), options.key)
        cells = (
            ((each["from_index"], each["to_index"]), _valhalla_cost(each, key)) for each in elements
        )
        parsed = from_cells(cells, options)
    from_service(parsed, "Valhalla's", key, units, options)
    add_places(parsed, document.pop("sources", None), document.pop("targets", None))
    return parsed


def _valhalla_cost(element: dict[str, Any], key: str) -> Any:
    has_no_route = "time" in element and element["time"] is None
    return None if has_no_route else element.get(key)


def is_tomtom(records: list[Any]) -> bool:
    return "originIndex" in records[0] and bool(
        records[0].keys() & {"routeSummary", "detailedError"}
    )


def read_tomtom(cells: list[dict[str, Any]], options: ReadOptions) -> Parsed:
    """Matrix Routing v2."""
    summaries = [cell["routeSummary"] for cell in cells if "routeSummary" in cell]
    units = {k: unit for k, unit in _TOMTOM_KINDS.items() if any(k in each for each in summaries)}
    key = choose(list(units), options.key)

    def cost(cell: dict[str, Any]) -> Any:
        if "routeSummary" in cell or cell["originIndex"] == cell["destinationIndex"]:
            return cell.get("routeSummary", {key: None})[key]
        error = cell["detailedError"].get("innerError", cell["detailedError"])
        # It gives the same code for a search that it stopped.
        if error.get("code") == "NO_ROUTE_FOUND" and "STOPPED" not in error.get("message", ""):
            return None
        raise InputError(
            f"the cell from index {cell['originIndex']} to index {cell['destinationIndex']} "
            f"failed: {quoted(error.get('message') or error.get('code'), 200)}"
        )

    parsed = from_cells(
        (((c["originIndex"], c["destinationIndex"]), cost(c)) for c in cells), options
    )
    from_service(parsed, "TomTom's", key, units, options)
    return parsed


def read_here(document: dict[str, Any], options: ReadOptions) -> Parsed:
    """Matrix Routing v8, which has one row after another in a flat list."""
    table = document.pop("matrix")
    document.pop("matrixId", None)
    document.pop("regionDefinition", None)
    n, destinations = table.pop("numOrigins"), table.pop("numDestinations")
    if not (isinstance(n, int) and isinstance(destinations, int)):
        raise InputError("'numOrigins' and 'numDestinations' must be whole numbers")
    check_square(n, destinations)
    units = {kind: unit for kind, unit in _HERE_KINDS.items() if kind in table}
    key = choose(list(units), options.key)
    values, errors = table[key], table.pop("errorCodes", None) or [0] * n * n
    if not len(values) == len(errors) == n * n:
        raise InputError(
            f"{quoted(key)} and any 'errorCodes' need {n * n:,} entries for {n} places"
        )
    counts = Counter(code for k, code in enumerate(errors) if code and k % (n + 1))
    if failures := [code for code in counts if code not in (_HERE_NO_ROUTE, *_HERE_VIOLATIONS)]:
        code = failures[0]
        origin, destination = divmod(errors.index(code), n)
        cause = _HERE_FAILURES.get(code, "the service failed")
        raise InputError(
            f"the cell from index {origin} to index {destination} has HERE's error code "
            f"{quoted(code)}: {cause}; correct the request and ask again"
        )
    cells = [
        None if code == _HERE_NO_ROUTE else value
        for value, code in zip(values, errors, strict=True)
    ]
    parsed = read_matrix([cells[k : k + n] for k in range(0, n * n, n)], options)
    for code, count in counts.items():
        meaning = "no arc" if code == _HERE_NO_ROUTE else "routes that violate a restriction"
        parsed.notes.append(f"{counted(count, 'cell')} with HERE's code {code} taken as {meaning}")
    from_service(parsed, "HERE's", key, units, options)
    parsed.fields += [Field.of_arcs(name) for name in table if name not in units]
    return parsed


def from_service(
    parsed: Parsed, whose: str, key: str, units: Mapping[str, Unit], options: ReadOptions
) -> None:
    """Check the costs under `key` and name their unit. `units` has each kind in the reply."""
    refuse_negative_costs(parsed, whose, options)
    parsed.unit = parsed.unit or units[key]
    parsed.description = f"{whose} {key}"
    others = {kind: unit for kind, unit in units.items() if kind != key}
    parsed.offer_times(others)
    parsed.fields += map(Field.of_arcs, others)


def from_cells(answers: Iterable[tuple[tuple[Any, Any], Any]], options: ReadOptions) -> Parsed:
    """A service answers for every pair, so one that is absent was lost and isn't forbidden."""
    cells: dict[tuple[Any, Any], Any] = {}
    for pair, cost in answers:
        if cells.setdefault(pair, cost) != cost:
            raise InputError(
                f"it has two answers from index {pair[0]} to index {pair[1]}. Each batch counts "
                "from 0, so add its first origin and destination to its indices"
            )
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
