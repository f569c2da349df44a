"""All that touches Numba: a kernel's types, compiling it, and saving and loading the result.

Importing Numba is slow, so only a run that needs compiled kernels imports this module.
"""

import pickle
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import CompileResultCacheImpl
from numba.extending import register_jitable

from cpsat_atsp.problem.kernels import HELPERS, SCALARS, Function, Record, Records, record_dtype

# Without Numba's runtime nothing counts references, which would cost more than a helper's work.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled_here(kernel: Function) -> Any:
    """Compile a kernel in this process. It then runs without the interpreter's lock."""
    for function in HELPERS:
        _register(function)
    dispatcher = _dispatcher(kernel)
    hints = get_type_hints(kernel)
    hints.pop("return", None)
    dispatcher.compile(tuple(map(_numba_type, hints.values())))
    dispatcher.disable_compile()
    return dispatcher


def saved(kernel: Function) -> bytes:
    """Compile a kernel, and give what Numba's own cache would hold for it."""
    (result,) = compiled_here(kernel).overloads.values()
    return serialize.dumps(_Serializer().reduce(result))


def loaded(kernel: Function, data: bytes) -> Any:
    """The inverse of `saved`. The data is a pickle of machine code, so it must be trusted."""
    dispatcher = _dispatcher(kernel)
    dispatcher.add_overload(_Serializer().rebuild(dispatcher.targetctx, pickle.loads(data)))
    dispatcher.disable_compile()
    return dispatcher


class _Serializer(CompileResultCacheImpl):
    """Numba's cache without its files, which have no checksums and need a writable folder."""

    def __init__(self) -> None:
        pass


def _dispatcher(kernel: Function) -> Any:
    return numba.njit(nogil=True, **_OPTIONS)(kernel)


@cache
def _register(function: Function) -> None:
    # A call would copy each named tuple's arrays, field by field.
    register_jitable(forceinline=True, **_OPTIONS)(function)


def _numba_type(annotation: Any) -> Any:
    """Numba's type for one of the annotations that `problem.kernels` allows."""
    if annotation in SCALARS:
        return numba.from_dtype(np.dtype(SCALARS[annotation]))
    if get_origin(annotation) is np.ndarray:
        shape, dtype = get_args(annotation)
        entry = numba.from_dtype(np.dtype(get_args(dtype)[0]))
        return numba.types.Array(entry, len(get_args(shape)), "C")
    if get_origin(annotation) is Records:
        return numba.types.Array(_numba_type(get_args(annotation)[0]), 1, "C")
    if issubclass(annotation, Record):
        return numba.from_dtype(record_dtype(annotation))
    fields = [_numba_type(each) for each in get_type_hints(annotation).values()]
    return numba.types.BaseTuple.from_types(fields, annotation)
