"""Numba's compiler runs in a process of its own, so that no run waits for it or is slowed by it."""

import atexit
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from inspect import isfunction
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from cpsat_atsp.library.lookup import cache_folder
from cpsat_atsp.runs.children import detached
from cpsat_atsp.runs.kernels import HELPERS, SIGNATURES
from cpsat_atsp.runs.provenance import machine

_FOLDER_VARIABLE = "CPSAT_ATSP_COMPILE_INTO"
_COMPILE = """
import importlib, pathlib, sys
module, mark, *sys.path = sys.argv[1:]
from cpsat_atsp.runs.compiling import compiled
compiled(importlib.import_module(module))
pathlib.Path(mark).touch()
"""
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}

_loading = threading.Lock()
_loaded: dict[ModuleType, SimpleNamespace] = {}


def compiled_if_ready(module: ModuleType) -> Any:
    """The module's kernels, or None while they are being compiled."""
    if module not in _loaded and (compiler := _compiler(module)) and compiler.poll() is None:
        return None
    return compiled(module)


def compiled(module: ModuleType) -> Any:
    """From the cache, or else compiled here and now. They run without the interpreter's lock."""
    with _loading:
        if module not in _loaded:
            for function in HELPERS:
                _register(function)
            own = {name: each for name, each in vars(module).items() if isfunction(each)}
            kernels = {name: _jit(each) for name, each in own.items() if each in SIGNATURES}
            _loaded[module] = SimpleNamespace(**kernels)
    return _loaded[module]


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(_nrt=False, error_model="numpy")(function)


def _jit(function: Callable[..., Any]) -> Any:
    import numba

    config: Any = numba.config
    folder, users_own = _folder(), config.CACHE_DIR
    config.CACHE_DIR = str(folder or users_own)
    try:
        return numba.njit(SIGNATURES[function], cache=folder is not None, **_OPTIONS)(function)
    except Exception:  # a full disk or a damaged cache; a fault of the kernel's own comes again
        return numba.njit(SIGNATURES[function], **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_own


@cache
def _compiler(module: ModuleType) -> "subprocess.Popen[bytes] | None":
    """None if there is no need for one, or no way. It outlives a short run, to serve the next."""
    folder = _folder()
    if folder is None or (mark := folder / _stamp(module)).exists():
        return None
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    command = [sys.executable, "-c", _COMPILE, module.__name__, str(mark), *sys.path]
    with suppress(OSError):
        environment = {**os.environ, _FOLDER_VARIABLE: str(folder)}
        return subprocess.Popen(command, env=environment, **detached(), **quiet)
    return None


def _stamp(module: ModuleType) -> str:
    """What Numba's cache depends on."""
    source = Path(module.__file__ or __file__)
    facts = source, source.stat().st_mtime, metadata.version("numba"), sys.version
    text = repr((*facts, platform.machine(), machine().get("cpu")))
    return f"ready-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


@cache
def _folder() -> Path | None:
    """The user's cache, or else a temporary folder. The install itself may be read-only."""
    with suppress(OSError):
        folder = Path(os.environ.get(_FOLDER_VARIABLE) or cache_folder() / "compiled").absolute()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="cpsat-atsp-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder
    return None
