"""Tell which program wrote a JSON document."""

import json
import math
import re
from typing import Any

from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.geojson import TYPES, read_geojson
from cpsat_atsp.formats.services.matrices import (
    choose,
    matrix_keys,
    read_matrix,
    read_named_matrix,
    refuse_rules,
)
from cpsat_atsp.formats.services.records import (
    read_columns,
    read_graph,
    read_nested,
    read_records,
    read_rows,
)
from cpsat_atsp.formats.services.routers import (
    read_distance_matrix,
    read_route_matrix,
    read_valhalla,
)
from cpsat_atsp.formats.services.vroom import read_vroom
from cpsat_atsp.formats.text.quantities import must_be_name
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.limits import check_node_count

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
    try:
        return (
            _read_object(document, options)
            if isinstance(document, dict)
            else _read_list(document, options)
        )
    except (KeyError, IndexError, TypeError, AttributeError, OverflowError) as error:
        # The services' readers follow their documentation, and check no more than they need.
        cause = (
            f"the key {error} is missing"
            if isinstance(error, KeyError)
            else "a value has the wrong type"
        )
        raise InputError(f"it looks like a service's JSON, but {cause}") from None


def _constant(word: str) -> float:
    return -math.inf if word.startswith("-") else math.nan


def _read_list(items: Any, options: ReadOptions) -> Parsed:
    if items and isinstance(items[0], dict):
        if any(
            isinstance(each, dict) and each.keys() & {"originIndex", "destinationIndex"}
            for each in items
        ):
            return read_route_matrix(items, options)
        _refuse_error(items[0] if "error" in items[0] else {})
        return read_records(items, options)
    if _is_table(items) or options.layout in ("arcs", "points"):
        return read_rows([], items, options)
    return read_matrix(items, options)


def _read_object(document: dict[str, Any], options: ReadOptions) -> Parsed:
    if document.get("type") in TYPES:
        return read_geojson(document)
    if isinstance(document.get("vehicles"), list):
        return read_vroom(document, options)
    if "sources_to_targets" in document:
        return read_valhalla(document, options)
    if "rows" in document and document.keys() & {"origin_addresses", "originAddresses", "status"}:
        return read_distance_matrix(document, options)
    edges = document.get("links", document.get("edges"))
    if (
        isinstance(document.get("nodes"), list)
        and isinstance(edges, list)
        and not matrix_keys(document)
    ):
        return read_graph(document, edges, options)
    if "columns" in document and _is_table(document.get("data")):  # pandas' split
        return read_rows(document["columns"], document["data"], options)
    if keys := matrix_keys(document):
        is_list = len(keys) == 1 and keys[0] in ("arcs", "edges", "links")
        return (
            read_rows([], document[keys[0]], options)
            if is_list
            else read_named_matrix(document, options)
        )
    _refuse_error(document)
    values = list(document.values())
    records = [
        key
        for key, each in document.items()
        if isinstance(each, list) and each and isinstance(each[0], dict)
    ]
    if records:
        refuse_rules(document)
        if len(records) == 1:
            return _read_list(document[records[0]], options)
        return _read_list(document[choose(records, options.key)], evolve(options, key=None))
    if len(values) > 1 and all(isinstance(each, dict) for each in values):
        return read_nested(document, options)
    if len(values) > 1 and all(isinstance(each, list) for each in values):
        return read_columns(document, options)
    if len(inner := [each for each in values if isinstance(each, dict)]) == 1:
        refuse_rules(document)
        return _read_object(inner[0], options)
    raise InputError("there is no matrix, such as 'durations' or 'distances'")


def _is_table(rows: Any) -> bool:
    """Lists that hold names, or that are narrow and far from square."""
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        return False
    names = sum(any(must_be_name(c) for c in row[:3] if isinstance(c, str)) for row in rows)
    if len(rows) == len(rows[0]):  # a matrix, unless it is three arcs between named stops
        return len(rows) == 3 and all(
            isinstance(c, str) and must_be_name(c) for row in rows for c in row[:2]
        )
    return 2 * names > len(rows) or len(rows) > 2 + len(rows[0]) > 4


def _refuse_error(document: dict[str, Any]) -> None:
    said = document.get("message") or document.get("error")
    if said and len(document) < 6:
        said = said.get("message", said) if isinstance(said, dict) else said
        raise InputError(f"there is no matrix; the service says {quoted(said, 200)}")
