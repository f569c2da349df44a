"""Tell which program wrote a JSON document."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.roles.coordinates import POINT_WORDS
from cpsat_atsp.formats.services.geojson import TYPES, read_geojson
from cpsat_atsp.formats.services.google import (
    is_route_matrix,
    read_distance_matrix,
    read_route_matrix,
)
from cpsat_atsp.formats.services.graphs import read_graph
from cpsat_atsp.formats.services.leftovers import take_leftovers
from cpsat_atsp.formats.services.matrices import choose, read_matrix
from cpsat_atsp.formats.services.named_matrices import add_names, matrix_keys, read_named_matrix
from cpsat_atsp.formats.services.records import (
    read_columns,
    read_nested,
    read_records,
    read_rows,
)
from cpsat_atsp.formats.services.routers import (
    is_tomtom,
    read_here,
    read_tomtom,
    read_valhalla,
)
from cpsat_atsp.formats.services.vroom import is_vroom, read_vroom
from cpsat_atsp.formats.tables.table import read_table
from cpsat_atsp.formats.text.literals import literal_rows
from cpsat_atsp.formats.text.quantities import must_be_name
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.limits import check_node_count
from cpsat_atsp.problem.measures.headings import words
from cpsat_atsp.problem.measures.units import unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import AXES

_START = re.compile(r'\s*(?:\[\s*[\[\]{]|\{\s*["}]|\[[-\d\s.,]*\]\s*$)')
_ABOVE = re.compile(r"(?:\s*+(?:```|//).*\n)+")
_FIRST_ROW = re.compile(r"\[\s*\[([^\[\]{}\"]*)")


def is_json(text: str) -> bool:
    return _START.match(_unwrapped(text)) is not None


def _unwrapped(text: str) -> str:
    """Without comments above it, or Markdown's fence around it. Lines keep their numbers."""
    above = _ABOVE.match(text)
    if above is None:
        return text
    return "\n" * above[0].count("\n") + text[above.end() :].rstrip().removesuffix("```")


def check_first_row(text: str) -> None:
    if row := _FIRST_ROW.search(text):
        check_node_count(row[1].count(",") + 1)


def parse_json(text: str) -> Any:
    try:
        return json.loads(_unwrapped(text), parse_constant=_constant)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: bad JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("bad JSON: it is nested too deeply, or a number is too long") from None


def read_json(text: str, options: ReadOptions) -> Parsed:
    try:
        document = parse_json(text)
    except InputError:
        # NumPy prints no commas. An object is never read so, since its other keys would be lost.
        if _unwrapped(text).lstrip().startswith("[") and (pasted := literal_rows(text)):
            return read_table(pasted, options)
        raise
    with refusing_odd_shapes():
        if options.ignore:
            document = _without_ignored(document, options)
        read = _read_object if isinstance(document, dict) else _read_list
        return read(document, options)


