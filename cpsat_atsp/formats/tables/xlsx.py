"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions, flag, ignore_flags
from cpsat_atsp.formats.parsed import Parsed, Sheet
from cpsat_atsp.formats.tables import sheet_kinds
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.tables.table import read_table
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.sources import unpacking_limit
from cpsat_atsp.problem.errors import InputError, blaming, quoted, require_extra
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.limits import MAX_NODES
from cpsat_atsp.problem.measures.units import DAYS, Unit, is_known, unit_of

MAGIC = b"PK\x03\x04"
_MOST_LISTED_ROWS = 10 * MAX_NODES
_COLUMNS = 16_384  # of every sheet, so a row has room for blanks up to here


def read_xlsx(data: bytes, options: ReadOptions) -> Parsed:
    with _workbook(data) as (written, computed):
        heads = _heads(written, options)
        title = _sheet_of_costs(written, heads, options)
        with blaming(f"sheet {quoted(title)}"):
            parsed = read_table(_rows(written[title], computed[title]), options)
        parsed.sheets = [
            _other_sheet(written[other], computed[other], head)
            for other, head in heads.items()
            if other != title
        ]
    if parsed.sheets:
        parsed.description += f", from the sheet {quoted(title)}"
    named, own = _unit_in(title), parsed.unit
    if named and (own is None or (not is_known(own) and own.dimension == named.dimension)):
        parsed.unit = (
            named if named.dimension == "length" or not parsed.has_costs_of_points else own
        )
    return parsed


def _unit_in(title: str) -> Unit | None:
    """The unit in a sheet's name, as in 'Changeover (min)'. 'Day' is only a name."""
    unit = unit_of(title, is_title=True)
    return unit if unit and is_known(unit) and (unit != DAYS or "(" in title) else None


def _other_sheet(written: Any, computed: Any, head: list[Row]) -> Sheet:
    if not (sheet_kinds.has_a_row_for_each_stop(head) or sheet_kinds.states_rules(head)):
        is_about_pairs = all(row.width == 2 for row in head)
        if not is_about_pairs:
            return Sheet(written.title, [])
    try:
        return Sheet(written.title, list(islice(_rows(written, computed), _MOST_LISTED_ROWS)))
    except InputError as error:
        return Sheet(written.title, head, str(error))


def list_rows(data: bytes, keyword: str, options: ReadOptions, notes: list[str]) -> list[Row]:
    """The rows of the only sheet, or of the only one that can be the table for `keyword`."""
    with _workbook(data) as (written, computed):
        heads = _heads(written, options)
        tables = [title for title in heads if sheet_kinds.has_a_row_for_each_stop(heads[title])]
        ruled = [title for title in heads if sheet_kinds.states_rules(heads[title])]
        chosen = (tables if keyword == "stops" else ruled) or tables or list(heads)
        if len(chosen) > 1:
            raise InputError(
                f"it has the sheets {', '.join(map(quoted, chosen))}\n"
                f"  to read the first, add {ignore_flags(chosen[1:])}"
            )
        if others := [title for title in heads if title not in chosen]:
            notes.append(
                f"only the sheet {quoted(chosen[0])} is read, not {', '.join(map(quoted, others))}"
            )
        return list(_rows(written[chosen[0]], computed[chosen[0]])) if chosen else []


def route_rows(data: bytes, title: str) -> list[Row]:
    """The rows of the sheet with this title, or else of the first that may list stops."""
    with _workbook(data) as (written, computed):
        heads = _heads(written, ReadOptions())
        titled = [own for own in heads if folded(own) == folded(title)]
        lists = [own for own, rows in heads.items() if sheet_kinds.may_list_stops(rows)]
        chosen = titled or lists or list(heads)
        if not chosen:
            return []
        return list(islice(_rows(written[chosen[0]], computed[chosen[0]]), _MOST_LISTED_ROWS))


