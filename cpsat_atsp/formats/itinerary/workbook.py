"""A route as an Excel workbook that is ready to print. This module needs the `xlsx` extra."""

import io
import re
import textwrap
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from rich.cells import cell_len

from cpsat_atsp.formats.itinerary.columns import SERVED, Columns, WholeDay, columns_of
from cpsat_atsp.formats.itinerary.rounding import decimals_for, figure, rounded
from cpsat_atsp.formats.itinerary.rows import (
    LATE,
    ROUTE_SHEET,
    SKIPPED,
    TOO_LATE,
    Itinerary,
    ResultDict,
)
from cpsat_atsp.formats.itinerary.summary import bound_text, ends_of, figures_of, status_of
from cpsat_atsp.formats.itinerary.texts import notes_on
from cpsat_atsp.formats.itinerary.times import MOMENTS, is_by_the_clock, needs_seconds, time_of
from cpsat_atsp.formats.text.escaping import one_line, printable
from cpsat_atsp.problem.measures.clock_times import clock_text

_FILLS = {
    LATE: PatternFill("solid", fgColor="FCE4D6"),
    TOO_LATE: PatternFill("solid", fgColor="FFC7CE"),
    SKIPPED: PatternFill("solid", fgColor="E7E6E6"),
}
_HEADING_FILL, _BOLD = PatternFill("solid", fgColor="DDEBF7"), Font(name="Calibri", bold=True)
_RULE = Border(bottom=Side("thin", color="BFBFBF"))
_TEXT = Alignment(horizontal="left", vertical="top", wrap_text=True, indent=1)
_NUMBER = Alignment(horizontal="right", vertical="top", wrap_text=True)
_WIDEST, _MARGIN = 45, 3  # characters. Longer text is wrapped
_LINE_HEIGHT, _HIGHEST = 15, 405  # points
_MOST_ON_ONE_PAGE = 55  # rows. More are spread over pages, and not shrunk
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_OF_EVERY_ROUTE = ("stop", "status", "via")
_GENERAL, _DAY = "General", "ddd yyyy-mm-dd"


