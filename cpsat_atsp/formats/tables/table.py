"""Rows of cells, from text or a sheet, as a matrix or as arcs."""

import re
from collections.abc import Iterable
from itertools import chain, islice

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.arc_list import find_columns, read_arcs
from cpsat_atsp.formats.tables.delimited import Row, split_rows
from cpsat_atsp.formats.tables.headings import MOST_TITLE_ROWS
from cpsat_atsp.formats.tables.matrix import read_grid
from cpsat_atsp.formats.text.numbers import is_number
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.limits import check_node_count

_SAMPLE_ROWS = 2 * MOST_TITLE_ROWS


def read_delimited(text: str, options: ReadOptions) -> Parsed:
    rows, separator = split_rows(text if re.search(r"[^\s,;|\"]", text) else "")
    # Semicolons are what spreadsheets write where 1.234 is a thousand and more.
    return read_table(rows, options, dots_may_group=separator == ";")


def read_table(rows: Iterable[Row], options: ReadOptions, dots_may_group: bool = False) -> Parsed:
    remaining = iter(rows)
    first_rows = list(islice(remaining, _SAMPLE_ROWS))
    if not first_rows:
        raise InputError("the file is empty: it holds no costs")
    check_width(first_rows)
    if columns := find_columns(first_rows, options):
        arcs = chain(first_rows[columns.skipped :], remaining)
        return read_arcs(arcs, columns, options, dots_may_group)
    return read_grid(chain(first_rows, remaining), options, dots_may_group)


def check_width(first_rows: list[Row]) -> None:
    """Refuse a matrix past the node limit on sight."""
    cells = first_rows[0].cells if first_rows[0].width == 1 else []
    if cells and cells[0].isdecimal():
        return  # a node count, after which lines may break anywhere
    widest = max(first_rows, key=lambda row: row.width)
    first = widest.cell(0)
    check_node_count(widest.width - (not is_number(first)) or 1)
