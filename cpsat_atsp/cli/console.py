"""Rich's console, fitted to a command whose streams may be pipes, full or closed."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TextIO

from attrs import frozen
from rich.console import Console, ConsoleOptions, ConsoleRenderable, RenderHook
from rich.segment import Segment

from cpsat_atsp.runs.streams import is_screen

_PIPED_WIDTH = 80


class RaisingConsole(Console):
    """Rich itself would exit on a broken pipe, before the other outputs are written."""

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))


def console_for_messages() -> Console:
    """A console on standard error, wherever that is redirected later."""
    return RaisingConsole(stderr=True, highlight=False, **_settings_for(sys.stderr))


def console_for_tables(stream: TextIO) -> Console:
    """A console that pads no line, and has a fixed width unless it is a screen."""
    settings = _settings_for(stream)
    console = RaisingConsole(file=stream, highlight=False, force_jupyter=False, **settings)
    # Rich colours the classic Windows console through the system's calls, but only on the
    # standard descriptors. On any other it writes escape codes, which that console shows as text.
    if console.legacy_windows and not _is_standard(stream):
        console = RaisingConsole(file=stream, force_jupyter=False, color_system=None)
    if not console.is_terminal and "COLUMNS" not in os.environ:
        console.width = _PIPED_WIDTH
    console.push_render_hook(_Trimming())
    return console


def _settings_for(stream: TextIO) -> dict[str, Any]:
    """Keep rich from taking a file, a pipe or NUL for the classic Windows console."""
    if sys.platform != "win32" or is_screen(stream):
        return {}
    is_null_device = stream.isatty()
    return {"legacy_windows": False, "force_terminal": False if is_null_device else None}


def _is_standard(stream: TextIO) -> bool:
    with suppress(OSError, ValueError):
        return stream.fileno() in (1, 2)
    return False


class _Trimming(RenderHook):
    def process_renderables(self, renderables: list[ConsoleRenderable]) -> list[ConsoleRenderable]:
        return [_Trimmed(each) for each in renderables]


@frozen
class _Trimmed:
    """The same lines, without the spaces that pad them on the right."""

    content: ConsoleRenderable

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        for line in Segment.split_lines(console.render(self.content, options)):
            while line and not line[-1].text.strip():
                line.pop()
            if line:
                line[-1] = Segment(line[-1].text.rstrip(), line[-1].style)
            yield from line
            yield Segment.line()
