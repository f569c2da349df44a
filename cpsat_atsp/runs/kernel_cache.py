"""Compiled kernels are kept as one archive for each module.

An archive appears whole or not at all, its checksums show damage, and reading it writes nothing
beside it. So runs can share the cache, and it may be read-only. An archive is code, so none is
read from a place that another user could write to.
"""

import hashlib
import io
import os
import re
import stat
import sys
import time
import zipfile
import zlib
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from types import ModuleType

from cpsat_atsp.library.lookup import cache_folder
from cpsat_atsp.runs.children import PACKAGE_ROOT

_STALE = 30 * 86400  # seconds
_FOLDER_MODE, _FILE_MODE = 0o755, 0o644  # others may read, as from an image that root has built


def archive_of(module: ModuleType) -> Path | None:
    """Where a module's kernels belong. The name changes with all that their code depends on."""
    if (folder := cache_folder()) is None:
        return None
    options = sorted(each for each in os.environ.items() if each[0].startswith("NUMBA_"))
    facts = metadata.version("numba"), sys.version, _processor(), options
    digest = hashlib.sha256(repr(facts).encode())
    digest.update(Path(__file__).with_name("jit.py").read_bytes())
    for text in _sources(Path(module.__file__ or __file__), {}).values():
        digest.update(text)
    return folder.absolute() / "compiled" / f"{module.__name__}-{digest.hexdigest()[:16]}.zip"


def failure_of(archive: Path) -> Path:
    """Where a compiler that couldn't make this archive leaves its error, for later runs."""
    return archive.with_suffix(".error")


def exposed_part(archive: Path) -> Path | None:
    """The archive, its folder or the cache, if another user can write to it."""
    for path in (archive, archive.parent, archive.parent.parent):
        with suppress(OSError):
            if _others_can_write(path.stat()):
                return path
    return None


def read(archive: Path) -> bytes:
    """A file of the cache, or nothing if it is missing or can't be trusted."""
    with suppress(OSError), archive.open("rb") as file:
        # The open file is asked again, since its name may have passed to another meanwhile.
        if not _others_can_write(os.fstat(file.fileno())):
            return file.read()
    return b""


def unpacked(data: bytes) -> dict[str, bytes] | None:
    """An archive's files, or None if it is damaged."""
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError):
        archive = zipfile.ZipFile(io.BytesIO(data))
        return {name: archive.read(name) for name in archive.namelist()} or None
    return None


def packed(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def can_save(archive: Path) -> bool:
    """Try to write beside it. On Windows, `tempfile` would retry a refusal almost without end."""
    probe = _draft_of(archive)
    with suppress(OSError):
        _create(probe, b"")
        probe.unlink()
        return True
    return False


def save(data: bytes, target: Path) -> None:
    """Write a file of the cache, and delete the module's files that are a month old."""
    draft = _draft_of(target)
    try:
        _create(draft, data)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):
        for other in target.parent.glob(f"{target.name.partition('-')[0]}-*"):
            if other.stat().st_mtime < time.time() - _STALE:
                other.unlink()


def discard(module: ModuleType) -> None:
    """Delete a module's archive if that can be done, so that the next run makes a new one."""
    if archive := archive_of(module):
        with suppress(OSError):
            archive.unlink()


def _draft_of(target: Path) -> Path:
    return target.with_name(f"{target.stem}.{os.getpid()}.{time.time_ns()}")


def _create(path: Path, data: bytes) -> None:
    path.parent.parent.mkdir(_FOLDER_MODE, parents=True, exist_ok=True)
    path.parent.mkdir(_FOLDER_MODE, exist_ok=True)
    path.touch(_FILE_MODE, exist_ok=False)
    path.write_bytes(data)


def _others_can_write(status: os.stat_result) -> bool:
    """Root is trusted. Windows keeps its rights elsewhere, and a user's own cache private."""
    if sys.platform == "win32":
        return False
    if status.st_uid not in (0, os.geteuid()):
        return True
    if status.st_mode & stat.S_ISVTX:  # others may add files, which are then refused as theirs
        return False
    is_shared_with_group = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
    return bool(status.st_mode & stat.S_IWOTH or is_shared_with_group)


def _is_own_group(number: int) -> bool:
    """Whether it is a group of this user alone, as many Linux systems give to each."""
    if sys.platform == "win32":
        return False
    import grp
    import pwd

    with suppress(KeyError):
        group = grp.getgrgid(number)
        user = pwd.getpwuid(os.geteuid()).pw_name
        return group.gr_name == user and set(group.gr_mem) <= {user}
    return False


def _processor() -> tuple[str, str, str]:
    """The platform, the model and the instructions that Numba compiles for."""
    import llvmlite.binding as llvm

    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _sources(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """A module's text and that of its imports, whose helpers and constants it may compile in."""
    if path in found or not path.is_file():
        return found
    found[path] = path.read_bytes()
    imports = re.findall(r"from (cpsat_atsp[\w.]*) import ([\w, ]*)", found[path].decode())
    for origin, names in imports:
        base = PACKAGE_ROOT.joinpath(*origin.split("."))
        _sources(base.with_suffix(".py"), found)
        for name in re.findall(r"\w+", names) if base.is_dir() else ():
            _sources(base / f"{name}.py", found)
    return found
