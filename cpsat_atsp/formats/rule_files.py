"""Tables of precedences and of time windows."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from cpsat_atsp.formats.tables import xlsx
from cpsat_atsp.formats.tables.delimited import Row, rows_of_any_table
from cpsat_atsp.formats.text.numbers import decimal_mark, is_number, parse_cost
from cpsat_atsp.formats.text.quantities import could_be_cost, quantity_in
from cpsat_atsp.formats.text.sources import decode, read_bytes
from cpsat_atsp.formats.text.values import seconds_of
from cpsat_atsp.problem import headings
from cpsat_atsp.problem.clock_times import seconds_in
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.instance import Instance, find_stop
from cpsat_atsp.problem.stated_rules import pair_of, service_of, window_of

_MOST_BYTES = 200_000_000
_BLANKS = ("", "-", "na", "n/a", "nan", "nat", "none", "null")
_ROLES = {
    "service": headings.SERVICE,
    "earliest": headings.EARLIEST,
    "latest": headings.LATEST,
    "stop": headings.STOP,
}
_USUAL_ORDER = ("stop", "earliest", "latest", "service")


def read_precedences(path: Path, instance: Instance, notes: list[str]) -> list[tuple[int, int]]:
    with _table(path, instance, notes) as (head, rows, _):
        header = head.cells
        first, second = [*map(headings.words, header), frozenset(), frozenset()][:2]
        # Beside a column of jobs, "after" says what each comes after.
        is_reversed = bool(first & headings.LATER) or (
            not first & headings.EARLIER and bool(second & headings.PREREQUISITE)
        )
        if header:
            earlier, later = map(quoted, [*header, ""][:2][:: -1 if is_reversed else 1])
            notes.append(f"{path.name}: each {earlier} comes before its {later}")
        if remarks := header[2:]:
            notes.append(f"{path.name}: ignored the columns {', '.join(map(quoted, remarks))}")
        pairs = []
        for row in rows:
            with blaming(f"line {row.line}"):
                has_third = any(_is_stop(instance, cell) for cell in row.cells[2:] if cell)
                if has_third or not 2 <= row.width <= 2 + len(remarks):
                    count = counted(row.width, "cell")
                    raise InputError(f"a precedence has two stops, and this has {count}")
                cells = row.cells[:2][:: -1 if is_reversed else 1]
                pairs.append(pair_of(cells, partial(_stop, instance)))
    return pairs


def read_windows(
    path: Path, instance: Instance, unit: str | None, notes: list[str]
) -> tuple[dict[int, tuple[Any, Any]], dict[int, Any]]:
    """The `windows` and the `service` of `Instance.with_rules`."""
    windows: dict[int, tuple[Any, Any]] = {}
    service: dict[int, Any] = {}
    with _table(path, instance, notes) as (head, rows, dots_may_group):
        with blaming(f"line {head.line}"):
            roles = _roles(head.cells, path, notes)
        records = [dict(zip(roles, row.cells, strict=False)) for row in rows]
        spelled = (r.get(role, "") for r in records for role in _USUAL_ORDER[1:])
        mark = decimal_mark(((cell, "\t") for cell in spelled if is_number(cell)), dots_may_group)
        for row, record in zip(rows, records, strict=True):
            with blaming(f"line {row.line}"):
                if row.width > len(roles):
                    raise InputError(f"expected at most {len(roles)} cells, not {row.width}")
                if (node := _stop(instance, record.get("stop", ""))) in windows:
                    raise InputError(f"{quoted(record['stop'])} has a window already")
                opens, closes, length = (_time(record.get(k, ""), mark) for k in _USUAL_ORDER[1:])
                window_of((opens, closes), unit)
                windows[node] = opens, closes
                if length is not None:
                    service[node] = service_of(length, unit)
        limits = [
            (row, each) for row, two in zip(rows, windows.values(), strict=True) for each in two
        ]
        if any(isinstance(each, str | timedelta) for _, each in limits):
            for row, each in limits:
                if isinstance(each, float) and 0 < each < float("inf"):
                    raise InputError(f"line {row.line}: {each:g} is among clock times; write h:mm")
    return windows, service


@contextmanager
def _table(
    path: Path, instance: Instance, notes: list[str]
) -> Iterator[tuple[Row, list[Row], bool]]:
    """The headings if there are any, the other rows, and whether 1.234 may be a thousand."""
    with blaming(path):
        with path.open("rb") as stream:
            data = read_bytes(stream, lambda head: _MOST_BYTES)
        if data.startswith(xlsx.MAGIC):
            with xlsx.sheet_rows(data, None, notes) as cells:
                rows, separator = list(cells), ""
        else:
            rows, separator = rows_of_any_table(decode(data, None, []))
        if not rows:
            raise InputError("the file is empty")
        if titles := _count_titles(rows, instance):
            rows = rows[titles:]
            notes.append(f"{path.name}: ignored the text above line {rows[0].line}")
        has_header = _is_header(rows[0], instance)
        if has_header and not rows[0].cell(0):  # pandas' and R's row numbers
            rows = [row.without_first() for row in rows] if _are_counted(rows[1:]) else rows
        if has_header and len(rows) == 1 and not any(map(_is_known, rows[0].cells)):
            has_header = False
        yield rows[0] if has_header else Row.of_cells(0, []), rows[has_header:], separator == ";"


def _count_titles(rows: list[Row], instance: Instance) -> int:
    """The rows of text above headings that we know, so that no misspelt rule passes for a title."""
    texts = takewhile(partial(_is_header, instance=instance), rows)
    return next((k for k, row in enumerate(texts) if sum(map(_is_known, row.cells)) > 1), 0)


def _is_stop(instance: Instance, cell: str) -> bool:
    try:
        return _stop(instance, cell) >= 0
    except InputError:
        return False


def _is_header(row: Row, instance: Instance) -> bool:
    def is_data(cell: str) -> bool:
        try:
            return could_be_cost(cell) or seconds_in(cell) is not None or _is_stop(instance, cell)
        except InputError:
            return False

    return not any(map(is_data, filter(None, row.cells)))


def _is_known(heading: str) -> bool:
    known = (*_ROLES.values(), headings.EARLIER, headings.LATER, headings.PREREQUISITE)
    return any(headings.words(heading) & words for words in known)


def _are_counted(rows: list[Row]) -> bool:
    firsts = [row.cell(0) for row in rows]
    counts = ([str(k + first) for k in range(len(rows))] for first in (0, 1))
    return firsts in counts and all(row.width > 2 and not is_number(row.cell(1)) for row in rows)


def _roles(header: list[str], path: Path, notes: list[str]) -> list[str]:
    """By the headings where they are known, and otherwise in the usual order."""
    roles = [
        next((role for role, words in _ROLES.items() if headings.words(heading) & words), "")
        for heading in header
    ]
    if not {"earliest", "latest"} & set(roles) and roles[1:] != ["service"]:
        if header:
            read = zip(header, _USUAL_ORDER, strict=False)
            notes.append(f"{path.name}: " + ", ".join(f"{quoted(h)} is {r}" for h, r in read))
        return list(_USUAL_ORDER)
    if "stop" not in roles and not roles[0]:
        roles[0] = "stop"
    if "stop" not in roles or any(roles.count(role) > 1 for role in _USUAL_ORDER[1:]):
        raise InputError("head the columns stop, earliest, latest and, if wanted, service")
    named = [k for k, role in enumerate(roles) if role == "stop"]
    stop = min(named, key=lambda k: headings.is_id(header[k]))
    roles = ["" if role == "stop" and k != stop else role for k, role in enumerate(roles)]
    if unused := [heading for heading, role in zip(header, roles, strict=True) if not role]:
        if not {"earliest", "latest"} <= set(roles):
            raise InputError(f"is {quoted(unused[0])} earliest, latest or service? Say so")
        notes.append(f"{path.name}: ignored the columns {', '.join(map(quoted, unused))}")
    return roles


def _stop(instance: Instance, cell: str) -> int:
    """A column of numbers with a blank in it is written as floats."""
    is_float = re.fullmatch(r"\d+\.0+", cell) and cell not in (instance.labels or ())
    return find_stop(instance, cell.partition(".")[0] if is_float else cell)


def _time(cell: str, mark: str) -> float | str | timedelta | None:
    if cell.lower() in _BLANKS:
        return None
    if is_number(cell) or cell.lower().lstrip("+-") in ("inf", "infinity"):
        return parse_cost(cell, mark) if is_number(cell) else float(cell)
    if seconds_in(cell) is None and (quantity := quantity_in(cell)):
        seconds = seconds_of(quantity, mark)
        return cell if seconds is None or abs(seconds) > 10**12 else timedelta(seconds=seconds)
    return cell
