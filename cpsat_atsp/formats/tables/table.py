"""Rows of cells, from text or a sheet, as a matrix, as arcs or as points."""

import re
from collections.abc import Iterable
from itertools import chain, islice

from cpsat_atsp.formats.fields import is_unheaded
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.arc_columns import find_columns
from cpsat_atsp.formats.tables.arc_list import read_arcs
from cpsat_atsp.formats.tables.matrix import NoCostsError, read_grid
from cpsat_atsp.formats.tables.point_heads import find_points, question_if_points
from cpsat_atsp.formats.tables.point_list import read_points
from cpsat_atsp.formats.tables.shapes import (
    MOST_TITLE_ROWS,
    WIDEST_LIST,
    may_be_points,
    starts_a_list,
)
from cpsat_atsp.formats.tables.stop_rows import settings_in
from cpsat_atsp.formats.text.delimited import Row, split_rows
from cpsat_atsp.formats.text.numbers import is_number
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count
from cpsat_atsp.problem.vocabulary.roles import OF_ARCS

_SAMPLE_ROWS = 2 * MOST_TITLE_ROWS
_LIST_SAMPLE_ROWS = 3 * MAX_NODES  # enough for three origins, and more than any matrix has
_IF_POINTS = (
    "If these are points, head their columns x and y, or lat and lon, or use --layout points; "
    "if they are arcs, use --layout arcs"
)


def read_delimited(text: str, options: ReadOptions) -> Parsed:
    rows, separator = split_rows(text if re.search(r"[^\s,;|\"]", text) else "")
    # Semicolons are what spreadsheets write where 1.234 is a thousand and more.
    return read_table(rows, options, dots_may_group=separator == ";")


def read_table(rows: Iterable[Row], options: ReadOptions, dots_may_group: bool = False) -> Parsed:
    remaining = iter(rows)
    if word := options.missing_text:
        remaining = (row.replacing(word, "inf") for row in remaining)
    first_rows = list(islice(remaining, _SAMPLE_ROWS))
    if not first_rows:
        raise InputError("the file is empty: it holds no costs")
    check_width(first_rows)
    layout = options.layout or _implied_layout(first_rows, options)
    if layout in (None, "points") and (head := find_points(first_rows, options)):
        listed = chain(first_rows[head.skipped :], remaining)
        parsed = read_points(listed, head, options, dots_may_group)
        parsed.fields[:0] = settings_in(first_rows[: head.skipped])
        return parsed
    if layout == "matrix" or min(row.width for row in first_rows[-2:]) > WIDEST_LIST:
        return read_grid(chain(first_rows, remaining), options, dots_may_group)
    sample = [*first_rows, *islice(remaining, _LIST_SAMPLE_ROWS)]
    may_be_a_list = layout == "arcs" or not may_be_points(sample)
    if layout == "arcs" or (may_be_a_list and starts_a_list(first_rows)):
        if (columns := find_columns(sample, options, certain=True)) is None:
            raise InputError(f"line {sample[0].line}: an arc needs both of its stops and a cost")
    else:
        try:
            return read_grid(chain(sample, remaining), options, dots_may_group)
        except NoCostsError:
            raise
        except InputError as error:
            columns = find_columns(sample, options, certain=False) if may_be_a_list else None
            if columns is None:
                raise _as_points(error, first_rows, options, may_be_a_list) from None
    parsed = read_arcs(
        chain(sample[columns.skipped :], remaining), columns, options, dots_may_group
    )
    parsed.fields[:0] = settings_in(sample[: columns.skipped])
    return parsed


def _implied_layout(first_rows: list[Row], options: ReadOptions) -> str | None:
    """What the other options say of the layout."""
    if options.names:
        return "matrix"
    of_arcs = {folded(heading) for heading, role in options.columns.items() if role in OF_ARCS}
    if of_arcs:
        names = [cell for row in first_rows if row.width <= WIDEST_LIST for cell in row.cells]
        if of_arcs.intersection(map(folded, names)) or any(map(is_unheaded, of_arcs)):
            return "arcs"
    return None


def _as_points(
    error: InputError, first_rows: list[Row], options: ReadOptions, may_be_a_list: bool
) -> InputError:
    """The error of a table that is no matrix, with what to do if it may hold points."""
    if question := question_if_points(first_rows, options):
        return InputError(f"it is no matrix, but may hold points: {question}")
    return error if may_be_a_list else InputError(f"{error}. {_IF_POINTS}")


def check_width(first_rows: list[Row]) -> None:
    """Refuse a matrix past the node limit on sight."""
    cells = first_rows[0].cells if first_rows[0].width == 1 else []
    if cells and cells[0].isdecimal():
        return  # a node count, after which lines may break anywhere
    widest = max(first_rows, key=lambda row: row.width)
    first = widest.cell(0)
    check_node_count(widest.width - (not is_number(first)) or 1)
