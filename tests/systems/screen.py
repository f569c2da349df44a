"""Run a line of cmd in this process's Windows console, and save what the screen then shows.

Usage: screen.py LINE [FILE]. It presses Ctrl-C once FILE exists, and exits with the line's status.
"""

import ctypes
import msvcrt
import os
import signal
import subprocess
import sys
import time
from ctypes import wintypes
from pathlib import Path

from rich._win32_console import GetConsoleScreenBufferInfo

kernel32 = ctypes.windll.kernel32
CLASSIC_MODE = 0x1 | 0x2  # line breaks and wrapping, but no escape codes
CTRL_C, WHOLE_CONSOLE = 0, 0


def text_on(screen):
    size = GetConsoleScreenBufferInfo(screen).dwSize
    cells = ctypes.create_unicode_buffer(size.X * size.Y + 1)
    count = wintypes.DWORD()
    top_left = 0
    kernel32.ReadConsoleOutputCharacterW(
        screen, cells, size.X * size.Y, top_left, ctypes.byref(count)
    )
    rows = (cells[start : start + size.X] for start in range(0, count.value, size.X))
    return "\n".join(row.rstrip() for row in rows).rstrip()


def main(line, cue=None):
    kernel32.SetConsoleCtrlHandler(None, False)  # a parent may have turned Ctrl-C off
    signal.signal(signal.SIGINT, lambda *_: None)
    console = os.open("CONOUT$", os.O_RDWR)
    screen = wintypes.HANDLE(msvcrt.get_osfhandle(console))
    kernel32.SetConsoleMode(screen, CLASSIC_MODE)
    command = line if cue else f'cmd /d /s /c "{line}"'  # cmd would answer Ctrl-C itself
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=console, stderr=console)
    if cue:
        while process.poll() is None and not Path(cue).exists():
            time.sleep(0.05)
        kernel32.GenerateConsoleCtrlEvent(CTRL_C, WHOLE_CONSOLE)
    status = process.wait()
    Path("screen.txt").write_text(text_on(screen), encoding="utf-8")
    return status


sys.exit(main(*sys.argv[1:]))
