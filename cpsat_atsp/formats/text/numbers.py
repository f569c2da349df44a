"""Costs as people write them."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, quoted

_BLANKS = ["", "-", "--", "\u2013", "\u2014", "x", "na", "n/a", "#n/a", "nan", "null", "none"]
_BLANKS += ["<na>", "\\n"]  # from pandas and from databases
_INFINITIES = ["inf", "+inf", "infinity", "+infinity", "\u221e"]
MARKERS = {**dict.fromkeys(_BLANKS, math.nan), **dict.fromkeys(_INFINITIES, math.inf)}

# In front of a cell such as '12 km', once its table is known to hold costs with units.
AS_NUMBER = "\x01"

_LONGEST_PLAIN = 20  # digits, with which no number can overflow
_GAPS = " '\u00a0\u202f\u2009\u2019"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+)"
    return re.compile(rf"[-+\u2212]?(?:{whole}(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eE][-+]?\d+)?")


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ANY_NUMBER = re.compile("|".join(each.pattern for each in _NUMBERS.values()))
_PLAIN = {
    ".": str.maketrans({**dict.fromkeys("," + _GAPS), "\u2212": "-"}),
    ",": str.maketrans({**dict.fromkeys("." + _GAPS), "\u2212": "-", ",": "."}),
}


def is_number(cell: str) -> bool:
    return cell.isdecimal() or cell.startswith(AS_NUMBER) or bool(_ANY_NUMBER.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Neither a number nor a way to say that there is none."""
    return not (is_number(cell) or cell.lower() in MARKERS)


def parse_cost(cell: str, decimal: str = ".") -> float:
    if cell.isdecimal() and len(cell) < _LONGEST_PLAIN:
        return float(cell)
    if (marker := MARKERS.get(cell.lower())) is not None:
        return marker
    if not _NUMBERS[decimal].fullmatch(cell):
        mixed = f" with the decimal mark '{decimal}' of this file" if is_number(cell) else ""
        raise InputError(f"{quoted(cell)} is not a number{mixed}")
    cost = float(cell.translate(_PLAIN[decimal]))
    if math.isinf(cost):
        raise InputError(f"the cost {quoted(cell)} is too large and would overflow the solver")
    return cost


def parse_plain(text: str, separator: str | None, decimal: str = ".") -> Floats | None:
    """A line of ordinary numbers at NumPy's speed, or None if it takes a closer look."""
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if not text or text.isspace():
        return None
    try:
        values = np.loadtxt([text], delimiter=separator, comments=None, ndmin=1)
    except ValueError:
        return None
    infinite = np.count_nonzero(np.isinf(values))
    return None if infinite and infinite != text.lower().count("inf") else values


def decimal_mark(lines: Iterable[tuple[str, str]], dots_may_group: bool) -> str:
    """The decimal mark of a file, from its lines of costs and the separator of each."""
    doubtful = None
    for text, separator in lines:
        if not (("," in text and separator != ",") or "." in text):
            continue
        for cell in map(str.strip, text.split(separator)):
            if "," in cell or "." in cell:
                fits = [mark for mark, number in _NUMBERS.items() if number.fullmatch(cell)]
                if len(fits) == 1:
                    return fits[0]
                if fits and ("," in cell or dots_may_group):
                    doubtful = doubtful or cell
    if doubtful:
        raise InputError(
            f"{quoted(doubtful)} could be {parse_cost(doubtful, ','):g} or "
            f"{parse_cost(doubtful, '.'):g}; say which with --decimal , or --decimal ."
        )
    return "."
