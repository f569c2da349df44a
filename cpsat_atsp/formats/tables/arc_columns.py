"""Which columns of a list hold the stops and the costs, by their values and their headings."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise

from attrs import frozen

from cpsat_atsp.formats.tables.delimited import Row
from cpsat_atsp.formats.tables.headings import MOST_TITLE_ROWS
from cpsat_atsp.formats.text.numbers import MARKERS, is_number
from cpsat_atsp.formats.text.quantities import could_be_cost, with_units
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.headings import COST, REVERSE, direction, is_id, words
from cpsat_atsp.problem.labels import folded

_FEWEST_TO_COUNT = 4  # rows, before 1, 2, 3 is more than chance


def stop_key(cell: str) -> str:
    """Equal for two spellings of one stop. A column of floats has 7.0 for stop 7."""
    is_float = (
        re.fullmatch(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+?0?\d", cell) and float(cell).is_integer()
    )
    return str(int(float(cell))) if is_float else folded(cell)


@frozen(slots=False)
class Column:
    place: int
    heading: str
    cells: list[str]

    def __str__(self) -> str:
        return quoted(self.heading) if self.heading else f"column {self.place + 1}"

    @cached_property
    def values(self) -> set[str]:
        return {stop_key(cell) for cell in set(self.cells)} - {""}

    @cached_property
    def holds_costs(self) -> bool:
        spellings = {cell for cell in set(self.cells) if cell.lower() not in MARKERS}
        return (
            2 * (sum(map(is_number, spellings)) + len(with_units(spellings))) >= len(spellings) > 0
        )

    @cached_property
    def integers(self) -> list[int] | None:
        filled = [stop_key(cell) for cell in self.cells if cell]
        is_whole = all(cell.isdecimal() and len(cell) < 20 for cell in filled)
        return [int(cell) for cell in filled] if is_whole and filled else None

    @cached_property
    def counts_rows(self) -> bool:
        """In steps of one size, or shuffled, as the index of a sorted frame is."""
        numbers = self.integers or []
        if len(numbers) < _FEWEST_TO_COUNT or len(set(numbers)) < len(numbers):
            return False
        steps = {b - a for a, b in pairwise(numbers)}
        return len(steps) == 1 or max(numbers) - min(numbers) == len(numbers) - 1


@frozen
class Columns:
    """`skipped` rows stand above the first arc. With `carried`, a blank origin is the one above."""

    tail: Column
    head: Column
    cost: Column
    reverse: Column | None
    width: int
    skipped: int
    carried: bool


def find_columns(rows: Sequence[Row], key: str | None, certain: bool) -> Columns | None:
    """None if nothing but `certain` would say that these rows are a list of arcs."""
    table = [row.cells for row in rows]
    top = next(
        (
            k
            for k, cells in enumerate(table[:MOST_TITLE_ROWS])
            if _could_be_an_arc(cells, table[k + 1 :])
        ),
        0,
    )
    width = max(Counter(map(len, table[top:])).most_common(1)[0][0], len(table[top]), 3)
    header = max(reversed(table[:top]), key=_as_header, default=[])
    header = header if sum(map(bool, header)) > 1 else []
    width = max(width, len(header))
    if header and len(header) == width - 1 and _column(0, [], table[top:]).counts_rows:
        header = ["", *header]  # R writes no heading for its row names
    ends = _stop_columns([_column(k, header, table[top:]) for k in range(width)], certain)
    if ends is None:
        return None
    tail, head = ends

    def stops_in(cells: list[str]) -> set[str]:
        return {cells[k] if k < len(cells) else "" for k in (tail.place, head.place)}

    later = {stop for cells in table[top + 1 :] for stop in stops_in(cells)}
    if not header and len(table) > top + 3 and not stops_in(table[top]) & later:
        header, top = table[top], top + 1  # pandas calls a column without a name 0
    stops = (later | stops_in(table[top])) - {""}

    def is_faulty_arc(cells: list[str]) -> bool:
        own = stops_in(cells)
        may_be_one = sum(map(bool, cells)) > 1 and (cells is not header or "" in own)
        return own <= stops or (may_be_one and bool(own & stops))

    # What stands above the first arc is a title or a header, unless it is an arc with a fault.
    while top and is_faulty_arc(table[top - 1]) and len(table) > top + 1:
        top -= 1
        header = [] if header is table[top] else header
    columns = [_column(k, header, table[top:]) for k in range(width)]
    tail, head = columns[tail.place], columns[head.place]
    if not certain and len(table) - top < (3 if not tail.holds_costs else 1.5 * width):
        return None
    arcs = [cells for cells in table[top:] if len(cells) > head.place and cells[head.place]]
    rest = [_column(k, header, arcs) for k in range(width) if k not in (tail.place, head.place)]
    cost, reverse = _cost_columns(rest, [_column(k.place, header, arcs) for k in (tail, head)], key)
    carried = 5 * tail.cells.count("") > 2 * len(tail.cells) and all(head.cells[:-1])
    return Columns(tail, head, cost, reverse, width, top, carried)


def _could_be_an_arc(cells: list[str], below: list[list[str]]) -> bool:
    has_cost = any(map(could_be_cost, cells))
    if not has_cost or sum(map(bool, cells)) < 3:
        return False
    # A heading may be a number, such as a year, and stops may be called Start and End.
    ways = {cell for cell in cells if direction(cell)}
    return len(set(map(direction, ways))) < 2 or any(ways.intersection(row) for row in below)


def _as_header(cells: list[str]) -> tuple[int, int]:
    return len({-1, 1} & set(map(direction, cells))), sum(map(bool, cells))


def _column(place: int, header: list[str], table: list[list[str]]) -> Column:
    heading = header[place] if place < len(header) else ""
    return Column(place, heading, [cells[place] if place < len(cells) else "" for cells in table])


def _stop_columns(columns: list[Column], certain: bool) -> tuple[Column, Column] | None:
    """The two that share their values, and that together name each arc once."""
    filled = [each for each in columns if each.values]
    pairs = [
        (b, a) if direction(a.heading) > direction(b.heading) else (a, b)
        for a, b in combinations(filled, 2)
    ]

    def shared(a: Column, b: Column) -> float:
        return len(a.values & b.values) / len(a.values | b.values)

    def once(a: Column, b: Column) -> float:
        return len(set(zip(a.cells, b.cells, strict=True))) / len(a.cells)

    def are_headed(a: Column, b: Column) -> bool:
        return (direction(a.heading), direction(b.heading)) == (-1, 1)

    def fit(pair: tuple[Column, Column]) -> tuple[float, ...]:
        a, b = pair
        names = not (a.holds_costs or b.holds_costs)
        whole = names or (a.integers is not None and b.integers is not None)
        linked = 2 * len(a.values & b.values) >= min(len(a.values), len(b.values))
        linked &= min(len(a.values), len(b.values)) > 1
        known = are_headed(a, b) or names
        return (
            linked and known,
            are_headed(a, b) and not (words(a.heading) | words(b.heading)) & COST,
            linked and whole,
            names,
            known or not (a.counts_rows or b.counts_rows) or shared(a, b) == 1,
            whole,
            once(a, b) if known else once(a, b) >= 0.6,
            known or shared(a, b) >= 0.6,
        )

    linked = [(a, b) for a, b in pairs if a.values & b.values or are_headed(a, b)] or pairs[:1]
    if not linked:
        return None
    a, b = best = max(linked, key=fit)  # of equals, the leftmost
    if certain:
        return best
    linked_and_known, _, linked_and_whole, *_ = fit(best)
    # Two columns of numbers with no headings to go by might be any two of a faulty matrix.
    is_evident = (
        are_headed(a, b)
        or not a.holds_costs
        or (once(a, b) >= 0.9 and (shared(a, b) >= 0.6 or len(a.cells) > 1000))
    )
    return best if (linked_and_known or linked_and_whole) and is_evident else None


def _cost_columns(
    rest: list[Column], ends: list[Column], key: str | None
) -> tuple[Column, Column | None]:
    numeric = [each for each in rest if each.holds_costs]
    candidates = sum(not _is_an_id(each, ends, False) for each in numeric)
    reverses = {
        each.place: other
        for each in numeric
        for other in numeric
        if _is_reverse_of(other, each, candidates)
    }
    if key is not None:
        chosen = [each for each in rest if folded(each.heading) == folded(key)]
        chosen = chosen or [each for each in rest if str(each.place + 1) == key]
    else:
        chosen = [each for each in numeric if not any(each is other for other in reverses.values())]
        chosen = [each for each in chosen if not _is_an_id(each, ends, len(chosen) == 1)]
        chosen = [each for each in chosen if not _describes_a_stop(each, ends, rest)] or chosen
        # pgRouting's own columns, beside lengths and speeds.
        chosen = [
            c for c in chosen if c.heading.lower() == "cost" and c.place in reverses
        ] or chosen
        others = [each for each in rest if (each.heading or each.values) and not each.holds_costs]
        if not numeric and len(others) == 1:
            chosen = others  # whose first cell will be named as no number
    if len(chosen) == 1:
        return chosen[0], reverses.get(chosen[0].place)
    choices = ", ".join(map(str, chosen or numeric or rest))
    if chosen:
        raise InputError(f"the costs could be in any of the columns {choices}; choose with --key")
    if key is not None:
        raise InputError(f"--key: there is no column {quoted(key)} of costs; there is {choices}")
    ids = f": {choices} looks like row numbers or ids. If it is the costs, name it with --key"
    raise InputError(
        f"it lists arcs from {ends[0]} to {ends[1]}, but no costs{ids * bool(numeric)}"
    )


def _is_reverse_of(back: Column, forth: Column, candidates: int) -> bool:
    own, other = words(back.heading), words(forth.heading)
    if other & REVERSE or is_id(forth.heading) or not forth.heading:
        return False
    is_alike = bool(own & REVERSE) and own - REVERSE == other - {"forward"}
    is_only = "reverse" in own and candidates == 2 and not forth.counts_rows
    return is_alike or is_only or (*own, *other) == ("rcost", "cost")


def _is_an_id(column: Column, ends: list[Column], alone: bool) -> bool:
    numbers = column.integers
    if numbers is None or words(column.heading) & COST:
        return False
    if is_id(column.heading):
        return True
    stands_first = column.place < min(each.place for each in ends)
    is_index = (
        stands_first
        and not column.heading
        and bool(ends[0].heading)
        and len(set(numbers)) == len(numbers)
    )
    return is_index or (column.counts_rows and (stands_first or not alone))


def _describes_a_stop(column: Column, ends: list[Column], rest: list[Column]) -> bool:
    """Such as its latitude or its number: one value for all arcs out of it, or into it."""
    if words(column.heading) & (COST - {"value", "weight"}):
        return False
    way = direction(column.heading)
    if way and any(direction(other.heading) == -way for other in rest):
        return True
    return any(
        len(set(zip(end.cells, column.cells, strict=True)))
        == len(set(end.cells))
        <= len(end.cells) / 2
        for end in ends
    )
