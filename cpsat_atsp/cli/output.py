"""Results go to standard output in the chosen format, and everything else to standard error."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from cpsat_atsp.formats.text.escaping import csv_text, printable
from cpsat_atsp.reports.markup import as_latex, as_markdown
from cpsat_atsp.reports.table import Table
from cpsat_atsp.reports.terminal import print_table

_PIPED_WIDTH = 80


class Output:
    def __init__(self, results: TextIO, format: str) -> None:
        self.results = results
        self.format = format
        self.messages = Console(stderr=True, highlight=False)

    def show(
        self, tables: Sequence[Table], data: Any, records: Sequence[Mapping[str, Any]] | None = None
    ) -> None:
        """`data` is for JSON. CSV takes `records`, or `data` if that is a list of them."""
        if self.format == "json":
            self.results.write(_json(data) + "\n")
        elif self.format == "csv":
            self.results.write(csv_text(data if records is None else records))
        elif self.format == "table":
            console = Console(file=self.results, highlight=False)
            if not console.is_terminal and "COLUMNS" not in os.environ:
                console.width = _PIPED_WIDTH
            with console.capture() as capture:
                for number, table in enumerate(tables):
                    if number:
                        console.print()
                    print_table(console, table)
            self.results.writelines(f"{line.rstrip()}\n" for line in capture.get().splitlines())
        else:
            render = as_markdown if self.format == "markdown" else as_latex
            self.results.write("\n\n".join(map(render, tables)) + "\n")
        self.results.flush()

    def live(self, wanted: bool) -> AbstractContextManager[Live | None]:
        if not (wanted and self.messages.is_interactive):
            return nullcontext()
        return Live(
            console=self.messages, transient=True, refresh_per_second=5, redirect_stdout=False
        )

    def working(self, task: str) -> AbstractContextManager[object]:
        if not self.messages.is_interactive:
            return nullcontext()
        return self.messages.status(Text(printable(task)))

    def say(self, text: str, label: str = "", style: str = "") -> None:
        self.messages.print(Text.assemble((label, style), printable(text)), soft_wrap=True)

    def note(self, text: str) -> None:
        self.say(text, "note: ", "cyan")

    def warn(self, text: str) -> None:
        self.say(text, "warning: ", "bold yellow")

    def error(self, text: str) -> None:
        self.say(text, "error: ", "bold red")


def _json(data: Any) -> str:
    """One line for each object of a list, and for each key of an object."""

    def plain(value: Any) -> str:
        return json.dumps(value, allow_nan=False)

    if isinstance(data, list) and data and isinstance(data[0], dict):
        return "[\n" + ",\n".join(f"  {plain(item)}" for item in data) + "\n]"
    if isinstance(data, dict):
        lines = (
            f"  {plain(key)}: {_json(value) if isinstance(value, list) else plain(value)}"
            for key, value in data.items()
        )
        return "{\n" + ",\n".join(lines) + "\n}"
    return plain(data)
