"""What a column's values look like, whatever its heading says."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto
from itertools import islice
from typing import Any

from cpsat_atsp.formats.text.dates import as_clock_time
from cpsat_atsp.formats.text.numbers import is_number
from cpsat_atsp.formats.text.quantities import quantity_in
from cpsat_atsp.problem.measures.clock_times import seconds_in

_BLANKS = ("", "-", "\u2013", "na", "n/a", "nan", "nat", "none", "null", "<na>", "[]", "{}")
_SAMPLE = 30  # cells
_LONGEST = 200  # characters
_CLOCK = r"\d\d?(?:[:.h]\d\d){0,2} ?(?:[ap]m|h)?"
_UNTIL = r"[-\u2013\u2014~\u301c\uff5e]|to|bis|tot|à"
_WINDOW = re.compile(rf"(?i)(?=.*(?::|\dh|[ap]m)){_CLOCK} ?(?:{_UNTIL}) ?{_CLOCK}(?![\d-])")
_RANGE = re.compile(r"\d\d? ?(?:[-\u2013]|to) ?\d\d?")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    r"(?i)\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-.])\d\d?\2\d{4}|\d\d?/\d\d?/\d\d"
    rf"|(?:\w+,? )?(?:\d\d?[ -](?:{_MONTHS})[a-z]*|(?:{_MONTHS})[a-z]* \d\d?),?[ -]\d\d"
)


class Kind(Enum):
    WINDOW = auto()  # 08:00-12:00
    MOMENT = auto()  # 08:30, or a date
    DURATION = auto()  # 15 min
    NUMBER = auto()
    TEXT = auto()


def is_blank(cell: Any) -> bool:
    return cell.lower() in _BLANKS if isinstance(cell, str) else cell in (None, [], {})


def has_ranges(cells: Iterable[Any]) -> bool:
    """Whether a cell is such as 9-17. It takes a heading to tell hours from shelves."""
    return any(_RANGE.fullmatch(str(cell)) for cell in cells)


def kind_of_cell(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if len(cell) > _LONGEST:
        return Kind.TEXT
    if _DATE.match(cell) or seconds_in(as_clock_time(cell)) is not None:
        return Kind.MOMENT
    if _WINDOW.match(cell):
        return Kind.WINDOW
    quantity = quantity_in(cell)
    return Kind.DURATION if quantity and quantity.unit.dimension == "time" else Kind.TEXT


def kind_of(cells: Iterable[Any]) -> Kind | None:
    """What most of the cells that hold anything look like. None if all are blank."""
    filled = (str(cell) for cell in cells if not is_blank(cell))
    counts = Counter(map(kind_of_cell, islice(filled, _SAMPLE)))
    return max(Kind, key=counts.__getitem__) if counts else None
