"""Compiled kernels are kept as one archive for each module.

An archive appears whole or not at all, its checksums show damage, and reading it writes nothing
beside it. So runs can share the cache, and it may be read-only.
"""

import hashlib
import io
import os
import re
import sys
import time
import zipfile
import zlib
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from types import ModuleType

from cpsat_atsp.library.lookup import cache_folder
from cpsat_atsp.runs import machine_code
from cpsat_atsp.runs.children import PACKAGE_ROOT

_STALE = 30 * 86400  # seconds


def archive_of(module: ModuleType) -> Path | None:
    """Its name changes with all that the machine code depends on."""
    if (folder := cache_folder()) is None:
        return None
    source = Path(module.__file__ or __file__)
    facts = metadata.version("numba"), sys.version, machine_code.processor()
    digest = hashlib.sha256(repr(facts).encode() + Path(machine_code.__file__).read_bytes())
    for text in _sources(source, {}).values():
        digest.update(text)
    return folder.absolute() / "compiled" / f"{module.__name__}-{digest.hexdigest()[:16]}.zip"


def _sources(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """With those that it imports, since their helpers and constants are compiled into it."""
    if path not in found and path.is_file():
        found[path] = path.read_bytes()
        for name, inner in re.findall(
            r"from (cpsat_atsp[\w.]*) import (\w*)", found[path].decode()
        ):
            base = PACKAGE_ROOT.joinpath(*name.split("."))
            _sources(base.with_suffix(".py") if not base.is_dir() else base / f"{inner}.py", found)
    return found


def intact(data: bytes) -> zipfile.ZipFile | None:
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError):
        archive = zipfile.ZipFile(io.BytesIO(data))
        return archive if archive.namelist() and archive.testzip() is None else None
    return None


def packed(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def save(data: bytes, target: Path) -> None:
    """If it can be. Archives that no run has written for a month go."""
    draft = target.with_name(f"{target.stem}.{os.getpid()}.{time.time_ns()}")
    with suppress(OSError):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        for other in target.parent.glob(f"{target.name.partition('-')[0]}-*"):
            if other.stat().st_mtime < time.time() - _STALE:
                other.unlink()
