"""The cells of an Excel workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from attrs import evolve

from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.sources import unpacking_limit
from cpsat_atsp.problem.errors import InputError, require_extra
from cpsat_atsp.problem.limits import MAX_NODES

_COLUMNS = 16_384  # of every sheet, so a row has room for blanks up to here


class Workbook:
    """Its sheets by title. It is open twice: with its formulas, and with their saved values."""

    def __init__(self, data: bytes) -> None:
        _check_archive(data)
        require_extra("openpyxl", "xlsx", "reading a workbook")
        from openpyxl import load_workbook

        self._written = load_workbook(io.BytesIO(data), read_only=True)
        self._computed = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self._written.worksheets]

    def first_rows(self, title: str) -> list[Row]:
        """Enough of a sheet to tell what it holds. Formulas are as they were written."""
        rows = (_row(line, cells) for line, cells in enumerate(_cells(self._written[title]), 1))
        return list(islice((row for row in rows if row.text.strip()), 2 * MOST_TITLE_ROWS))

    def rows(self, title: str) -> Iterator[Row]:
        """The rows that hold anything, with the values of their formulas."""
        computed = self._computed[title]
        computed.reset_dimensions()
        # Whole cells are slow to read, so these are read only as far as they are needed.
        results = enumerate(computed.iter_rows(), 1)
        for line, cells in enumerate(_cells(self._written[title]), 1):
            formulas = [k for k, cell in enumerate(cells) if _is_formula(cell)]
            if formulas or datetime in map(type, cells):
                saved = next(row for number, row in results if number == line)
                _check_saved(saved, formulas, line)
                cells = tuple(map(_as_shown, saved))
            row = _row(line, cells)
            if row.text.strip():
                yield row


@contextmanager
def opened(data: bytes) -> Iterator[Workbook]:
    """The workbook. Its damage may show only while its rows are read."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield Workbook(data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and openpyxl have no error of their own for damage
        raise InputError(f"the workbook is damaged: {error}") from None


def _check_archive(data: bytes) -> None:
    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError(
            "this is a ZIP archive, but no Excel workbook; unpack it or save it as CSV"
        )
    if sum(part.file_size for part in parts) > unpacking_limit(len(data)):
        raise InputError(f"the workbook unpacks past the limit for {MAX_NODES:,} nodes")


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # programs other than Excel often state them wrongly
    return sheet.iter_rows(values_only=True)


def _row(line: int, cells: tuple[Any, ...]) -> Row:
    return evolve(Row.of_cells(line, map(_text, cells)), room=_COLUMNS)


def _as_shown(cell: Any) -> Any:
    """A cell's value. Excel keeps a date as its midnight, and only the format tells them apart."""
    from openpyxl.styles.numbers import is_datetime

    value = cell.value
    is_midnight = isinstance(value, datetime) and value.time() == time() and value.year >= 1905
    return (
        value.date() if is_midnight and is_datetime(cell.number_format.lower()) == "date" else value
    )


def _text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.year < 1905:  # a time cell past 24 hours
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, to_excel

        days = to_excel(cell, MAC_EPOCH if cell.year == 1904 else WINDOWS_EPOCH)
        cell = timedelta(milliseconds=round(days * 86_400_000))
    return "" if cell is None else str(cell)


def _check_saved(saved: Any, formulas: list[int], line: int) -> None:
    for k in formulas:
        # One that gave an empty text has been computed, and is a blank.
        if saved[k].value is None and saved[k].data_type not in ("s", "str"):
            raise InputError(
                f"line {line}, column {k + 1}: the formula has no saved value; "
                "open the workbook in a spreadsheet program and save it"
            )


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")
