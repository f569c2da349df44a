"""Keep a second writer away from a file, even where the file system has no locks."""

import glob
import hashlib
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import psutil

from cpsat_atsp.problem.errors import InputError

_HEARTBEAT, _SILENCE = 10.0, 120.0  # seconds
_TAKEN = (
    "another command is writing to it; wait for that, or use another file and "
    "merge the two with `cpsat-atsp report`"
)


@contextmanager
def sole_writer(path: Path, descriptor: int) -> Iterator[None]:
    """Each writer makes its claim before it looks for others, so two can't both get through."""
    path = path.resolve()
    with nullcontext() if _lock(descriptor) else _claiming(path) as own:
        now = own.stat().st_mtime if own else time.time()  # the file server's clock, if possible
        for claim in path.parent.glob(glob.escape(path.name) + ".lock-*-*-*"):
            if claim != own and _is_alive(claim, now):
                raise InputError(f"{_TAKEN}. If none is, delete {claim.name}")
            if claim != own:
                claim.unlink(missing_ok=True)
        yield


def _lock(descriptor: int) -> bool:
    """False if the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**40, os.SEEK_SET)  # past the data, which readers still need
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(_TAKEN) from None
    except OSError:
        return False
    return True


@contextmanager
def _claiming(path: Path) -> Iterator[Path]:
    """A file whose name says who is writing, and whose age says that they still are."""
    claim = path.with_name(f"{path.name}.lock-{_host()}-{os.getpid()}-{uuid.uuid4().hex[:8]}")
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT):
            with suppress(OSError):
                os.utime(claim)

    claim.touch()
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield claim
    finally:
        done.set()
        claim.unlink(missing_ok=True)


def _is_alive(claim: Path, now: float) -> bool:
    host, process, _ = claim.name.split("-")[-3:]
    with suppress(FileNotFoundError, psutil.NoSuchProcess):
        if now - claim.stat().st_mtime < _SILENCE:
            is_here = host == _host() and process.isdecimal()
            return not is_here or psutil.Process(int(process)).status() != psutil.STATUS_ZOMBIE
    return False


def _host() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]
