"""Array types, and a way to walk a large matrix without copying it whole."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

BLOCK_CELLS = 1 << 18


def row_blocks(n: int) -> Iterator[slice]:
    step = max(1, BLOCK_CELLS // n)
    for first in range(0, n, step):
        yield slice(first, min(n, first + step))
