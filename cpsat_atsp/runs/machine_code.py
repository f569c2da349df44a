"""Kernels as object code with a C interface. Loading Numba would take half a second of each run."""

import ctypes
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from cpsat_atsp.runs.kernels import HELPERS, SIGNATURES

Function = Callable[..., Any]

_ENTRY = "entry"
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_SCALARS = {"i8": ctypes.c_int64, "f8": ctypes.c_double, "void": None}


def object_code(kernel: Function) -> bytes:
    """Its one function takes each array as an address and then the array's shape."""
    import llvmlite.binding as llvm

    numba, (result, parameters) = _numba(), _parsed(kernel)
    names, types, arguments = [], [], []
    for number, (kind, dimensions) in enumerate(parameters):
        name, *shape = own = [f"p{number}_{k}" for k in range(1 + dimensions)]
        names += own
        types += [f"CPointer({kind})" if shape else kind, *["i8"] * dimensions]
        arguments.append(f"carray({name}, ({', '.join(shape)},))" if shape else name)
    scope = {"kernel": _registered(kernel), "carray": numba.carray}
    entry = eval(f"lambda {', '.join(names)}: kernel({', '.join(arguments)})", scope)
    callback = numba.cfunc(f"{result}({', '.join(types)})", **_OPTIONS)(entry)
    module = llvm.parse_assembly(callback.inspect_llvm())
    module.get_function(callback.native_name).name = _ENTRY
    # Seen as a whole, a kernel never raises, and its calls into Numba and Python fall away.
    for function in module.functions:
        if not function.is_declaration and function.name != _ENTRY:
            function.linkage = "internal"
    machine = _target_machine()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    if any(k.is_declaration and not k.name.startswith("llvm.") for k in module.functions):
        raise RuntimeError(f"{kernel.__name__} can't do without Numba")
    return machine.emit_object(module)


class Loaded:
    """A kernel from object code. It checks each array, and runs without the interpreter's lock."""

    def __init__(self, kernel: Function, code: bytes) -> None:
        import llvmlite.binding as llvm

        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        result, parameters = _parsed(kernel)
        self._arrays = [
            dimensions and (np.dtype(k), dimensions, True) for k, dimensions in parameters
        ]
        types: list[Any] = []
        for kind, dimensions in parameters:
            types += [ctypes.c_void_p if dimensions else _SCALARS[kind]]
            types += [ctypes.c_int64] * dimensions
        address = self._engine.get_function_address(_ENTRY)
        self._function = ctypes.CFUNCTYPE(_SCALARS[result], *types)(address)

    def __call__(self, *arguments: Any) -> Any:
        flat: list[Any] = []
        for each, array in zip(arguments, self._arrays, strict=True):
            if array and array != (each.dtype, each.ndim, each.flags.c_contiguous):
                raise TypeError(f"a kernel takes {array}, and got {each.dtype}, {each.strides}")
            flat += (each.ctypes.data, *each.shape) if array else (each,)
        return self._function(*flat)


def compiled_here(kernel: Function) -> Function:
    return _numba().njit(SIGNATURES[kernel], nogil=True, **_OPTIONS)(kernel)


def _parsed(kernel: Function) -> tuple[str, list[tuple[str, int]]]:
    """The type of its result, and each parameter's type and dimensions."""
    (result, _), *found = re.findall(r"(void|[a-z]\d)(\[.*?\])?", SIGNATURES[kernel])
    return result, [(kind, shape.count(",") + bool(shape)) for kind, shape in found]


def processor() -> tuple[str, str, str]:
    """The platform, the model and the instructions that the code is for."""
    import llvmlite.binding as llvm

    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, *model = processor()
    return llvm.Target.from_triple(triple).create_target_machine(*model, opt=3, jit=True)


def _numba() -> Any:
    import numba

    for function in HELPERS:
        _registered(function)
    return numba


@cache
def _registered(function: Function) -> Function:
    from numba.extending import register_jitable

    return register_jitable(_nrt=False, **_OPTIONS)(function)
