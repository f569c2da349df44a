"""What the product accepts."""

from numbers import Integral
from typing import Any

from cpsat_atsp.problem.errors import InputError

MAX_NODES = 10_000
# Room for a full-precision float and a separator in every cell of the largest matrix.
MAX_FILE_BYTES = 25 * MAX_NODES**2
# Up to here every tour's cost is exact as a float, which is how solvers report it.
MAX_TOUR_WEIGHT = 2**53
# CP-SAT needs the sum of all objective coefficients to fit, with room to spare, in 64 bits.
MAX_TOTAL_WEIGHT = 2**61
# Costs that need more digits than this are rounded if that can be done with a small error.
MAX_DECIMALS = 15
MAX_SEED = 2**31 - 1


def check_count(name: str, value: Any, least: int, most: int) -> None:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def check_node_count(n: int) -> None:
    if n > MAX_NODES:
        raise InputError(f"{n:,} nodes is past the limit of {MAX_NODES:,}")
    if n < 1:
        raise InputError("an instance needs at least one node")
