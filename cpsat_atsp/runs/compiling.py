"""Give a run each module's compiled kernels: from the cache, or else from a compiler's process."""

import atexit
import threading
import time
import warnings
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from cpsat_atsp.runs import kernel_cache
from cpsat_atsp.runs.compiler import CompileError, Compiler, kernels_of

_POLL = 0.02  # seconds
_ADVICE = "`cpsat-atsp compile` prints the whole error"

_lock = threading.Lock()
_loaded: dict[ModuleType, SimpleNamespace] = {}
_uncached: dict[ModuleType, Path | None] = {}  # with where to save them, if anywhere
_compilers: dict[ModuleType, Compiler] = {}


def compiled_if_ready(module: ModuleType, most_compilers: int = 1) -> Any:
    """The module's kernels, or None until they are compiled.

    It starts their compiler unless so many are running, so a caller that gets None must ask again.
    """
    if module not in _loaded:
        with _lock:
            _advance(module, most_compilers)
    return _loaded.get(module)


def compiled_or_plain(module: ModuleType) -> Any:
    """The module's kernels if they are loaded, and otherwise the module as plain Python."""
    return _loaded.get(module, module)


def compiled(module: ModuleType) -> Any:
    """The module's kernels, after waiting for their compiler if need be."""
    while (kernels := compiled_if_ready(module, len(_compilers) + 1)) is None:
        time.sleep(_POLL)
    return kernels


def stop_compilers() -> None:
    """End those with no cache to fill. The others outlive a short run, to serve the next."""
    for each in list(_compilers.values()):
        each.stop_if_useless()


atexit.register(stop_compilers)


def _advance(module: ModuleType, most_compilers: int) -> None:
    """Take the next step towards loaded kernels, without waiting for a compiler."""
    if module not in _loaded and module not in _uncached:
        _look_in_cache(module)
    if module in _loaded:
        return
    if module not in _compilers:
        if sum(each.is_running for each in _compilers.values()) < most_compilers:
            _start_compiler(module)
    elif not _compilers[module].is_running:
        _collect(module)


def _look_in_cache(module: ModuleType) -> None:
    archive = kernel_cache.archive_of(module)
    if archive and (exposed := kernel_cache.exposed_part(archive)):
        warnings.warn(
            f"other users can write to {exposed}, so no compiled code is kept there; "
            "make it private, or name another folder in CPSAT_ATSP_CACHE",
            stacklevel=1,
        )
        archive = None
    if archive is None:
        _uncached[module] = None
        return
    if codes := kernel_cache.unpacked(kernel_cache.read(archive)):
        _load(module, codes)
        return
    if said := kernel_cache.read(kernel_cache.failure_of(archive)):
        cause = CompileError(said.decode(errors="replace")).cause
        warnings.warn(f"compiling failed in an earlier run ({cause}); {_ADVICE}", stacklevel=1)
    _uncached[module] = archive if kernel_cache.can_save(archive) else None


def _start_compiler(module: ModuleType) -> None:
    try:
        _compilers[module] = Compiler(module, _uncached[module])
    except OSError:  # as where Python is embedded in another program
        _compile_here(module)


def _collect(module: ModuleType) -> None:
    try:
        codes = _compilers.pop(module).result()
    except CompileError as error:
        warnings.warn(f"the compiler failed ({error.cause}); {_ADVICE}", stacklevel=1)
        _compile_here(module)
    else:
        _load(module, codes)


def _load(module: ModuleType, codes: dict[str, bytes]) -> None:
    try:
        from cpsat_atsp.runs import jit

        own = {k.__name__: jit.loaded(k, codes[k.__name__]) for k in kernels_of(module)}
    except Exception as error:
        warnings.warn(f"compiled code couldn't be loaded ({error!r})", stacklevel=1)
        kernel_cache.discard(module)
        _compile_here(module)
    else:
        _loaded[module] = SimpleNamespace(**own)


def _compile_here(module: ModuleType) -> None:
    """If even this fails, the kernels stay plain Python, which is slow but right."""
    try:
        from cpsat_atsp.runs import jit

        own = {each.__name__: jit.compiled_here(each) for each in kernels_of(module)}
    except Exception:
        warnings.warn(f"the solver goes on uncompiled, and far slower; {_ADVICE}", stacklevel=1)
        own = {each.__name__: each for each in kernels_of(module)}
    _loaded[module] = SimpleNamespace(**own)
