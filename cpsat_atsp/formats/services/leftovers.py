"""The keys of a JSON object that its reader didn't take, as fields."""

from collections.abc import Iterable, Sequence
from typing import Any

from attrs import evolve

from cpsat_atsp.formats.fields import GIVEN, Field, labels_in
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import words
from cpsat_atsp.problem.measures.units import is_known, unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import RULES_OF_A_STOP, Role

_PER_STOP = RULES_OF_A_STOP | {Role.DEMAND, Role.OUT_OF_SCOPE, Role.DATE}
_INDEXES = ("location_index", "locationIndex", "matrix_index", "index", "node")
_DEEPEST = 6


def take_leftovers(parsed: Parsed, document: dict[str, Any], options: ReadOptions) -> None:
    """Readers pop what they use, and their format's trimmings."""
    for key in [key for key in document if words(key) - {"time", "cost"} in ({"unit"}, {"units"})]:
        unit = unit_of(f"({document[key]})")
        fits = unit and (parsed.unit is None or parsed.unit.dimension == unit.dimension)
        if (
            fits
            and not (parsed.unit and is_known(parsed.unit))
            and ("time" not in key or parsed.unit)
        ):
            parsed.unit = unit
            del document[key]
    parsed.fields += _fields(parsed, document, options, "", 0)


def columns_of(records: Sequence[dict[str, Any]], prefix: str = "") -> list[Field]:
    """An object in a record gives columns of its own, unless it is one rule."""
    columns = []
    for key in {key: None for record in records for key in record}:
        cells = [record.get(key) for record in records]
        inner = [cell if isinstance(cell, dict) else {} for cell in cells]
        if not prefix and role_of(key) is None and any(role_of(k) for each in inner for k in each):
            columns += columns_of(inner, key)
        else:
            cells = cells if role_of(key) else list(map(cell_text, cells))
            columns.append(Field(key, cells, range(len(cells)), owner=prefix))
    return columns


def _fields(
    parsed: Parsed, document: dict[str, Any], options: ReadOptions, owner: str, depth: int
) -> list[Field]:
    fields, n = [], len(parsed.costs)
    for key, value in document.items():
        field = Field(key, value, owner=owner)
        if given := options.role_given(key):
            field = field.taken_as(given, GIVEN)
        is_records = isinstance(value, list) and value and all(isinstance(v, dict) for v in value)
        if field.role == Role.VEHICLES and is_records:
            field = evolve(field, value=len(value))
            fields += [field, *_fields(parsed, value[0], options, key, depth + 1)]
        elif field.role in _PER_STOP and _has_a_cell_for_each(field, n):
            fields.append(evolve(field, stops=range(n)))
        elif field.role in _PER_STOP and (stops := _stops_as_keys(parsed, value)):
            fields.append(evolve(field, value=list(value.values()), stops=stops))
        elif field.role is None and _holds_a_rule(value, _DEEPEST - depth):
            fields += _inner_fields(parsed, field, options, depth)
        elif field.role is None and is_records and len(value) == n and not parsed.labels:
            fields += _of_records(parsed, field, value, options)
        elif field.role == Role.DEPOT and isinstance(value, dict):
            fields += [evolve(field, role=Role.OUT_OF_SCOPE)]
        else:
            fields.append(field)
    return fields


def _has_a_cell_for_each(field: Field, n: int) -> bool:
    if not isinstance(field.value, list) or len(field.value) != n:
        return False
    nested = [isinstance(cell, list | dict) for cell in field.value]
    if field.role in (Role.PREDECESSOR, Role.SUCCESSOR):  # or else they are pairs
        return not all(isinstance(cell, list) and len(cell) == 2 for cell in field.value)
    return not (field.role == Role.WINDOW and n == 2 and not any(nested))


def _inner_fields(parsed: Parsed, field: Field, options: ReadOptions, depth: int) -> list[Field]:
    value = field.value
    if isinstance(value, list):
        return _of_records(
            parsed, field, [v if isinstance(v, dict) else {} for v in value], options
        )
    if (stops := _stops_as_keys(parsed, value)) and all(
        isinstance(v, dict) for v in value.values()
    ):
        return [evolve(c, stops=stops, owner=field.name) for c in columns_of(list(value.values()))]
    return _fields(parsed, value, options, field.name, depth + 1)


def _of_records(
    parsed: Parsed, field: Field, records: list[dict[str, Any]], options: ReadOptions
) -> list[Field]:
    """Each is placed by its name, else by its index, else by its place if there is one for each."""
    columns, n = [evolve(each, owner=field.name) for each in columns_of(records)], len(parsed.costs)
    labels = set(map(folded, parsed.labels or ()))
    named = (c for c in columns if c.role is None and labels.issuperset(map(folded, c.value)))
    numbered = (c for key in _INDEXES for c in columns if c.name == key and _are_rows(c.value, n))
    stops: Sequence[int | str] = range(n)
    if column := next(named, None):
        stops = column.value
    elif column := next(numbered, None):
        stops = list(map(int, column.value))
    elif len(records) != n:
        return [evolve(field, role=Role.OUT_OF_SCOPE)]
    columns = [each for each in columns if each is not column]
    if not parsed.labels and list(stops) == list(range(n)):
        columns = settling.with_own_names(columns, options)
        parsed.labels = labels_in(columns)
    return [evolve(each, stops=stops) for each in columns]


def _are_rows(cells: Iterable[str], n: int) -> bool:
    return all(cell.isdecimal() and len(cell) < 9 and int(cell) < n for cell in cells)


def _stops_as_keys(parsed: Parsed, value: Any) -> list[int | str] | None:
    if not isinstance(value, dict) or not value:
        return None
    if set(map(folded, parsed.labels or ())).issuperset(map(folded, value)):
        return list(value)
    return list(map(int, value)) if _are_rows(value, len(parsed.costs)) else None


def _holds_a_rule(value: Any, depth: int) -> bool:
    if isinstance(value, list):
        return any(isinstance(each, dict) and _holds_a_rule(each, depth) for each in value)
    return (
        depth > 0
        and isinstance(value, dict)
        and any(role_of(key) or _holds_a_rule(each, depth - 1) for key, each in value.items())
    )
