"""Write a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cpsat_atsp.problem.errors import InputError, blaming


def check_writable(path: Path) -> None:
    """Before long work, whose result would be lost."""
    with blaming(path):
        if path.is_dir():
            raise InputError("this is a folder")
        if not path.parent.is_dir():
            raise InputError("its folder doesn't exist")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError("it can't be written: permission denied")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft with the same extension, which takes the place of `path` if all goes well."""
    check_writable(path)
    with blaming(path):
        if path.exists() and not path.is_file():  # a pipe or a device
            yield path
            return
        target = path.resolve()
        draft = target.with_name(f".{os.getpid()}.{path.name}")
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
