"""Have Windows end a child when this process ends, whatever the child is doing then.

A job object is a group of processes. Windows can be told to kill them once the last handle to the
job is closed, which happens when its owner exits or is killed.
"""

import ctypes
import sys
from functools import cache

_KILL_ON_JOB_CLOSE = 0x2000
_EXTENDED_LIMIT_INFORMATION = 9
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA = 0x1, 0x100


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, of which only the flags are set."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("other_limits", ctypes.c_int64 * 15),
    )


def end_with_this_process(child: int) -> None:
    """Put the process with this number into our job. It does nothing elsewhere, or if refused."""
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.OpenProcess.restype = ctypes.c_void_p
        access = _PROCESS_TERMINATE | _PROCESS_SET_QUOTA
        process = ctypes.c_void_p(kernel32.OpenProcess(access, False, child))
        if process:
            kernel32.AssignProcessToJobObject(_job(), process)
            kernel32.CloseHandle(process)


if sys.platform == "win32":

    @cache
    def _job() -> ctypes.c_void_p:
        """The one job of this process. Its handle is never closed."""
        kernel32 = ctypes.WinDLL("kernel32")
        kernel32.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel32.CreateJobObjectW(None, None))
        limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
        kernel32.SetInformationJobObject(
            job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        return job
