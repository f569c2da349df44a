"""The dual simplex of HiGHS, which OR-Tools ships, through its C interface.

OR-Tools' own Python interfaces take one coefficient to a call. This one takes arrays, starts from
a given basis, and runs without the interpreter's lock.
"""

import ctypes
import weakref
from ctypes import c_double, c_void_p
from ctypes.util import find_library
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import ortools
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cpsat_atsp.problem.arrays import Floats, Mask
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.faults import SolverError

Statuses = NDArray[np.int8]
AT_LOWER, BASIC = 0, 1

_INTEGER_BYTES = 4
_ERROR = -1  # of a call. The others are success, and success with a warning
_SOLVE_ERROR, _OPTIMAL, _OUT_OF_PIVOTS = 4, 7, 14  # of a model
_ANSWERS = _OPTIMAL, _OUT_OF_PIVOTS
_FUNCTIONS = (
    *("create", "destroy", "getSizeofHighsInt", "setStringOptionValue", "setIntOptionValue"),
    *("addRows", "addCols", "deleteRowsByMask", "changeRowBounds", "changeColsBoundsByRange"),
    *("getBasis", "setBasis", "clearSolver", "run"),
    *("getModelStatus", "getSolution", "getObjectiveValue"),
)
_PIVOTS_AT_ONCE, _MOST_PIVOTS = 1000, 300_000  # between two looks at the clock, and in one solve
_PERTURBATION = "dual_simplex_cost_perturbation_multiplier"
_OPTIONS = {
    "output_flag": "false",
    "threads": "1",
    "presolve": "off",
    "simplex_scale_strategy": "0",
    "simplex_dual_edge_weight_strategy": "1",  # Devex: steepest edge starts too slowly
    "dual_feasibility_tolerance": "1e-9",
    _PERTURBATION: "0",
}


class Solution(NamedTuple):
    """Short of `is_optimal`, the duals are still nearly feasible, and `x` is not."""

    is_optimal: bool
    value: float
    x: Floats
    reduced_costs: Floats
    duals: Floats


def why_unavailable() -> str | None:
    """What keeps the simplex from being used here, if anything does."""
    try:
        _library()
    except SolverError as error:
        return str(error)
    return None


@cache
def _library() -> Any:
    # The folder is private to OR-Tools' wheel, so nothing about it is taken for granted.
    bundled = next(Path(ortools.__file__).parent.glob(".libs/*highs.*"), None)
    if (path := bundled or find_library("highs")) is None:
        raise SolverError("HiGHS can't be loaded: this build of OR-Tools comes without it")
    try:
        library = ctypes.CDLL(str(path))
        for name in _FUNCTIONS:
            getattr(library, f"Highs_{name}")
    except (OSError, AttributeError) as error:
        raise SolverError(f"HiGHS can't be loaded: {error}") from None
    library.Highs_create.restype = c_void_p
    library.Highs_getObjectiveValue.restype = c_double
    highs = c_void_p(library.Highs_create())
    width = library.Highs_getSizeofHighsInt(highs)
    library.Highs_destroy(highs)
    if width != _INTEGER_BYTES:  # it would read and write past the ends of our arrays
        raise SolverError(f"HiGHS can't be used: its integers have {8 * width} bits, and not 32")
    return library


def _ints(values: Any) -> NDArray[np.int32]:
    return np.ascontiguousarray(values, np.int32)


def _floats(values: Any) -> Floats:
    return np.ascontiguousarray(values, np.float64)