def workbook_bytes(result: ResultDict, itinerary: Itinerary) -> bytes:
    """A sheet with a row for each stop, and a sheet with the summary."""
    book = Workbook()
    book.properties.creator = "cpsat-atsp"
    route = book.worksheets[0]
    route.title = ROUTE_SHEET
    _write_route(route, itinerary)
    _write_summary(book.create_sheet("Summary"), result, itinerary)
    for sheet in book.worksheets:
        _set_heights(sheet)
        _set_up_for_printing(sheet, result["instance"])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _write_route(sheet: Any, itinerary: Itinerary) -> None:
    columns = columns_of(itinerary)
    statuses = columns["status"]
    columns = _for_people(columns)
    formats = _own_formats(columns, itinerary)
    for number, (heading, values) in enumerate(columns.items(), 1):
        number_format = formats.get(heading) or _format_for(values)
        is_text = any(isinstance(value, str) for value in values)
        alignment = _TEXT if is_text else _NUMBER
        top = _put(sheet, 1, number, heading, alignment=alignment)
        top.font, top.fill = _BOLD, _HEADING_FILL
        for row, (value, status) in enumerate(zip(values, statuses, strict=True), 2):
            cell = _put(sheet, row, number, value, number_format, alignment)
            if status in _FILLS:
                cell.fill = _FILLS[status]
        widths = [_width(value, number_format) for value in values]
        # A long heading takes two lines, and not a wide column.
        _set_width(sheet, number, [*widths, *map(cell_len, heading.split()), len(heading) // 2])
    sheet.freeze_panes = "C2"
    sheet.print_title_rows = "1:1"


def _for_people(columns: Columns) -> Columns:
    """Without what says nothing, so that the late and the skipped stops stand out."""
    shown = {heading: values for heading, values in columns.items() if heading != "node"}
    for heading, values in columns.items():
        if heading not in _OF_EVERY_ROUTE and _repeats(columns["stop"], values):
            del shown[heading]
    shown["status"] = [None if status == SERVED else status for status in shown["status"]]
    if not any(shown["status"]):
        del shown["status"]
    for heading in {"waiting", "lateness"} & shown.keys():
        shown[heading] = [span or None for span in shown[heading]]
    return shown


def _repeats(names: list[str], values: list[Any]) -> bool:
    """Whether a column has the stops' names again. It is blank for an end that was added."""
    filled = [(name, value) for name, value in zip(names, values, strict=True) if value is not None]
    return 2 * len(filled) > len(names) and all(name == value for name, value in filled)


def _own_formats(columns: Columns, itinerary: Itinerary) -> dict[str, str]:
    """The formats that round our own columns. Their cells hold the whole value."""
    formats = {}
    if decimals := decimals_for(columns["leg"]):
        formats = dict.fromkeys(("leg", "total"), "0." + "0" * decimals)
    if "start" not in itinerary.visits[0]:
        return formats
    for heading in (*MOMENTS, "waiting"):
        if is_by_the_clock(itinerary):
            formats[heading] = _format_for(columns[heading], needs_seconds(itinerary))
        elif decimals_for(columns[heading]):
            formats[heading] = "0." + "0" * (decimals_for(columns["start"]) or 2)
    return formats


def _format_for(values: Sequence[Any], may_have_seconds: bool = True) -> str:
    """The format that shows all that the values hold."""
    if dates := [value for value in values if isinstance(value, datetime)]:
        if all(isinstance(each, WholeDay) for each in dates):
            return _DAY
        has_seconds = may_have_seconds and any(each.second for each in dates)
        return f"{_DAY} hh:mm" + ":ss" * has_seconds
    if spans := [value for value in values if isinstance(value, timedelta)]:
        hours = "hh" if max(spans) < timedelta(days=1) else "[hh]"
        has_seconds = may_have_seconds and any(each % timedelta(minutes=1) for each in spans)
        return f"{hours}:mm" + ":ss" * has_seconds
    return _GENERAL


def _write_summary(sheet: Any, result: ResultDict, itinerary: Itinerary) -> None:
    lines: list[tuple[str, Any, str]] = [("instance", result["instance"], "")]
    status, _, explanation = status_of(result).partition(": ")
    lines.append(("status", status, explanation))
    for name, value, remark in figures_of(result, itinerary):
        lines.append((name, float(figure(value)), remark.lstrip(", ")))
    if result["bound"] is not None:
        lines.append(("bound", float(bound_text(result)), "no route is better than this"))
    lines += [(name, time_of(entry), "") for name, entry in ends_of(result).items()]
    if itinerary.cost_unit:
        lines.append(("unit of the legs", itinerary.cost_unit.name, ""))
    lines += [("note", None, note) for note in notes_on(itinerary)]
    lines += [("broken rule", None, rule) for rule in result["violations"]]

    for row, (name, value, remark) in enumerate(lines, 1):
        _put(sheet, row, 1, name).font = _BOLD
        _put(sheet, row, 2, value, _format_for([value]), _NUMBER)
        _put(sheet, row, 3, remark or None)
    for number, values in enumerate(zip(*lines, strict=True), 1):
        _set_width(sheet, number, [_width(value, _format_for([value])) for value in values])


def _put(
    sheet: Any,
    row: int,
    column: int,
    value: Any,
    number_format: str = _GENERAL,
    alignment: Alignment = _TEXT,
) -> Any:
    """Write one cell, and give it back."""
    if isinstance(value, WholeDay):
        value, number_format = value.date(), _DAY
    elif isinstance(value, datetime):
        value = value.replace(tzinfo=None)  # a workbook has no time zones; the summary names it
    elif isinstance(value, timedelta) and value < timedelta():
        value = clock_text(value.total_seconds())  # nor any negative times
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub("\ufffd", printable(value))
        cell.data_type = "s"  # which openpyxl would make a formula of, if it begins with =
        cell.number_format = "@"  # so that it stays text when someone edits it
    else:
        cell.value = value
        cell.number_format = number_format
    cell.alignment, cell.border = alignment, _RULE
    return cell


def _width(value: Any, number_format: str) -> int:
    """How many characters the value takes when it is shown."""
    if value is None:
        return 0
    if isinstance(value, str):
        return max(map(cell_len, value.split("\n")))
    if isinstance(value, datetime | timedelta):
        return len(number_format)
    decimals = None if number_format == _GENERAL else len(number_format.partition(".")[2])
    return len(rounded(value, decimals))


def _set_width(sheet: Any, column: int, widths: Sequence[int]) -> None:
    sheet.column_dimensions[get_column_letter(column)].width = min(max(widths), _WIDEST) + _MARGIN


def _set_heights(sheet: Any) -> None:
    """Make room for wrapped text, which not every program does when it opens a workbook."""
    for row in sheet.rows:
        lines = max(
            _lines_in(cell, sheet.column_dimensions[cell.column_letter].width) for cell in row
        )
        if lines > 1:
            sheet.row_dimensions[row[0].row].height = min(lines * _LINE_HEIGHT, _HIGHEST)


def _lines_in(cell: Any, width: float) -> int:
    if not isinstance(cell.value, str):
        return 1
    room = int(width) - _MARGIN + 1
    return sum(len(textwrap.wrap(line, room)) or 1 for line in cell.value.split("\n"))


def _set_up_for_printing(sheet: Any, name: str) -> None:
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 1 if sheet.max_row <= _MOST_ON_ONE_PAGE else 0
    margins = sheet.page_margins
    margins.left = margins.right = 0.4
    margins.top, margins.bottom, margins.footer = 0.5, 0.6, 0.3
    # In a page's footer, & begins a code.
    sheet.oddFooter.left.text = _NOT_IN_XML.sub("", one_line(name))[:100].replace("&", "&&")
    sheet.oddFooter.right.text = "&P / &N"
