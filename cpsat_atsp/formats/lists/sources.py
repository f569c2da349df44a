"""A file or a frame with a row for each stop, as rows of cells."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from attrs import frozen

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.lists.earlier_routes import rows_of_earlier_route
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Sheet
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.formats.services.geojson import point_records
from cpsat_atsp.formats.services.json_files import is_json, parse_json, refusing_odd_shapes
from cpsat_atsp.formats.services.records import rows_of_records
from cpsat_atsp.formats.tables import xlsx
from cpsat_atsp.formats.text.delimited import Row, rows_of_any_table, rows_of_one_column
from cpsat_atsp.formats.text.frames import frame_as_csv
from cpsat_atsp.formats.text.sources import decode, read_bytes
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.objects import is_frame
from cpsat_atsp.problem.vocabulary.proposals import is_known_heading

_MOST_BYTES = 200_000_000


@frozen(eq=False)
class Source:
    """The rows of one table, and what errors and notes call it."""

    name: str
    title: str
    rows: list[Row]
    notes: list[str]
    dots_may_group: bool = False  # as between semicolons

    def statement(self, fields: list[Field], notes: list[str]) -> Statement:
        """What it says, once its columns have their roles."""
        notes = [*self.notes, *notes]
        return Statement(self.name, self.title, fields, notes, dots_may_group=self.dots_may_group)


def of_sheet(sheet: Sheet, workbook: str) -> Source:
    """A sheet beside the costs in this workbook."""
    return Source(f"{workbook}: sheet {quoted(sheet.title)}", sheet.description, sheet.rows, [])


def load(
    table: Any, keyword: str, options: ReadOptions, is_a_name: Callable[[str], bool]
) -> Source:
    """Read the path or the frame that was given for `keyword`, such as "stops"."""
    if hasattr(table, "to_frame"):  # a Series
        table = table.to_frame(table.name or "name")
    if is_frame(table):
        name = title = keyword
        data, encoding = frame_as_csv(table, keeps_row_numbers=keyword == "stops"), None
    elif isinstance(table, str | os.PathLike):
        path = Path(os.path.expanduser(table))  # noqa: PTH111
        name, title, encoding = str(path), path.name, options.encoding
        with blaming(name), path.open("rb") as stream:
            data = read_bytes(stream, lambda head: _MOST_BYTES)
    else:
        raise InputError(f"{keyword} takes a path or a frame, not {type(table).__name__}")
    notes: list[str] = []
    with blaming(name):
        if data.startswith(xlsx.MAGIC):
            earlier = rows_of_earlier_route(data) if keyword == "stops" else []
            rows, separator = earlier or xlsx.list_rows(data, keyword, options, notes), ""
        else:
            rows, separator = _rows_in(_decoded(data, encoding, notes), keyword, is_a_name)
        if not rows:
            raise InputError("the file is empty")
    return Source(name, title, rows, notes, separator == ";")


def _decoded(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """`--encoding` may be meant for another file, so it counts only where there is a doubt."""
    doubts: list[str] = []
    text = decode(data, None, doubts)
    if doubts and encoding:
        return decode(data, encoding, notes)
    notes += doubts
    return text


def _rows_in(text: str, keyword: str, is_a_name: Callable[[str], bool]) -> tuple[list[Row], str]:
    if is_json(text) or text.lstrip().startswith('["'):
        return _rows_in_json(text), ""
    rows, separator = rows_of_any_table(text)
    if keyword != "stops" or not rows:
        return rows, separator
    # A list may be one column, whose names hold spaces and commas.
    lines = rows_of_one_column(text)
    are_names = 2 * sum(is_a_name(row.text) for row in lines) >= len(lines)
    if are_names:
        return lines, ""
    has_headings = sum(map(is_known_heading, rows[0].cells)) > 1 and rows[0].width > 2
    has_names = 2 * sum(any(map(is_a_name, row.cells)) for row in rows) > len(rows)
    is_in_columns = separator != " " or has_headings or has_names
    return (rows, separator) if is_in_columns else (lines, "")


def _rows_in_json(text: str) -> list[Row]:
    """Those of records or names, alone or as the one list in an object, or of GeoJSON's points."""
    document = parse_json(text)
    if isinstance(document, dict) and "features" in document:
        with refusing_odd_shapes():
            return rows_of_records(point_records(document))
    lists = list(document.values()) if isinstance(document, dict) else [document]
    items = lists[0] if len(lists) == 1 and isinstance(lists[0], list) else []
    if items and all(isinstance(each, str) for each in items):
        items = [{"name": each} for each in items]
    if not (items and all(isinstance(each, dict) for each in items)):
        raise InputError("as JSON, this must be a list with an object for each row")
    return rows_of_records(items)
