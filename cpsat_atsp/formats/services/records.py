"""Records, columns and nested objects, which are tables in other spellings."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.matrices import choose, read_matrix
from cpsat_atsp.formats.tables.table import read_table
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.formats.text.quantities import must_be_name
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.limits import check_node_count
from cpsat_atsp.problem.measures.headings import direction
from cpsat_atsp.problem.measures.units import unit_of


def read_rows(header: Sequence[Any], rows: Iterable[Sequence[Any]], options: ReadOptions) -> Parsed:
    return read_table(_rows(header, rows), options)


def read_records(records: list[Any], options: ReadOptions) -> Parsed:
    return read_table(rows_of_records(records), options)


def rows_of_records(records: list[Any]) -> list[Row]:
    """The table whose columns are the records' keys."""
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"record {number} is {quoted(record)}, and no object as the first is")
    header = list({key: None for record in records for key in record})
    return list(_rows(header, ([record.get(key) for key in header] for record in records)))


def _rows(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Iterator[Row]:
    """Errors count the records as lines, from 1."""
    for line, cells in enumerate(chain([header], rows)):
        row = Row.of_cells(line, map(cell_text, cells))
        if row.text:
            yield row


def read_columns(columns: dict[str, list[Any]], options: ReadOptions) -> Parsed:
    if len({len(cells) for cells in columns.values()}) > 1:
        raise InputError(f"its lists {', '.join(map(quoted, list(columns)[:5]))} differ in length")
    is_square = all(len(cells) == len(columns) for cells in columns.values())
    if (
        is_square
        and not {-1, 1} <= set(map(direction, columns))
        and not any(
            must_be_name(cell_text(cell)) for cells in columns.values() for cell in cells[:2]
        )
    ):
        return _with_outer_origins(list(columns), list(columns.values()), options)
    return read_rows(list(columns), zip(*columns.values(), strict=True), options)


def read_nested(outer: dict[str, dict[str, Any]], options: ReadOptions) -> Parsed:
    """A matrix if the inner keys are outer ones too, and otherwise a table's rows or columns."""
    inner = list({key: None for row in outer.values() for key in row})
    is_counted = [str(k) for k in range(len(inner))] == inner
    if 2 * len(set(inner) & set(outer)) > min(len(inner), len(outer)):
        names = list({**outer, **dict.fromkeys(inner)})
        check_node_count(len(names))
        fields = list(
            {
                k: None
                for row in outer.values()
                for c in row.values()
                if isinstance(c, dict)
                for k in c
            }
        )
        key = choose(fields, options.key) if fields else None
        cells = ([outer.get(i, {}).get(j) for j in names] for i in names)
        rows = [[c.get(key) if isinstance(c, dict) else c for c in row] for row in cells]
        parsed = _with_outer_origins(names, rows, options)
        note_other_keys(parsed, key, fields)
        return parsed
    if is_counted or all(key.isdecimal() for key in inner) or len(inner) > len(outer) + 1:
        columns = {name: [cells.get(key) for key in inner] for name, cells in outer.items()}
        return read_columns(columns if is_counted else {"": list(inner), **columns}, options)
    return read_rows(
        ["", *inner], ([name, *map(row.get, inner)] for name, row in outer.items()), options
    )


def note_other_keys(parsed: Parsed, key: str | None, keys: Iterable[str]) -> None:
    """Hand on the arcs' other `keys`, beside the one that holds the costs."""
    others = [each for each in keys if each != key]
    parsed.unit = parsed.unit or unit_of(key or "")
    parsed.offer_times({each: unit_of(each) for each in others})
    parsed.fields += map(Field.of_arcs, others)


def _with_outer_origins(names: list[str], rows: list[list[Any]], options: ReadOptions) -> Parsed:
    parsed = read_matrix(rows, options)
    parsed.labels = [cell_text(name) for name in names]
    if not options.transpose:
        parsed.notes.append(
            "the outer keys are taken as origins. pandas' to_json() and to_dict() put the "
            "destinations there: for those, add --transpose"
        )
    return parsed
