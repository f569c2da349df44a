"""The windows and service times that a table's fields state."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.options import column_flag, flag, ignore_flags
from cpsat_atsp.formats.rules.time_cells import Spelling
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.stated_windows import StatedService, StatedWindow
from cpsat_atsp.problem.measures.clock_times import as_time
from cpsat_atsp.problem.measures.headings import words
from cpsat_atsp.problem.measures.units import HOURS, is_known
from cpsat_atsp.problem.vocabulary.roles import LIMITS, STAYS, Role

_A_ROW_FOR_EACH = "For two visits, give the table to --stops"
_DAY_NUMBERS = 43_831, 51_136  # from 2020 to 2040


class _Row(NamedTuple):
    """One of the rows that a table has for a stop, counted from 1."""

    owner: str
    node: int
    number: int


class Timing:
    """The stops of each of the `fields` are nodes, which `name` names."""

    def __init__(
        self, fields: Sequence[Field], name: Callable[[int], str], spelling: Spelling
    ) -> None:
        self.service: dict[int, StatedService] = {}
        self.notes: list[str] = []
        self.is_a_job_shop = any(each.role == Role.PROCESSING for each in fields)
        self._spelling, self._name = spelling, name
        self._rows: dict[_Row, list[StatedWindow]] = {}
        for field in fields:
            seen: Counter[int] = Counter()
            for k, (stop, cell) in enumerate(zip(field.stops or (), field.value, strict=True)):
                node = int(stop)
                seen[node] += 1
                try:
                    self._take(field, field.place(k), _Row(field.owner, node, seen[node]), cell)
                except InputError as error:
                    raise _named(error, field, k) from None
        self.windows = self._of_all_rows()
        self._refuse_numbers_among_clock_times()
        self._refuse_day_numbers(fields)
        self._explain(fields)

    def _take(self, field: Field, place: str, row: _Row, cell: Any) -> None:
        if is_blank(cell):
            return
        if field.role in STAYS:
            self._take_stay(StatedService(self._spelling.time(cell, field.unit), place), row)
            return
        is_finish = field.role == Role.FINISH or (field.role == Role.DUE and self.is_a_job_shop)
        windows, new = self._rows.setdefault(row, []), self._limits(field, cell)
        blank = StatedWindow(row.node, None, None, place, group=row.owner)
        own = windows.pop() if windows and new else blank
        for opens, closes in new:
            if None not in (opens, own.earliest) or None not in (closes, own.latest):
                raise InputError(
                    "for several windows, give a row each, or 08:00-12:00, 13:00-17:00"
                )
            windows.append(
                own._replace(
                    earliest=own.earliest if opens is None else opens,
                    latest=own.latest if closes is None else closes,
                    must_finish=own.must_finish or is_finish,
                )
            )

    def _take_stay(self, stay: StatedService, row: _Row) -> None:
        known = self.service.get(row.node)
        if known and (row.number == 1 or known.duration != stay.duration):
            raise InputError(
                f"the stop has two service times; keep one for {quoted(self._name(row.node))}, "
                f"or add them up. {_A_ROW_FOR_EACH}"
            )
        self.service[row.node] = stay

    def _limits(self, field: Field, cell: Any) -> list[tuple[Any, Any]]:
        if field.role == Role.WINDOW:
            return self._whole_windows(field, cell)
        if field.role != Role.EARLIEST and str(cell) in ("-1", "-1.0"):
            raise InputError("-1 could be a time or stand for none")
        try:
            time = self._spelling.time(cell, field.unit, field.role != Role.EARLIEST)
        except InputError:
            with suppress(InputError):  # as under 'opening times'
                return self._whole_windows(field, cell)
            raise
        return [(time, None) if field.role == Role.EARLIEST else (None, time)]

    def _whole_windows(self, field: Field, cell: Any) -> list[tuple[Any, Any]]:
        windows = self._spelling.windows(cell)
        # Under 'opening hours', 9-17 is in hours and 0-600 is not.
        is_past_a_day = any(isinstance(t, float) and t > 48 for two in windows for t in two)
        if field.unit and not (field.unit == HOURS and is_past_a_day):
            windows = self._spelling.windows(cell, field.unit)
        return windows

    def _of_all_rows(self) -> list[StatedWindow]:
        """A stop's rows are alternatives, but two deadlines or two release times must both hold."""
        by_stop: dict[tuple[str, int], list[list[StatedWindow]]] = defaultdict(list)
        for row, windows in self._rows.items():
            by_stop[row.owner, row.node].append(windows)
        found: list[StatedWindow] = []
        for (_, node), rows in by_stop.items():
            own = [window for row in rows for window in row]
            are_one_sided = any(all(each[side] is None for each in own) for side in (1, 2))
            if len(rows) > 1 and are_one_sided:
                own = [each._replace(group=None) for each in own]
                self.notes.append(f"{quoted(self._name(node))} has {len(own)} limits, and all hold")
            elif len(rows) > 1:
                self._refuse_overlaps(own)
            found += own
        return found

    def _refuse_overlaps(self, windows: list[StatedWindow]) -> None:
        for first, second in combinations({each[1:3]: each for each in windows}.values(), 2):
            if _opens_before(first, second) and _opens_before(second, first):
                raise InputError(
                    f"{second.place}: {quoted(self._name(second.node))} has two windows that "
                    f"overlap, so either or both could be meant; keep one. {_A_ROW_FOR_EACH}"
                )

    def _refuse_numbers_among_clock_times(self) -> None:
        limits = [(each, w.place) for w in self.windows for each in w[1:3] if each is not None]
        if any(isinstance(each, str) for each, _ in limits):
            for each, place in limits:
                if isinstance(each, float) and 0 < each < float("inf"):
                    raise InputError(f"{place}: {each:g} is among clock times; write h:mm")

    def _refuse_day_numbers(self, fields: Sequence[Field]) -> None:
        """A spreadsheet's date that has lost its format is a number of days since 1900."""
        limits = {each for window in self.windows for each in window[1:3] if each is not None}
        first, last = _DAY_NUMBERS
        if not limits or not all(isinstance(t, float) and first <= t <= last for t in limits):
            return
        columns = [each for each in fields if each.role in LIMITS - {Role.FINISH} and each.lines]
        has_a_date = any(words(each.name) & {"date", "datum"} for each in columns)
        is_one_year = len(limits) > 1 and max(limits) - min(limits) < 366
        if columns and (has_a_date or is_one_year) and all(c.reason != GIVEN for c in columns):
            flags = " ".join(column_flag(c.name, c.role) for c in columns if c.role)
            raise InputError(
                f"{min(limits):.12g} under {quoted(columns[0].name)} may be a spreadsheet's number "
                f"for a date; format it as one\n  if these are plain times, add {flags}"
            )

    def _explain(self, fields: Sequence[Field]) -> None:
        stays = [each.duration for each in self.service.values() if each.duration]
        by_the_clock = any(
            not isinstance(as_time(each), float)
            for window in self.windows
            for each in window[1:3]
            if each is not None
        )
        for field in fields:
            name = quoted(field.name)
            if field.role == Role.DUE and stays:
                verb = "finish" if self.is_a_job_shop else "start"
                self.notes.append(f"{name} is taken as the time by which a stop's work must {verb}")
            is_bare = not (field.unit and is_known(field.unit)) and float in map(type, stays)
            if field.role not in LIMITS and is_bare and by_the_clock:
                self.notes.append(f"{name} has no unit, and is taken in that of the travel times")


def _opens_before(window: StatedWindow, other: StatedWindow) -> bool:
    """Whether the window opens before the other closes."""
    if window.earliest is None or other.latest is None:
        return True
    opens, closes = as_time(window.earliest), as_time(other.latest)
    with suppress(TypeError):  # times of different kinds are refused later
        return opens < closes  # type: ignore[operator]
    return False


def _named(error: InputError, field: Field, cell: int) -> InputError:
    """The error with the cell's place before it, and the ways out after it."""
    text, offers = str(field.value[cell]), []
    texts = {str(each).casefold() for each in field.value if not is_blank(each)}
    without_digits = {each for each in texts if not any(map(str.isdigit, each))}
    # --missing takes one value, so it is no way out of a column with several such words.
    if text in ("-1", "-1.0") or without_digits == {text.casefold()}:
        offers.append(f"  if it means none, leave it blank or add {flag('--missing', text)}")
    offers.append(f"  to go on without the column, add {ignore_flags([field.name])}")
    return InputError("\n".join([f"{field.place(cell)}: {error}", *offers]))
