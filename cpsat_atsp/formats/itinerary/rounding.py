"""How many decimals to show people. Files for programs keep them all."""

import math
from collections.abc import Iterable
from decimal import ROUND_FLOOR, Decimal
from statistics import median

_TYPED_DECIMALS = 4  # a figure with more than these was computed
_DIGITS_IN_A_COLUMN, _DIGITS_ALONE = 3, 6


def decimals_for(values: Iterable[float | None], digits: int = _DIGITS_IN_A_COLUMN) -> int | None:
    """Enough for a typical value to keep `digits` digits. None if they need no rounding."""
    sizes = [abs(value) for value in values if value]
    if all(round(size, _TYPED_DECIMALS) == size for size in sizes):
        return None
    return max(1, digits - 1 - math.floor(math.log10(median(sizes))))


def rounded(value: float, decimals: int | None) -> str:
    if decimals is not None:
        return f"{value:.{decimals}f}"
    return str(int(value)) if value == int(value) else f"{value:.15g}"


def figure(value: float) -> str:
    """A number that stands alone, such as a route's cost."""
    return _trimmed(rounded(value, decimals_for([value], _DIGITS_ALONE)))


def bound_figure(value: float) -> str:
    """A lower bound, which is rounded down so that it still holds."""
    decimals = decimals_for([value], _DIGITS_ALONE)
    if decimals is None:
        return figure(value)
    floor = Decimal(str(value)).quantize(Decimal(10) ** -decimals, ROUND_FLOOR)
    return _trimmed(f"{floor:f}")


def _trimmed(text: str) -> str:
    has_decimals = "." in text and "e" not in text
    return text.rstrip("0").removesuffix(".") if has_decimals else text
