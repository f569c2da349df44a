"""How to write a kernel: an inner loop that is plain Python until Numba has compiled it.

A kernel's annotations are its signature. A parameter is an `int`, a `float`, a `bool`, one of the
array types below, a `Record`, `Records`, or a `NamedTuple` of any of those. Compiled code takes
exactly these types, so an array must be writable and in C's order, and a `float` field of a
named tuple must hold a float. Kernels and their helpers allocate nothing.

A module of kernels ends with a class `Kernels` that lists them. Callers hold either an instance of
it or the compiled kernels under its type, so that mypy checks their arguments.
"""

import math
from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any, Protocol, TypeAlias, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

IntVector: TypeAlias = np.ndarray[tuple[int], np.dtype[np.int64]]
IntMatrix: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.int64]]
IntCube: TypeAlias = np.ndarray[tuple[int, int, int], np.dtype[np.int64]]
Int32Vector: TypeAlias = np.ndarray[tuple[int], np.dtype[np.int32]]
Int32Matrix: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.int32]]
UInt16Matrix: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.uint16]]
ByteVector: TypeAlias = np.ndarray[tuple[int], np.dtype[np.uint8]]
ByteMatrix: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.uint8]]
Float32Vector: TypeAlias = np.ndarray[tuple[int], np.dtype[np.float32]]
Float32Matrix: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.float32]]
FloatVector: TypeAlias = np.ndarray[tuple[int], np.dtype[np.float64]]
BoolVector: TypeAlias = np.ndarray[tuple[int], np.dtype[np.bool_]]

Function: TypeAlias = Callable[..., Any]
_Function = TypeVar("_Function", bound=Function)
_Tuple = TypeVar("_Tuple")

SCALARS: dict[type, type] = {int: np.int64, float: np.float64, bool: np.bool_}
KERNELS: list[Function] = []
HELPERS: list[Function] = []


def kernel(function: _Function) -> _Function:
    """Mark a function that Python calls, and that `runs.compiling` compiles."""
    KERNELS.append(function)
    return function


def helper(function: _Function) -> _Function:
    """Mark a function that kernels call. It is compiled into them."""
    HELPERS.append(function)
    return function


class Record:
    """Named scalars that a kernel can change. A subclass lists them as annotations."""


_Record = TypeVar("_Record", bound=Record)


class Records(Protocol[_Record]):
    """A NumPy vector of records. Outside kernels, a field's name gives its column."""

    def __len__(self) -> int: ...

    @overload
    def __getitem__(self, key: int) -> _Record: ...
    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: slice | NDArray[Any]) -> "Records[_Record]": ...

    def __setitem__(
        self, key: int | str | slice | NDArray[Any], value: "_Record | Records[_Record] | Any"
    ) -> None: ...


@cache
def record_dtype(kind: type[Record]) -> np.dtype[Any]:
    """The layout of a kind of record in memory."""
    fields = [(name, SCALARS.get(each, each)) for name, each in get_type_hints(kind).items()]
    # NumPy's own `record` class takes ten times as long to read a field.
    properties = {name: _field(number) for number, (name, _) in enumerate(fields)}
    scalar = type(kind.__name__, (np.void,), properties)
    return np.dtype((scalar, np.dtype(fields, align=True)))


def _field(number: int) -> property:
    def write(record: Any, value: Any) -> None:
        record[number] = value

    return property(itemgetter(number), write)


def new_records(kind: type[_Record], count: int) -> Records[_Record]:
    """So many records, with every field 0."""
    return cast(Records[_Record], np.zeros(count, record_dtype(cast(Any, kind))))


def new_record(kind: type[_Record]) -> _Record:
    """One record, with every field 0."""
    return new_records(kind, 1)[0]


def new_vectors(kind: Callable[..., _Tuple], length: int) -> _Tuple:
    """A named tuple whose fields are all an `IntVector`, each of so many zeros."""
    return kind(*np.zeros((len(get_type_hints(kind)), length), np.int64))


def new_random_state(random: np.random.RandomState) -> IntVector:
    """The state of a kernel's own random numbers."""
    return random.randint(1, 2**32, size=1, dtype=np.int64)


@helper
def random_below(state: IntVector, count: int) -> int:
    """Draw a number below `count`, by Marsaglia's xorshift. `state[0]` is from 1 to 2**32 - 1."""
    bits = state[0]
    bits ^= (bits << 13) & 0xFFFFFFFF
    bits ^= bits >> 17
    bits ^= (bits << 5) & 0xFFFFFFFF
    state[0] = bits
    return bits * count >> 32


@helper
def random_allowance(state: IntVector, heat: float) -> float:
    """Draw how much worse a move may be for simulated annealing to accept it."""
    uniform = (1 + random_below(state, 1 << 30)) / (2.0 + (1 << 30))
    return -heat * math.log(uniform)
