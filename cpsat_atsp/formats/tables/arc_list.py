"""A table with one arc a row."""

from array import array
from collections import deque
from collections.abc import Iterable
from itertools import chain

import numpy as np

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.names import stop_key
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.arc_columns import Columns
from cpsat_atsp.formats.tables.summaries import summarises
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import MARKERS
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count
from cpsat_atsp.problem.measures.units import Unit, unit_of
from cpsat_atsp.problem.vocabulary.proposals import is_explicit

_MOST_FOOTER_ROWS = 3


class _Arcs:
    """Stops and costs as numbers of their spellings, which keeps a long list small."""

    def __init__(self, columns: Columns) -> None:
        self.stops: dict[str, int] = {}
        self.spellings: dict[str, int] = {}
        self.fields = array("q")  # the tail, head, cost, line and column of each arc
        self.per_row = 2 if columns.reverse else 1
        self._columns = columns
        self._places = columns.tail.place, columns.head.place, columns.cost.place
        self._last_place = max(self._places)
        self._last_tail = ""

    def parts(self, row: Row) -> list[str]:
        return [row.cell(place) for place in self._places]

    def add(self, row: Row) -> None:
        columns = self._columns
        cells = row.padded(columns.width)
        if len(cells) > columns.width or row.room <= self._last_place:
            raise InputError(
                f"line {row.line}: {counted(row.width, 'cell')} where an arc has from, to and cost"
            )
        tail, head = cells[columns.tail.place], cells[columns.head.place]
        if columns.carried:
            tail = self._last_tail = tail or self._last_tail
        if not tail or not head:
            raise InputError(f"line {row.line}: an arc needs both of its stops")
        i = self.stops.setdefault(tail, len(self.stops))
        j = self.stops.setdefault(head, len(self.stops))
        self._add_arc(i, j, cells, columns.cost.place, row.line)
        if columns.reverse:
            self._add_arc(j, i, cells, columns.reverse.place, row.line)
        if len(self.stops) > MAX_NODES:
            raise InputError(f"line {row.line}: more stops than the limit of {MAX_NODES:,} nodes")

    def _add_arc(self, tail: int, head: int, cells: list[str], place: int, line: int) -> None:
        spelling = self.spellings.setdefault(cells[place], len(self.spellings))
        self.fields.extend((tail, head, spelling, line, place))

    def read(
        self, options: ReadOptions, dots_may_group: bool, notes: list[str], *more: str
    ) -> tuple[Floats, Floats, Unit | None]:
        """Each arc's cost, the value of each of `more` cells, and their unit."""
        _, _, spelled, lines, places = np.array(self.fields, np.int64).reshape(-1, 5).T

        def place(k: int) -> str:
            first = np.argmax(spelled == k)
            return f"line {lines[first]}, column {places[first] + 1}"

        values, unit = read_values([*self.spellings, *more], options, dots_may_group, place, notes)
        return values[spelled], values[len(self.spellings) :], unit


def read_arcs(
    rows: Iterable[Row], columns: Columns, options: ReadOptions, dots_may_group: bool
) -> Parsed:
    arcs, last = _Arcs(columns), deque[Row]()
    for row in rows:
        last.append(row)
        if len(last) > _MOST_FOOTER_ROWS:
            arcs.add(last.popleft())
    footers = []
    for row in last:
        if footer := _as_footer(row, arcs, options, dots_may_group):
            footers.append(
                f"line {row.line} skipped as {footer}: {quoted(' '.join(filter(None, row.cells)))}"
            )
        else:
            arcs.add(row)
    check_node_count(len(arcs.stops))
    tails, heads, _, lines, _ = np.frombuffer(arcs.fields, np.int64).reshape(-1, 5).T
    notes = footers
    names, node = _stops(list(arcs.stops), tails, heads, notes)
    tails, heads = node[tails], node[heads]
    values, _, unit = arcs.read(options, dots_may_group, notes)
    if columns.reverse:
        values[values < 0] = np.inf
    if options.missing_number is not None:
        values[values == options.missing_number] = np.inf
    is_network = bool(columns.reverse) or options.undirected or options.revisit
    costs = _matrix(names, tails, heads, values, lines, is_network, notes)
    if not (options.directed or options.undirected or columns.reverse) and _has_each_pair_once(
        len(names), tails, heads
    ):
        costs = np.fmin(costs, costs.T)
        notes.append(
            f"each pair is listed once, so the costs of {len(names)} stops are taken as "
            "symmetric; --directed forbids the other direction instead"
        )
    labels = None if names == [str(k + 1) for k in range(len(names))] else names
    parsed = Parsed(costs, labels, notes, unit=unit or unit_of(columns.cost.heading))
    parsed.description = (
        f"{columns.cost} in a list of {counted(len(tails), 'arc')} "
        f"from {columns.tail} to {columns.head}"
    )
    if columns.reverse:
        parsed.description += f", and {columns.reverse} back, where a negative one is no arc"
    units = {each.key: each.unit for each in columns.others}
    parsed.offer_times({key: unit for key, unit in units.items() if not is_explicit(key)})
    parsed.fields = [Field.of_arcs(each.name) for each in columns.others]
    return parsed