@contextmanager
def refusing_odd_shapes() -> Iterator[None]:
    """The services' readers follow their documentation, and check no more than they need."""
    fault = "it looks like a service's JSON, but"
    try:
        yield
    except KeyError as error:
        raise InputError(f"{fault} the key {error} is missing") from None
    except (IndexError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{fault} a value has the wrong type") from None


def _constant(word: str) -> float:
    return -math.inf if word.startswith("-") else math.nan


def _without_ignored(value: Any, options: ReadOptions) -> Any:
    """Of an ignored fleet, the first vehicle is left."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [_without_ignored(each, options) for each in value]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("vehicles"), list) and options.ignores("vehicles"):
        del value["vehicles"][1:]
    return {
        key: _without_ignored(each, options)
        for key, each in value.items()
        if not options.ignores(key) or (key == "vehicles" and isinstance(each, list))
    }


def _read_list(items: Any, options: ReadOptions) -> Parsed:
    if items and all(
        isinstance(each, list) and each and isinstance(each[0], dict) for each in items
    ):
        elements = [element for batch in items for element in batch]
        items = elements if is_route_matrix(elements) else items
    if items and isinstance(items[0], dict):
        if is_tomtom(items):
            return read_tomtom(items, options)
        if is_route_matrix(items):
            return read_route_matrix(items, options)
        _refuse_error(items[0] if "error" in items[0] else {})
        return read_records(items, options)
    if _is_table(items) or options.layout in ("arcs", "points"):
        return read_rows([], items, options)
    return read_matrix(items, options)


def _read_object(document: dict[str, Any], options: ReadOptions) -> Parsed:
    for key, value in document.items():
        if isinstance(value, float) and value.is_integer():  # a depot may be written 0.0
            document[key] = int(value)
    parsed = _take_costs(document, options)
    take_leftovers(parsed, document, options)
    return parsed


def _take_costs(document: dict[str, Any], options: ReadOptions) -> Parsed:
    """Find the reader for an object, by the keys that mark it. Readers pop the keys they use."""
    if document.get("type") in TYPES:
        return read_geojson(document, options)
    if is_vroom(document):
        return read_vroom(document, options)
    if "sources_to_targets" in document:
        return read_valhalla(document, options)
    if isinstance(document.get("matrix"), dict) and "numOrigins" in document["matrix"]:
        return read_here(document, options)
    if "rows" in document and document.keys() & {"origin_addresses", "originAddresses", "status"}:
        return read_distance_matrix(document, options)
    edges = next((key for key in ("links", "edges") if isinstance(document.get(key), list)), None)
    if isinstance(document.get("nodes"), list) and edges and not matrix_keys(document):
        return read_graph(document, document.pop(edges), options)
    if "columns" in document and _is_table(document.get("data")):  # pandas' split
        document.pop("index", None)
        return read_rows(document.pop("columns"), document.pop("data"), options)
    if key := _key_of_points(document, options):
        cells = ([json.dumps(point)] for point in document.pop(key))
        parsed = read_rows([key], cells, evolve(options, layout="points"))
        add_names(parsed, document, options)
        return parsed
    if keys := matrix_keys(document):
        if len(keys) == 1 and keys[0] in ("arcs", "edges", "links"):
            return read_rows([], document.pop(keys[0]), options)
        return read_named_matrix(document, options)
    _refuse_error(document)
    return _take_a_table(document, options)


def _take_a_table(document: dict[str, Any], options: ReadOptions) -> Parsed:
    """Read an object with no matrix: as records, as rows or columns, or by the object inside it."""
    records = [
        key
        for key, each in document.items()
        if isinstance(each, list) and each and isinstance(each[0], dict) and role_of(key) is None
    ]
    if records:
        if "data" in records:  # as pandas and TomTom wrap theirs
            document.pop("schema", None)
            document.pop("statistics", None)
        if len(records) == 1:
            return _read_list(document.pop(records[0]), options)
        return _read_list(document.pop(choose(records, options.key)), evolve(options, key=None))
    inner = [key for key, each in document.items() if isinstance(each, dict) and not role_of(key)]
    for kind, read in ((dict, read_nested), (list, read_columns)):
        is_beside_rules = kind is dict and len(inner) == 1 and _holds_objects(document[inner[0]])
        are_alike = all(isinstance(each, kind) for each in document.values())
        if len(document) > 1 and are_alike and not is_beside_rules:
            return read({key: document.pop(key) for key in list(document)}, options)
    if len(inner) == 1:
        parsed = _read_object(document.pop(inner[0]), options)
        parsed.unit = parsed.unit or unit_of(inner[0])
        return parsed
    raise InputError("there is no matrix, such as 'durations' or 'distances'")


def _key_of_points(document: dict[str, Any], options: ReadOptions) -> str | None:
    """That of a list of pairs such as `locations`, in a document with no matrix."""

    def holds_points(key: str) -> bool:
        is_called_so = words(key) & POINT_WORDS or options.role_given(key) in AXES
        return bool(is_called_so) and all(
            isinstance(each, list) and len(each) == 2 for each in document[key]
        )

    keys = matrix_keys(document)
    return keys[0] if len(keys) == 1 and holds_points(keys[0]) else None


def _holds_objects(value: dict[str, Any]) -> bool:
    return any(isinstance(each, dict | list) for each in value.values())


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
