"""A process's standard streams, made to behave alike on every system."""

import errno
import io
import os
import sys
from typing import Any, TextIO


def is_screen(stream: TextIO) -> bool:
    """Whether a person sees what is written to the stream. On Windows `isatty` says so of NUL."""
    try:
        if sys.platform == "win32" and stream.isatty():
            import ctypes
            import msvcrt

            handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
            mode = ctypes.c_ulong()
            return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))
        return stream.isatty()
    except (OSError, ValueError):  # it has no descriptor, or is closed
        return False


def prepare_standard_streams() -> None:
    """Make sure that all three are open, and that any text can be written to the outputs.

    Files and pipes get UTF-8. Windows would give them a code page that lacks most scripts.
    """
    _fill_closed_streams()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if is_screen(stream) else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _fill_closed_streams() -> None:
    """Put the null device on each closed standard descriptor, or a file of ours would get it."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            # Writing results must still fail, so that their loss is noticed.
            access = os.O_WRONLY if name == "stderr" else os.O_RDONLY
            os.dup2(os.open(os.devnull, access), descriptor)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "r" if name == "stdin" else "w"))


def reserve_standard_output() -> TextIO:
    """Give a stream to standard output, and send all else that is printed to standard error.

    Native solvers print to descriptor 1 whatever they are told, so results need their own.
    """
    stdout = sys.stdout
    if is_screen(stdout) and is_screen(sys.stderr) and os.path.sameopenfile(1, 2):
        return stdout  # there is nothing to keep apart
    descriptor = os.dup(1)
    if is_screen(stdout):
        reserved = os.fdopen(descriptor, "w", encoding=stdout.encoding, errors=stdout.errors)
    else:
        buffer = io.BufferedWriter(_FileOrPipe(descriptor, "w"))
        reserved = io.TextIOWrapper(buffer, stdout.encoding, stdout.errors)
    os.dup2(2, 1)
    return reserved


class _FileOrPipe(io.FileIO):
    """Raises `BrokenPipeError` once its reader has gone, which Windows calls a bad argument."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
            raise