def _as_footer(row: Row, arcs: _Arcs, options: ReadOptions, dots_may_group: bool) -> str | None:
    """What a last row is, if it names no stop and is no arc."""
    tail, head, cost = arcs.parts(row)
    if not arcs.fields or tail in arcs.stops or head in arcs.stops:
        return None
    if cost.lower() in MARKERS:
        return None if tail and head else "a remark"
    try:
        costs, total, _ = arcs.read(options, dots_may_group, [], cost)
    except InputError:
        return None
    is_possible_arc = tail and head and tail != head and len(costs) < 6
    return (
        "a total or a mean"
        if summarises(total, costs[None, :: arcs.per_row]) and not is_possible_arc
        else None
    )


def _has_each_pair_once(n: int, tails: Ints, heads: Ints) -> bool:
    if n < 2 or len(tails) < n * (n - 1) // 2:
        return False
    listed = np.zeros((n, n), bool)
    listed[tails, heads] = tails != heads
    is_one_ring = n == 3 and listed.any(axis=1).all()
    return np.count_nonzero(listed != listed.T) == n * (n - 1) and not is_one_ring


def _stops(names: list[str], tails: Ints, heads: Ints, notes: list[str]) -> tuple[list[str], Ints]:
    """The stops in order, and the stop that each spelling means."""
    first: dict[str, int] = {}
    same = np.array([first.setdefault(stop_key(name), k) for k, name in enumerate(names)])
    if len(first) < len(names):
        cells, merged = tails * len(names) + heads, same[tails] * len(names) + same[heads]
        joined = (same[tails] == same[heads]) & (tails != heads)
        if joined.any() or len(np.unique(merged)) < len(np.unique(cells)):
            same = np.arange(len(names))
            notes.append(
                "names that differ only in spelling have arcs of their own, so are kept apart"
            )
        else:
            other = int(np.argmax(same != np.arange(len(names))))
            notes.append(
                f"{quoted(names[other])} and {quoted(names[same[other]])} taken as one stop"
            )
    kept = list(dict.fromkeys(chain(same[tails[:1]].tolist(), same.tolist())))
    if all(name.isdecimal() and len(name) < 19 for name in names):
        kept.sort(key=lambda k: int(names[k]))
    node = np.empty(len(names), np.int64)
    node[kept] = np.arange(len(kept))
    return [names[k] for k in kept], node[same]


def _matrix(
    names: list[str],
    tails: Ints,
    heads: Ints,
    values: Floats,
    lines: Ints,
    is_network: bool,
    notes: list[str],
) -> Floats:
    """Only a road network may have two roads between the same stops."""
    costs = np.full((len(names), len(names)), np.nan)
    np.fmin.at(costs, (tails, heads), values)
    kept = costs[tails, heads]
    clash = (kept != values) & ~(np.isnan(kept) & np.isnan(values)) & (tails != heads)
    if is_network:
        if dearer := int(np.count_nonzero(clash & np.isfinite(values))):
            notes.append(
                f"{counted(dearer, 'arc')} left out for a cheaper one between the same stops"
            )
    elif clash.any():
        k = int(clash.argmax())
        other = lines[(tails == tails[k]) & (heads == heads[k]) & ~clash][0]
        raise InputError(
            f"lines {min(lines[k], other)} and {max(lines[k], other)} give different costs for the "
            f"arc from {quoted(names[tails[k]])} to {quoted(names[heads[k]])}; keep one"
        )
    return costs
