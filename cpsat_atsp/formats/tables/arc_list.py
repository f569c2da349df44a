"""A table with one arc a row: from, to, cost."""

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from attrs import frozen

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.delimited import Row
from cpsat_atsp.formats.tables.triangles import complete_triangle
from cpsat_atsp.formats.text.numbers import decimal_mark, is_number, is_text, parse_cost
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.labels import folded
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count

_FROM = {"from", "origin", "source", "src", "tail", "start", "von", "orig"}
_TO = {"to", "destination", "dest", "target", "dst", "head", "end", "nach"}


@frozen
class Columns:
    """Where an arc list's fields are, and how many rows stand above its first arc."""

    tail: int
    head: int
    cost: int
    width: int
    skipped: int


def find_columns(first_rows: Sequence[Row], options: ReadOptions) -> Columns | None:
    """None if these rows, which are all of a short table, start a matrix."""
    if options.layout == "matrix" or (options.names and not options.layout):
        return None
    table = [row.cells if row.width <= 64 else [] for row in first_rows]
    for place, cells in enumerate(table[:-1]):
        if columns := _named_columns(cells, table[place + 1 :], place + 1, options.key):
            return columns
    margin = min(next((k for k, cell in enumerate(cells) if cell), 0) for cells in table[-2:])
    table = [cells[margin:] for cells in table]
    is_arc = [len(cells) == 3 and all(cells[:2]) and not is_text(cells[2]) for cells in table]
    skipped = is_arc.index(True) if any(is_arc) else 0
    arcs = table[skipped:]
    columns = Columns(margin, margin + 1, margin + 2, margin + 3, skipped)
    above = table[:skipped]
    # What stands above the first arc is a title or a header, unless it is an arc with a typo.
    stops = {cell for cells in arcs for cell in cells[:2]}
    while above and len(above[-1]) > 1 and set(above[-1][:2]) <= stops and len(arcs) > 3:
        above.pop()
        columns = Columns(margin, margin + 1, margin + 2, margin + 3, len(above))
    if options.layout == "arcs":
        return columns
    if 2 * sum(is_arc[skipped:]) <= len(arcs) or any(len(cells) > 3 for cells in arcs[:5]):
        return None
    if any(len(cells) == 2 and not any(map(is_text, cells)) for cells in above[1:]):
        return None  # the tip of a triangle
    return columns if _are_arcs([cells for cells in arcs if len(cells) == 3]) else None


def _named_columns(
    cells: list[str], below: list[list[str]], skipped: int, key: str | None
) -> Columns | None:
    words = [
        set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", c).lower())) for c in cells
    ]
    tails = [k for k, found in enumerate(words) if found & _FROM and not found & _TO]
    heads = [k for k, found in enumerate(words) if found & _TO and not found & _FROM]
    if not tails or not heads or len(cells) < 3 or len(below[0]) > len(cells):
        return None
    names = {folded(cell) for cell in cells}
    if any(row and folded(row[0]) in names for row in below):
        return None  # a matrix whose stops are called Start and End
    rest = [k for k, cell in enumerate(cells) if cell and k not in (*tails, *heads)]
    is_square = len(below) == len(cells) and not any(is_text(c) for row in below for c in row)
    if is_square and len({row[k] for k, row in enumerate(below) if k < len(row)}) == 1:
        return None  # the same, with names only on top
    if key is not None:
        costs = [k for k in rest if folded(cells[k]) == folded(key)]
    elif len(rest) > 1:
        costs = [k for k in rest if any(k < len(row) and is_number(row[k]) for row in below)]
    else:
        costs = rest
    if not rest:
        return None
    if len(costs) != 1:
        choices = ", ".join(quoted(cells[k]) for k in costs or rest)
        raise InputError(f"the costs could be in any of the columns {choices}; choose with --key")
    return Columns(tails[0], heads[0], costs[0], len(cells), skipped)


