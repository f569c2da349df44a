"""Numba's compiler runs in a process of its own, so that no run waits for it or is slowed by it."""

import atexit
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from cpsat_atsp.runs import kernel_cache
from cpsat_atsp.runs.children import detached, python_running
from cpsat_atsp.runs.kernels import SIGNATURES
from cpsat_atsp.runs.machine_code import Function, Loaded, compiled_here, object_code

_COMPILE = "from cpsat_atsp.runs.compiling import serve; serve(*sys.argv[1:])"

_loading = threading.Lock()
_loaded: dict[ModuleType, SimpleNamespace] = {}
_compilers: dict[ModuleType, "_Compiler"] = {}


def compiled_if_ready(module: ModuleType) -> Any:
    """The module's kernels, or None while they are being compiled."""
    return _loaded.get(module) or (None if _compiler(module).is_running else compiled(module))


def compiled_or_plain(module: ModuleType) -> Any:
    """It neither waits nor starts the compiler."""
    return _loaded.get(module, module)


def compiled(module: ModuleType) -> Any:
    """It waits for them. They run without the interpreter's lock."""
    if module not in _loaded:
        archive = kernel_cache.intact(_compiler(module).output())
        with _loading:
            if module not in _loaded:
                _loaded[module] = _from_archive(module, archive)
    return _loaded[module]


def stop_compilers() -> None:
    """Those with no cache to fill. The others outlive a short run, to serve the next."""
    for each in list(_compilers.values()):
        each.stop_if_useless()


atexit.register(stop_compilers)


def _compiler(module: ModuleType) -> "_Compiler":
    with _loading:
        if module not in _compilers:
            _compilers[module] = _Compiler(module)
    return _compilers[module]


class _Compiler:
    """It starts a process only if the cache has no intact archive."""

    def __init__(self, module: ModuleType) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._data = b""
        target = kernel_cache.archive_of(module)
        with suppress(OSError):
            self._data = target.read_bytes() if target else b""
        if not kernel_cache.intact(self._data):
            with suppress(OSError):
                self._start(module, target if target and _is_writable(target.parent) else None)

    def _start(self, module: ModuleType, target: Path | None) -> None:
        self._pipe, self._has_cache = tempfile.TemporaryFile(), bool(target)  # noqa: SIM115
        command = python_running(_COMPILE, module.__name__, str(target or ""))
        quiet: Any = dict.fromkeys(("stdin", "stderr"), subprocess.DEVNULL)
        self._process = subprocess.Popen(command, stdout=self._pipe, **detached(), **quiet)

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def output(self) -> bytes:
        if self._process:
            self._process.wait()
            with _loading:
                if not self._pipe.closed:
                    with self._pipe:
                        self._pipe.seek(0)
                        self._data = self._pipe.read()
        return self._data

    def stop_if_useless(self) -> None:
        if self._process and not self._has_cache:
            self._process.kill()
            self._process.wait()


def serve(name: str, target: str) -> None:
    """The compiler's process. It writes the archive to standard output, and to any `target`."""
    codes = {}
    for kernel in _kernels(import_module(name)):
        codes[kernel.__name__] = code = object_code(kernel)
        Loaded(kernel, code)  # code that can't be linked ends a process, so let it be this one
    data = kernel_cache.packed(codes)
    if target:
        kernel_cache.save(data, Path(target))
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
    os._exit(0)


def _from_archive(module: ModuleType, archive: Any) -> SimpleNamespace:
    """Without one, the kernels are compiled here."""
    return SimpleNamespace(
        **{
            k.__name__: Loaded(k, archive.read(k.__name__)) if archive else compiled_here(k)
            for k in _kernels(module)
        }
    )


def _kernels(module: ModuleType) -> list[Function]:
    return [each for each in SIGNATURES if each.__module__ == module.__name__]


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False
