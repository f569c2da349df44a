"""A table of plain text, before it takes any format, and how numbers are shown in it."""

import math

from attrs import field, frozen

WINNER = "*"
ABSENT = "-"


class Best(str):
    """A winning cell."""


class Subheading(str):
    """A cell that names the rows below it."""


@frozen
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...] = (0,)  # aligned left, and wrapped if need be
    key_columns: int = 1  # repeated when the table is split to fit a terminal
    notes: list[str] = field(factory=list)
    # A narrow terminal leaves these out, in this order, before it wraps the first text column.
    spare_columns: tuple[int, ...] = ()


def cost(value: float | None) -> str:
    if value is None:
        return ABSENT
    return str(int(value)) if value == int(value) else f"{value:.15g}"


def lower_bound(value: float | None, decimals: int = 2) -> str:
    """With more decimals where costs are small."""
    if value is None:
        return ABSENT
    if 0 < abs(value) < 10:
        decimals = max(decimals, 3 - math.floor(math.log10(abs(value))))
    return f"{value:.{decimals}f}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ABSENT
    decimals = sum(seconds < limit for limit in (0.0995, 9.995, 99.95))
    return f"{seconds:.{decimals}f}"


def percent(share: float | None) -> str:
    """A gap that isn't zero never looks it."""
    if share is None:
        return ABSENT
    value = 100 * share
    if 0 < value < 0.01:
        return "<0.01%"
    return f"{value:.{2 if 0 < value < 9.995 else 1 if 0 < value < 100 else 0}f}%"


def count(value: int | None) -> str:
    return ABSENT if value is None else f"{value:,}"
