"""Sets of stops within kernels. Each is a row of words, as `problem.arrays.as_words` makes them."""

from cpsat_atsp.problem.arrays import WORD_BITS
from cpsat_atsp.problem.kernels import IntVector, helper


@helper
def has_stop(stops: IntVector, stop: int) -> bool:
    """Whether the stop is in the set."""
    return (stops[stop // WORD_BITS] >> stop % WORD_BITS) & 1 == 1


@helper
def includes(stops: IntVector, others: IntVector) -> bool:
    """Whether the first set has every stop of the second."""
    for word in range(len(stops)):  # noqa: SIM110 - Numba compiles no generator
        if others[word] & ~stops[word]:
            return False
    return True
