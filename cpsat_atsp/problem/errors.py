"""The errors that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


class UnsupportedError(InputError):
    """A formulation that has no linear form, given to something that needs one."""


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put `source` in front of every input error and file error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
    except OSError as error:
        raise InputError(f"{source}: {error.strerror or error}") from None


def require_extra(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"{purpose} needs the '{extra}' extra: run `pip install {module}`, "
            f'or `pip install ".[{extra}]"` in a clone'
        )


def quoted(text: object, longest: int = 40) -> str:
    """Users' text for a message: short, on one line, and in quotes."""
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[:longest] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
