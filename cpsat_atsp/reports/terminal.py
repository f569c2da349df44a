"""Tables for a terminal. No number is ever cut short, and nothing depends on colour."""

from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from cpsat_atsp.formats.text.escaping import one_line
from cpsat_atsp.reports.table import WINNER, Best, Table

_GAP = 2
_NARROWEST_TEXT = 14


def print_table(console: Console, table: Table) -> None:
    rows = [[_cell(cell) for cell in row] for row in table.rows]
    if table.title:
        console.print(Text(one_line(table.title), "bold"))
    for number, columns in enumerate(_parts(table, rows, console.width)):
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        for k in columns:
            is_text = k in table.text_columns
            header = Text(one_line(table.headers[k]))
            grid.add_column(
                header, justify="left" if is_text else "right", no_wrap=not is_text, overflow="fold"
            )
        for row in rows:
            grid.add_row(*(row[k] for k in columns))
        if number:
            console.print()
        console.print(grid)
    for note in table.notes:
        console.print(Text(one_line(note), "dim"))


def _cell(text: str) -> Text:
    if isinstance(text, Best):
        return Text(WINNER + one_line(text), "bold green")
    return Text(one_line(text))


def _parts(table: Table, rows: list[list[Text]], room: int) -> Iterator[list[int]]:
    """The columns, in as many groups as it takes to fit."""
    widths = [
        max([cell_len(one_line(header)), *(row[k].cell_len for row in rows)])
        for k, header in enumerate(table.headers)
    ]
    for k in table.text_columns:
        widths[k] = min(widths[k], _NARROWEST_TEXT)
    keys = list(range(table.key_columns))
    part = keys[:]
    for k in range(len(keys), len(widths)):
        if part != keys and sum(_GAP + widths[each] for each in [*part, k]) - _GAP > room:
            yield part
            part = keys[:]
        part.append(k)
    yield part