@contextmanager
def _workbook(data: bytes) -> Iterator[list[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield _open(data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl have no error of their own for damage
        raise InputError(f"the workbook is damaged: {error}") from None


def _open(data: bytes) -> list[Any]:
    """The workbook with its formulas, and with their values."""
    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError(
            "this is a ZIP archive, but no Excel workbook; unpack it or save it as CSV"
        )
    if sum(part.file_size for part in parts) > unpacking_limit(len(data)):
        raise InputError(f"the workbook unpacks past the limit for {MAX_NODES:,} nodes")
    require_extra("openpyxl", "xlsx", "reading a workbook")
    from openpyxl import load_workbook

    return [
        load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        for values in (False, True)
    ]


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # programs other than Excel often state them wrongly
    return sheet.iter_rows(values_only=True)


def _heads(workbook: Any, options: ReadOptions) -> dict[str, list[Row]]:
    """The first rows of each sheet that holds anything and isn't ignored."""
    sheets = [sheet for sheet in workbook.worksheets if not options.ignores(sheet.title)]
    return {sheet.title: rows for sheet in sheets if (rows := _first_rows(sheet))}


def _first_rows(sheet: Any) -> list[Row]:
    rows = (Row.of_cells(line, map(_text, cells)) for line, cells in enumerate(_cells(sheet), 1))
    filled = (evolve(row, room=_COLUMNS) for row in rows if row.text.strip())
    return list(islice(filled, 2 * MOST_TITLE_ROWS))


def _sheet_of_costs(workbook: Any, heads: dict[str, list[Row]], options: ReadOptions) -> str:
    """The one that `--sheet` names, or else the only matrix or list of arcs, or else of points."""
    wanted = options.sheet
    titles = [sheet.title for sheet in workbook.worksheets]
    if wanted is not None:
        numbered = {str(number): title for number, title in enumerate(titles, 1)}
        alike = {folded(title): title for title in titles}
        if (
            title := wanted
            if wanted in titles
            else numbered.get(str(wanted)) or alike.get(folded(str(wanted)))
        ):
            return title
        raise InputError(
            f"there is no sheet {quoted(wanted)}, only {', '.join(map(quoted, titles))}"
        )
    if len(heads) < 2:
        return next(iter(heads), titles[0])
    numeric = [title for title, rows in heads.items() if sheet_kinds.may_hold_costs(rows)]
    by_stop = [title for title, rows in heads.items() if sheet_kinds.has_a_row_for_each_stop(rows)]
    of_points = [title for title in by_stop if sheet_kinds.has_points(heads[title])]
    chosen = (
        [title for title in numeric if title not in by_stop] or of_points or numeric or list(heads)
    )
    if len(chosen) > 1:
        raise InputError(
            f"it has the sheets {', '.join(map(quoted, chosen))}; choose with --sheet\n"
            f"  to take the costs from the first, add {flag('--sheet', chosen[0])}"
        )
    return chosen[0]


def _text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.year < 1905:  # a time cell past 24 hours
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, to_excel

        days = to_excel(cell, MAC_EPOCH if cell.year == 1904 else WINDOWS_EPOCH)
        cell = timedelta(milliseconds=round(days * 86_400_000))
    return "" if cell is None else str(cell)


def _rows(written: Any, computed: Any) -> Iterator[Row]:
    computed.reset_dimensions()
    results = enumerate(computed.iter_rows(), 1)  # read only as far as there are formulas
    for line, cells in enumerate(_cells(written), 1):
        if formulas := [k for k, cell in enumerate(cells) if _is_formula(cell)]:
            saved = next(row for number, row in results if number == line)
            for k in formulas:
                # One that gave an empty text has been computed, and is a blank.
                if saved[k].value is None and saved[k].data_type not in ("s", "str"):
                    raise InputError(
                        f"line {line}, column {k + 1}: the formula has no saved value; "
                        "open the workbook in a spreadsheet program and save it"
                    )
            cells = tuple(cell.value for cell in saved)
        row = Row.of_cells(line, map(_text, cells))
        if row.text.strip():
            yield evolve(row, room=_COLUMNS)


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")
