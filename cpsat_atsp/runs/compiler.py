"""A process that compiles one module's kernels, so that no run waits for Numba or shares a lock."""

import os
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType

from cpsat_atsp.problem.kernels import KERNELS, Function
from cpsat_atsp.runs import kernel_cache
from cpsat_atsp.runs.children import detached, python_running

_SERVE = "from cpsat_atsp.runs.compiler import serve; serve(*sys.argv[1:])"


class CompileError(RuntimeError):
    """Its text is all that the compiler said, which ends with the cause."""

    @property
    def cause(self) -> str:
        """The line that names the exception, or else the last one."""
        lines = [line for line in str(self).splitlines() if line.strip()]
        named = [line for line in lines if line.partition(":")[0].endswith("Error")]
        return (named or lines)[-1].strip()


def kernels_of(module: ModuleType) -> list[Function]:
    return [each for each in KERNELS if each.__module__ == module.__name__]


class Compiler:
    """The parent's side. With a `target` in the cache, the process outlives a short run."""

    def __init__(self, module: ModuleType, target: Path | None) -> None:
        self._has_cache = target is not None
        # Files and not pipes, which would block the child, or break when the parent ends.
        self._archive = tempfile.TemporaryFile()  # noqa: SIM115
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process = subprocess.Popen(
                python_running(_SERVE, module.__name__, str(target or "")),
                stdin=subprocess.DEVNULL,
                stdout=self._archive,
                stderr=self._messages,
                **detached(),
            )
        except OSError:
            self._archive.close()
            self._messages.close()
            raise

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def result(self) -> dict[str, bytes]:
        """Wait for each kernel's code, by its name. It can be asked for once."""
        status = self._process.wait()
        with self._archive, self._messages:
            self._archive.seek(0)
            if codes := kernel_cache.unpacked(self._archive.read()):
                return codes
            self._messages.seek(0)
            said = self._messages.read().decode(errors="replace").strip()
        raise CompileError(said or f"the compiler ended with status {status}, and said nothing")

    def stop_if_useless(self) -> None:
        """End a process that has no cache to fill."""
        if not self._has_cache:
            self._process.kill()
            self._process.wait()


def serve(name: str, target: str) -> None:
    """The child's side. It writes the archive to standard output, and to any `target`."""
    try:
        from cpsat_atsp.runs import jit

        codes = {each.__name__: jit.saved(each) for each in kernels_of(import_module(name))}
        data = kernel_cache.packed(codes)
    except Exception:
        if target:  # the run that asked may be over, so the next one says why
            with suppress(OSError):
                failure = kernel_cache.failure_of(Path(target))
                kernel_cache.save(traceback.format_exc().encode(), failure)
        raise
    if target:
        with suppress(OSError):
            kernel_cache.save(data, Path(target))
            kernel_cache.failure_of(Path(target)).unlink(missing_ok=True)
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()
    os._exit(0)
