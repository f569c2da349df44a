"""`compile`."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

from cpsat_atsp.cli.output import Output
from cpsat_atsp.cli.status import DONE, FAILED
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.runs import kernel_cache
from cpsat_atsp.runs.compiler import CompileError, Compiler
from cpsat_atsp.strategies.exact.components import KERNELS

_ELSEWHERE = "name another folder in CPSAT_ATSP_CACHE"


def main(options: Namespace, output: Output) -> int:
    archives = {module: _archive_for(module) for module in KERNELS}
    missing = {module: path for module, path in archives.items() if not _is_intact(path)}
    folder = archives[KERNELS[0]].parent
    if not all(map(kernel_cache.can_save, missing.values())):
        raise InputError(f"{folder} can't be written; {_ELSEWHERE}")
    pool = ThreadPoolExecutor(options.workers)
    try:
        list(pool.map(_compile, missing, missing.values()))
    except CompileError as error:
        output.error(f"the compiler failed:\n{error}")
        return FAILED
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    output.note(f"all {len(archives)} modules are in {folder}; {len(missing)} were compiled now")
    return DONE


def _archive_for(module: ModuleType) -> Path:
    archive = kernel_cache.archive_of(module)
    if archive is None:
        raise InputError(f"this user has no home folder for a cache; {_ELSEWHERE}")
    if exposed := kernel_cache.exposed_part(archive):
        raise InputError(f"other users can write to {exposed}; make it private, or {_ELSEWHERE}")
    return archive


def _is_intact(archive: Path) -> bool:
    return kernel_cache.unpacked(kernel_cache.read(archive)) is not None


def _compile(module: ModuleType, archive: Path) -> None:
    Compiler(module, archive).result()
    if not _is_intact(archive):
        raise OSError(f"{archive} couldn't be written")
