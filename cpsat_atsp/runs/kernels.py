"""Inner loops that are plain Python until `compiling` has made machine code of them."""

from collections.abc import Callable
from typing import Any, TypeVar

Array = Any  # of the type that the kernel's signature gives
_Function = TypeVar("_Function", bound=Callable[..., Any])

SIGNATURES: dict[Callable[..., Any], str] = {}
HELPERS: list[Callable[..., Any]] = []


def kernel(signature: str) -> Callable[[_Function], _Function]:
    """A function that Python calls, with its types as Numba spells them."""

    def marked(function: _Function) -> _Function:
        SIGNATURES[function] = signature
        return function

    return marked


def helper(function: _Function) -> _Function:
    """A part of a kernel. It allocates nothing."""
    HELPERS.append(function)
    return function


@helper
def random_below(state: Array, count: int) -> int:
    """Marsaglia's xorshift on `state[0]`, which starts from 1 to 2**32 - 1."""
    bits = state[0]
    bits ^= (bits << 13) & 0xFFFFFFFF
    bits ^= bits >> 17
    bits ^= (bits << 5) & 0xFFFFFFFF
    state[0] = bits
    return bits * count >> 32