class Simplex:
    """Minimise over columns between 0 and 1. One thread may use it at a time."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._highs = clock, c_void_p(_library().Highs_create())
        self._rows = self._columns = 0
        weakref.finalize(self, _library().Highs_destroy, self._highs).atexit = False
        for name, value in _OPTIONS.items():
            self._set(name, value)

    def add_rows(self, lower: Floats, upper: Floats, rows: csr_array) -> None:
        self._call("addRows", len(lower), _floats(lower), _floats(upper), *self._entries(rows))
        self._rows += len(lower)

    def add_columns(self, costs: Floats, columns: csr_array) -> None:
        limits = np.zeros(len(costs)), np.ones(len(costs))
        self._call("addCols", len(costs), _floats(costs), *limits, *self._entries(columns))
        self._columns += len(costs)

    def delete_rows(self, unwanted: Mask) -> None:
        self._call("deleteRowsByMask", _ints(unwanted))
        self._rows -= int(np.count_nonzero(unwanted))

    def limit_row(self, row: int, lower: float) -> None:
        self._call("changeRowBounds", row, c_double(lower), c_double(np.inf))

    def limit_columns(self, upper: Any) -> None:
        limits = np.zeros(self._columns), _floats(upper)
        self._call("changeColsBoundsByRange", 0, self._columns - 1, *limits)

    @property
    def basis(self) -> tuple[Statuses, Statuses]:
        """Of the columns and of the rows."""
        columns, rows = np.empty(self._columns, np.int32), np.empty(self._rows, np.int32)
        self._call("getBasis", columns, rows)
        return columns.astype(np.int8), rows.astype(np.int8)

    def start_from(self, columns: Statuses, rows: Statuses) -> None:
        """HiGHS completes a basis that is short or singular."""
        if self._ask("setBasis", _ints(columns), _ints(rows)) == _ERROR:
            self._call("clearSolver")  # a basis only saves time, so start without one

    def solve(self, pivots: int | None = None) -> Solution | None:
        """None if the solver gave no answer, even from scratch."""
        pivots = pivots or _MOST_PIVOTS
        status = self._run(pivots)
        if status not in _ANSWERS:
            status = self._run_again(pivots, has_basis=status != _SOLVE_ERROR)
        if status not in _ANSWERS:
            return None
        (x, reduced_costs), (sums, duals) = np.zeros((2, self._columns)), np.zeros((2, self._rows))
        self._call("getSolution", x, reduced_costs, sums, duals)
        return Solution(status == _OPTIMAL, self._ask("getObjectiveValue"), x, reduced_costs, duals)

    def _run(self, pivots: int) -> int:
        step = min(pivots, _PIVOTS_AT_ONCE)
        self._call("setIntOptionValue", b"simplex_iteration_limit", step)
        for _ in range(0, pivots, step):
            self._clock.checkpoint()
            if self._ask("run") == _ERROR:
                return _SOLVE_ERROR
            if (status := self._ask("getModelStatus")) != _OUT_OF_PIVOTS:
                break
        return status

    def _run_again(self, pivots: int, has_basis: bool) -> int:
        """Pivot on perturbed costs, from where the solver gave up and then from scratch.

        Where most costs are equal it gives up because it cycles, often close to the optimum.
        From scratch, such an LP can take longer than the whole run.
        """
        self._set(_PERTURBATION, "1")
        status = _SOLVE_ERROR
        if has_basis:
            basis = self.basis
            self._call("clearSolver")  # so that it forgets the pivots that it has barred
            self.start_from(*basis)
            status = self._run(pivots)
        if status not in _ANSWERS:
            self._call("clearSolver")
            status = self._run(pivots)
        self._set(_PERTURBATION, "0")
        return status

    def _set(self, option: str, value: str) -> None:
        self._call("setStringOptionValue", option.encode(), value.encode())

    @staticmethod
    def _entries(vectors: csr_array) -> tuple[Any, ...]:
        return vectors.nnz, _ints(vectors.indptr), _ints(vectors.indices), _floats(vectors.data)

    def _call(self, name: str, *arguments: Any) -> None:
        """Call a function that must succeed, since the LP would no longer be the one we think."""
        if self._ask(name, *arguments) == _ERROR:
            raise SolverError(f"HiGHS failed in Highs_{name}")

    def _ask(self, name: str, *arguments: Any) -> Any:
        """Call a function, and give whatever it returns."""
        own = (c_void_p(k.ctypes.data) if isinstance(k, np.ndarray) else k for k in arguments)
        return getattr(_library(), f"Highs_{name}")(self._highs, *own)
