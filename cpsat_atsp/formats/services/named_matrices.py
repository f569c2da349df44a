"""An object that holds a matrix under a key, and perhaps its stops' names under another."""

from contextlib import suppress
from typing import Any

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import (
    add_places,
    choose,
    read_matrix,
    refuse_negative_costs,
)
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.inputs.labels import column_order, distinct
from cpsat_atsp.problem.measures.units import METRES, SECONDS, unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role

_COSTS = ("durations", "distances", "matrix", "costs", "weights", "times", "data")
_NAMES = ("labels", "names", "stops", "index", "columns")
_OSRM_UNITS = {"durations": SECONDS, "distances": METRES}
_NO_TRAVEL = (Role.EARLIEST, Role.LATEST, Role.PROCESSING)
_NO_COSTS = (Role.WINDOW, Role.PAIRS, Role.FIXED, Role.PREDECESSOR, Role.SUCCESSOR)


def matrix_keys(document: dict[str, Any]) -> list[str]:
    """The keys that hold nested lists and no rule. Of those the square ones, if there are any."""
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
    others = [name for name in kinds if name != key]
    for name in others:
        del document[name]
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


def _leave_the_return_open(parsed: Parsed, document: dict[str, Any]) -> None:
    """OR-Tools' guide puts the depot's window on the departure alone."""
    depot, windows = document.get("depot"), document.get("time_windows")
    if "num_vehicles" not in document or type(depot) is not int or not isinstance(windows, list):
        return
    with suppress(TypeError, IndexError, KeyError):
        if len(windows[depot]) == 2:
            windows[depot][1] = None
            parsed.notes.append(
                "as in OR-Tools' guide, the depot's window doesn't limit the return"
            )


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
