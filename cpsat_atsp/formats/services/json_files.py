"""JSON: nested lists, or an object that holds them, as routing services send."""

import json
import math
import re
from typing import Any

import numpy as np

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.labels import column_order, distinct
from cpsat_atsp.problem.limits import check_node_count
from cpsat_atsp.problem.matrices import as_floats

_COSTS = ("durations", "distances", "matrix", "costs", "weights", "times", "data")
_NAMES = ("labels", "names", "stops", "index", "columns")
_START = re.compile(r'\s*(?:\[\s*[\[\]{]|\{\s*["}]|\[[-\d\s.,]*\]\s*$)')
_FIRST_ROW = re.compile(r"\[\s*\[([^\[\]{}\"]*)")


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def check_first_row(text: str) -> None:
    if row := _FIRST_ROW.search(text):
        check_node_count(row[1].count(",") + 1)


def read_json(text: str, options: ReadOptions) -> Parsed:
    try:
        document = json.loads(text, parse_constant=_constant)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: bad JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("bad JSON: it is nested too deeply, or a number is too long") from None
    if not isinstance(document, dict):
        return Parsed(_costs(document))
    key = _choose_key(document, options.key)
    _check_same_places(document)
    with blaming(key):
        parsed = Parsed(_costs(document[key]))
    _add_names(parsed, document, options.by_position)
    return parsed


def _constant(word: str) -> float:
    return -math.inf if word.startswith("-") else math.nan


def _costs(rows: Any) -> Any:
    costs = as_floats(rows)
    np.fill_diagonal(costs, 0)
    if np.fmax.reduce(costs, axis=None) == np.inf:
        i, j = np.argwhere(costs == np.inf)[0]
        raise InputError(f"row {i + 1}, column {j + 1}: the cost would overflow the solver")
    return costs


def _choose_key(document: dict[str, Any], key: str | None) -> str:
    tables = [
        name
        for name, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], list)
    ]
    if key is not None:
        if key not in tables:
            choices = ", ".join(map(quoted, tables)) or "none"
            raise InputError(f"there is no matrix {quoted(key)}; this file has: {choices}")
        return key
    tables = [name for name in tables if name.lower() in _COSTS] or tables
    if len(tables) > 1:
        raise InputError(f"it holds {' and '.join(map(quoted, tables))}; choose one with --key")
    if not tables:
        said = document.get("message") or document.get("error")
        cause = f"; the service says {quoted(said, 200)}" if said else ""
        raise InputError(f"there is no matrix, such as 'durations' or 'distances'{cause}")
    return tables[0]


def _check_same_places(document: dict[str, Any]) -> None:
    """A table from some places to others can be square too."""

    def locations(key: str) -> list[object] | None:
        places = document.get(key)
        if isinstance(places, list) and all(isinstance(place, dict) for place in places):
            return [place.get("location") for place in places]
        return None

    sources, destinations = locations("sources"), locations("destinations")
    if sources and destinations and sources != destinations:
        raise InputError("its sources and its destinations differ; ask for the same places in both")


def _add_names(parsed: Parsed, document: dict[str, Any], by_position: bool) -> None:
    n = len(parsed.costs)
    lists = {}
    for key in _NAMES:
        names = document.get(key)
        if isinstance(names, list) and all(isinstance(name, str | int) for name in names):
            if len(names) != n:
                raise InputError(f"{key} has {len(names)} names for {n} nodes")
            lists[key] = [str(name).strip().encode(errors="replace").decode() for name in names]
    if lists:
        rows = next(iter(lists.values()))
        parsed.labels = distinct(rows) if by_position else rows
        if not by_position:
            parsed.costs = parsed.costs.take(column_order(rows, lists.get("columns", rows)), axis=1)