def _are_arcs(rows: list[list[str]]) -> bool:
    tails, heads = [row[0] for row in rows], [row[1] for row in rows]
    if 2 * sum(map(is_text, heads)) >= len(rows):
        return True
    if any(is_number(cell) and not cell.isdecimal() for cell in tails + heads):
        return False
    if len(rows) > 4:
        return True
    pairs, stops = set(zip(tails, heads, strict=True)), {*tails, *heads}
    if len(pairs) < len(rows) or len(stops) > len(rows) or not all(tails):
        return False
    if len(rows) != 3:
        return set(tails) == set(heads)
    level = len({row[k] for k, row in enumerate(rows)}) == 1
    if any(i == j for i, j in pairs) or (level and set(tails) != set(heads)):
        return False
    raise InputError(
        "three rows of three could be a matrix or a list of arcs; say which with "
        "--layout matrix or --layout arcs"
    )


def read_arcs(
    rows: Iterable[Row], columns: Columns, options: ReadOptions, dots_may_group: bool
) -> Parsed:
    numbers: dict[str, int] = {}
    spellings: dict[str, int] = {}
    fields = array("q")
    for row in rows:
        cells = row.cells
        if len(cells) > columns.width or row.room <= max(columns.tail, columns.head, columns.cost):
            raise InputError(
                f"line {row.line}: {counted(len(cells), 'cell')} where an arc has from, to and cost"
            )
        cells += [""] * (columns.width - len(cells))
        tail, head = cells[columns.tail], cells[columns.head]
        if not tail or not head:
            raise InputError(f"line {row.line}: an arc needs both of its stops")
        fields.extend(
            (
                numbers.setdefault(tail, len(numbers)),
                numbers.setdefault(head, len(numbers)),
                spellings.setdefault(cells[columns.cost], len(spellings)),
                row.line,
            )
        )
        if len(numbers) > MAX_NODES:
            raise InputError(f"line {row.line}: more stops than the limit of {MAX_NODES:,} nodes")
    check_node_count(len(numbers))
    tails, heads, spelled, lines = np.frombuffer(fields, np.int64).reshape(-1, 4).T
    notes = [f"read as a list of {counted(len(tails), 'arc')}"]
    names, node = _stops(list(numbers), tails, heads, notes)
    tails, heads = node[tails], node[heads]

    decimal = options.decimal or decimal_mark(((cell, "\0") for cell in spellings), dots_may_group)
    values = np.empty(len(spellings))
    for k, cell in enumerate(spellings):
        try:
            values[k] = parse_cost(cell, decimal)
        except InputError:
            with blaming(f"line {lines[np.argmax(spelled == k)]}, column {columns.cost + 1}"):
                raise
    costs = _matrix(names, tails, heads, values[spelled], lines)
    n = len(names)
    parsed = Parsed(costs, None if names == [str(k + 1) for k in range(n)] else names, notes)
    each_pair_once = np.count_nonzero(tails != heads) == n * (n - 1) // 2
    return (
        complete_triangle(parsed, sized=True) if each_pair_once and not options.directed else parsed
    )


def _stops(names: list[str], tails: Ints, heads: Ints, notes: list[str]) -> tuple[list[str], Ints]:
    """The stops in order, and the stop that each spelling means."""
    first: dict[str, int] = {}
    same = np.array([first.setdefault(folded(name), k) for k, name in enumerate(names)])
    if len(first) < len(names):
        cells, merged = tails * len(names) + heads, same[tails] * len(names) + same[heads]
        joined = (same[tails] == same[heads]) & (tails != heads)
        if joined.any() or len(np.unique(merged)) < len(np.unique(cells)):
            same = np.arange(len(names))
            notes.append("names that differ only in case have arcs of their own, so are kept apart")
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


def _matrix(names: list[str], tails: Ints, heads: Ints, values: Floats, lines: Ints) -> Floats:
    costs = np.full((len(names), len(names)), np.nan)
    costs[tails, heads] = values
    kept = costs[tails, heads]
    clash = (kept != values) & ~(np.isnan(kept) & np.isnan(values)) & (tails != heads)
    if clash.any():
        k = int(clash.argmax())
        twice = lines[(tails == tails[k]) & (heads == heads[k])]
        raise InputError(
            f"lines {lines[k]} and {twice[-1]} give different costs for the arc from "
            f"{quoted(names[tails[k]])} to {quoted(names[heads[k]])}; keep one"
        )
    return costs
