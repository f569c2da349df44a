"""Cells that hold a time, a date, a duration or a whole window."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, Self

from attrs import frozen

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.text import dates
from cpsat_atsp.formats.text.numbers import decimal_mark, is_number, parse_cost
from cpsat_atsp.formats.text.quantities import quantity_in
from cpsat_atsp.formats.text.values import seconds_of
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.durations import LONGEST, with_unit
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.measures.clock_times import seconds_in
from cpsat_atsp.problem.measures.units import Unit
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role

_BETWEEN_LIMITS = re.compile(
    r"\s*(?:[-\u2013\u2014~\u301c\uff5e/,;]|\.\.|\b(?:to|bis|tot|à|until)\b)\s*|\s+"
)
_BETWEEN_WINDOWS = re.compile(r"\s*(?:[,;|&]|\band\b)\s*|\s+")
_ALWAYS = ("24/7", "24h", "24 h", "24 hours", "all day", "any time", "anytime")
_LONGEST_TEXT = 200


@frozen
class Spelling:
    """How one file writes its numbers and dates."""

    decimal: str
    day_first: bool

    @classmethod
    def of(cls, cells: Iterable[Any], decimal: str | None, dots_may_group: bool) -> Self:
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        numbers = ((cell, "\t") for cell in texts if is_number(cell))
        others = [cell for cell in texts if not is_number(cell)]
        dates.refuse_mixed_zones(others)
        return cls(decimal or decimal_mark(numbers, dots_may_group), dates.is_day_first(others))

    def time(self, cell: Any, unit: Unit | None = None, closes: bool = False) -> Any:
        """As `Instance.with_rules` takes it. Where it `closes`, a day lasts until its end."""
        if is_blank(cell):
            return None
        if not isinstance(cell, str) and is_real(cell):
            return with_unit(float(cell), unit)
        if not isinstance(cell, str) or len(cell) > _LONGEST_TEXT:
            raise InputError(f"{quoted(cell)} is neither a number nor a time such as 08:30")
        if is_number(cell):
            return with_unit(parse_cost(cell, self.decimal), unit)
        if cell.lower().lstrip("+-") in ("inf", "infinity"):
            return float(cell)
        if seconds_in(clock := dates.as_clock_time(cell)) is not None:
            return clock
        if dates.has_a_date(cell):
            return dates.moment_in(cell, self.day_first, closes)
        seconds = seconds_of(quantity, self.decimal) if (quantity := quantity_in(cell)) else None
        if seconds is None:
            raise InputError(f"{quoted(cell)} is neither a number nor a time such as 08:30")
        return float("inf") if abs(seconds) > LONGEST else timedelta(seconds=seconds)

    def windows(self, cell: Any, unit: Unit | None = None) -> list[tuple[Any, Any]]:
        """From `08:00-12:00`, a pair, an object with a start and an end, or several of those."""
        if isinstance(cell, str) and cell.startswith(("[", "{")):
            with suppress(ValueError, RecursionError):
                cell = json.loads(cell)
        if is_blank(cell) or str(cell).lower() in _ALWAYS:
            return []
        if isinstance(cell, str):
            return self._worded_windows(cell, unit)
        if isinstance(cell, dict):
            sides = {role_of(key, beside_times=True): value for key, value in cell.items()}
            if len(sides) == len(cell) and sides.keys() <= {Role.EARLIEST, Role.LATEST}:
                return [self._pair(sides.get(Role.EARLIEST), sides.get(Role.LATEST), unit)]
        elif isinstance(cell, list):
            if len(cell) == 2 and not any(isinstance(each, list | dict) for each in cell):
                with suppress(InputError):
                    return [self._pair(cell[0], cell[1], unit)]
            if not any(map(is_real, cell)):
                return [window for each in cell for window in self.windows(each, unit)]
        raise InputError(f"{quoted(cell)} is no window such as 08:00-12:00")

    def _worded_windows(self, cell: str, unit: Unit | None) -> list[tuple[Any, Any]]:
        text = cell.strip("()[] ")[: _LONGEST_TEXT + 1]
        # The marks that join limits come before those that may also stand inside one.
        gaps = sorted(_BETWEEN_LIMITS.finditer(text), key=lambda gap: gap[0].strip() in ("", ","))
        if not (is_number(text) or quantity_in(text)):
            for gap in gaps:
                first, last = text[: gap.start()], text[gap.end() :]
                with suppress(InputError):
                    if not (gap[0].isspace() and dates.has_a_long_date(first) and ":" not in first):
                        return [self._pair(first, last, unit)]
        for gap in _BETWEEN_WINDOWS.finditer(text):
            if re.search(r"\d.*[-\u2013].*\d", text[: gap.start()]):
                rest = text[gap.end() :]
                if re.match(r"\d.*[-\u2013].*\d", rest):
                    return [*self.windows(text[: gap.start()], unit), *self.windows(rest, unit)]
        raise InputError(f"{quoted(cell)} is no window such as 08:00-12:00")

    def _pair(self, first: Any, last: Any, unit: Unit | None) -> tuple[Any, Any]:
        opens, closes = self.time(first, unit), self.time(last, unit, closes=True)
        if isinstance(opens, datetime) and (seconds := seconds_in(closes)) is not None:
            closes = opens.replace(hour=0, minute=0, second=0) + timedelta(seconds=seconds)
            closes += timedelta(days=closes < opens)
        return opens, closes
