"""Tables for a terminal. No number is ever cut short, and nothing depends on colour."""

import re
import textwrap
from collections.abc import Iterator

from attrs import frozen
from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.segment import Segment
from rich.table import Table as RichTable
from rich.text import Text

from cpsat_atsp.formats.text.escaping import one_line
from cpsat_atsp.reports.table import WINNER, Best, Subheading, Table

_GAP = 2
_MANY_ROWS = 300
_NARROW_TEXT, _NARROWEST_TEXT = 14, 8


def print_table(console: Console, table: Table) -> None:
    console.print(drawn(table, console.width))


def drawn(table: Table, room: int) -> RenderableType:
    """Lay the table out for a terminal of this width.

    If its columns don't fit, cells take a second line. Only if that isn't enough is it split.
    A table with spare columns gives those up instead, and says so.
    """
    rows = [[_cell(cell) for cell in row] for row in table.rows]
    widths = _natural_widths(table, rows)
    parts: list[RenderableType] = [Text(one_line(table.title), "bold")] if table.title else []
    notes = list(table.notes)
    if table.spare_columns:
        kept = _kept_widths(table, rows, widths, room)
        parts.append(_grid(table, rows, list(kept), [kept.get(k, 0) for k in range(len(widths))]))
        if left_out := [header for k, header in enumerate(table.headers) if k not in kept]:
            notes.append(f"No room for {', '.join(left_out)}; --tour-out writes every column.")
    elif _total(widths) > room and (squeezed := _squeezed_widths(table, rows, widths, room)):
        parts.append(_grid(table, rows, list(range(len(widths))), squeezed))
    else:
        for number, columns in enumerate(_column_groups(table, widths, room)):
            if number:
                parts.append(Text())
            parts.append(_grid(table, rows, columns))
    return Group(*parts, *(Text(one_line(note), "dim") for note in notes))


def _grid(
    table: Table, rows: list[list[Text]], columns: list[int], widths: list[int] | None = None
) -> RenderableType:
    if widths and len(rows) >= _MANY_ROWS:
        headers = [Text(one_line(header), "bold") for header in table.headers]
        needed = {k: max(row[k].cell_len for row in (headers, *rows)) for k in columns}
        if all(needed[k] <= widths[k] for k in columns):
            return _Lines(headers, rows, needed, table.text_columns)
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for k in columns:
        is_text = k in table.text_columns
        header = one_line(table.headers[k])
        if widths:  # rich would break it at spaces only, and not after a hyphen
            header = textwrap.fill(header, widths[k])
        grid.add_column(
            Text(header),
            justify="left" if is_text else "right",
            no_wrap=not (is_text or widths),
            overflow="fold",
            max_width=widths[k] if widths else None,
        )
    for row in rows:
        grid.add_row(*(row[k] for k in columns))
    return grid


@frozen
class _Lines:
    """A grid in which no cell takes a second line. Rich's own takes seconds for a long route."""

    headers: list[Text]
    rows: list[list[Text]]
    widths: dict[int, int]  # of the columns that are shown
    text_columns: tuple[int, ...]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        yield from self._line(self.headers, console)
        rule = box.SIMPLE_HEAD.substitute(options).head_row_horizontal
        yield Segment(rule * _total(list(self.widths.values())))
        yield Segment.line()
        for row in self.rows:
            yield from self._line(row, console)

    def _line(self, row: list[Text], console: Console) -> Iterator[Segment]:
        gap = ""
        for k, width in self.widths.items():
            padding = " " * (width - row[k].cell_len)
            text = row[k].plain + padding if k in self.text_columns else padding + row[k].plain
            yield Segment(gap + text, console.get_style(row[k].style))
            gap = " " * _GAP
        yield Segment.line()


def _cell(text: str) -> Text:
    if isinstance(text, Best):
        return Text(WINNER + one_line(text), "bold green")
    return Text(one_line(text), "bold" if isinstance(text, Subheading) else "")


def _total(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _natural_widths(table: Table, rows: list[list[Text]]) -> list[int]:
    """With each number on one line. Text counts as narrow, since it can be wrapped."""
    widths = [
        max([cell_len(one_line(header)), *(row[k].cell_len for row in rows)])
        for k, header in enumerate(table.headers)
    ]
    for k in table.text_columns:
        widths[k] = min(widths[k], _NARROW_TEXT)
    return widths


def _kept_widths(
    table: Table, rows: list[list[Text]], natural: list[int], room: int
) -> dict[int, int]:
    """The width of each column that stays, when the first text column comes before the spare."""
    name, *other_texts = table.text_columns
    widths = dict(enumerate(natural))
    widths[name] = max([natural[name], *(row[name].cell_len for row in rows)])
    for k in table.spare_columns:
        if _total(list(widths.values())) > room:
            del widths[k]
    slack = room - _total(list(widths.values()))
    if slack < 0:
        widths[name] = max(widths[name] + slack, _NARROWEST_TEXT)
    for k in other_texts:  # what room is left saves them from wrapping
        if k in widths and slack > 0:
            wanted = max(row[k].cell_len for row in rows) - widths[k]
            extra = min(slack, max(0, wanted))
            widths[k] += extra
            slack -= extra
    return widths


def _squeezed_widths(
    table: Table, rows: list[list[Text]], natural: list[int], room: int
) -> list[int] | None:
    """Narrow the columns only as far as it takes to fit. None if they can't."""
    headers = [one_line(header) for header in table.headers]
    numbers = [k for k in range(len(natural)) if k not in table.text_columns]
    whole_cells = {k: max((row[k].cell_len for row in rows), default=1) for k in numbers}
    cell_words = {k: _longest(" ".join(row[k].plain for row in rows).split()) for k in numbers}
    header_words = {k: _longest(headers[k].split()) for k in numbers}
    header_pieces = {k: _longest(re.split("(?<=-)| ", headers[k])) for k in numbers}
    # What is given up first comes first: whole headers, whole cells, whole words, whole names.
    stages = [
        {k: max(whole_cells[k], header_words[k]) for k in numbers},
        {k: max(cell_words[k], header_words[k]) for k in numbers},
        {k: max(cell_words[k], header_pieces[k]) for k in numbers},
        dict.fromkeys(table.text_columns, _NARROWEST_TEXT),
    ]
    widths = list(natural)
    for least in stages:
        for k in sorted(least, key=lambda k: least[k] - widths[k]):
            excess = _total(widths) - room
            if excess <= 0:
                return widths
            # Text is narrowed by no more than is needed. A wrapped number gains nothing from that.
            needed = widths[k] - excess if k in table.text_columns else 1
            widths[k] = min(widths[k], max(least[k], needed))
    return widths if _total(widths) <= room else None


def _longest(words: list[str]) -> int:
    return max(map(cell_len, words), default=1)


def _column_groups(table: Table, widths: list[int], room: int) -> Iterator[list[int]]:
    """The columns, in as many groups as it takes to fit."""
    keys = list(range(table.key_columns))
    part = keys[:]
    for k in range(len(keys), len(widths)):
        if part != keys and _total([widths[each] for each in [*part, k]]) > room:
            yield part
            part = keys[:]
        part.append(k)
    yield part


def as_text(tables: list[Table], width: int) -> str:
    """The tables as a terminal without colours would show them."""
    console = Console(width=width, color_system=None, force_terminal=False, force_jupyter=False)
    with console.capture() as capture:
        for table in tables:
            print_table(console, table)
            console.print()
    return "\n".join(line.rstrip() for line in capture.get().splitlines()).rstrip()
