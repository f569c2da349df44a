"""Results go to standard output in the chosen format, and everything else to standard error."""

import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, TextIO

from rich.live import Live
from rich.text import Text

from cpsat_atsp.cli.console import console_for_messages, console_for_tables
from cpsat_atsp.formats.text.escaping import csv_text, printable
from cpsat_atsp.reports.markup import as_latex, as_markdown
from cpsat_atsp.reports.table import Table
from cpsat_atsp.reports.terminal import print_table


class Output:
    def __init__(self, results: TextIO, format: str) -> None:
        self.results = results
        self.format = format
        self.messages = console_for_messages()

    def show(
        self, tables: Sequence[Table], data: Any, records: Sequence[Mapping[str, Any]] | None = None
    ) -> None:
        """`data` is for JSON. CSV takes `records`, or `data` if that is a list of them."""
        if self.format == "json":
            self.results.write(_json(data) + "\n")
        elif self.format == "csv":
            self.results.write(csv_text(data if records is None else records))
        elif self.format == "table":
            with console_for_tables(self.results) as console:  # which writes them all at once
                for number, table in enumerate(tables):
                    if number:
                        console.print()
                    print_table(console, table)
        else:
            render = as_markdown if self.format == "markdown" else as_latex
            self.results.write("\n\n".join(map(render, tables)) + "\n")
        self.results.flush()

    def live(self, wanted: bool) -> AbstractContextManager[Live | None]:
        if not (wanted and self.messages.is_interactive):
            return nullcontext()
        display = Live(
            console=self.messages, transient=True, refresh_per_second=5, redirect_stdout=False
        )
        return _showing(display)

    def working(self, task: str) -> AbstractContextManager[object]:
        if not self.messages.is_interactive:
            return nullcontext()
        return self.messages.status(Text(printable(task)))

    def say(self, text: str, label: str = "", style: str = "") -> None:
        with suppress(OSError):  # a message that nobody can read must not cost the results
            self.messages.print(Text.assemble((label, style), printable(text)), soft_wrap=True)

    def note(self, text: str) -> None:
        self.say(text, "note: ", "cyan")

    def warn(self, text: str) -> None:
        self.say(text, "warning: ", "bold yellow")

    def error(self, text: str) -> None:
        self.say(text, "error: ", "bold red")

    @contextmanager
    def showing_warnings(self) -> Iterator[None]:
        """Inside, Python's warnings are shown as ours are, without a line of source."""
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
            yield


@contextmanager
def _showing(display: Live) -> Iterator[Live]:
    """Like `with display`, but a terminal that has gone away meanwhile is no error."""
    display.start()
    try:
        yield display
    finally:
        with suppress(OSError):
            display.stop()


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
