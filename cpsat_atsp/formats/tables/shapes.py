"""What the first rows of a table show of its shape: a list of arcs, a matrix or points."""

from collections.abc import Sequence

from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import FROM, TO, words

MOST_TITLE_ROWS = 20
WIDEST_LIST = 64  # columns


def starts_a_list(first_rows: Sequence[Row]) -> bool:
    """These rows are all of a short table."""
    table = [row.cells if row.width <= WIDEST_LIST else [] for row in first_rows]
    if any(_heads_arcs(cells, table[place + 1 :]) for place, cells in enumerate(table[:-1])):
        return True
    margin = min(next((k for k, cell in enumerate(cells) if cell), 0) for cells in table[-2:])
    table = [cells[margin:] for cells in table]
    is_arc = [len(cells) == 3 and all(cells[:2]) and not is_text(cells[2]) for cells in table]
    skipped = is_arc.index(True) if any(is_arc) else 0
    arcs = table[skipped:]
    if 2 * sum(is_arc[skipped:]) <= len(arcs) or any(len(cells) > 3 for cells in arcs[:5]):
        return False
    if any(len(cells) == 2 and not any(map(is_text, cells)) for cells in table[1:skipped]):
        return False  # the tip of a triangle
    return _are_arcs([cells for cells in arcs if len(cells) == 3])


def _heads_arcs(cells: list[str], below: list[list[str]]) -> bool:
    found = [words(cell) for cell in cells]
    tails = [k for k, each in enumerate(found) if each & FROM and not each & TO]
    heads = [k for k, each in enumerate(found) if each & TO and not each & FROM]
    if not tails or not heads or sum(map(bool, cells)) < 3 or len(below[0]) > len(cells) + 1:
        return False
    return not names_stops(cells, below)


def names_stops(header: list[str], below: list[list[str]]) -> bool:
    """Whether it heads a matrix, whose stops may be called Start and End, or X and Y."""
    names = {folded(cell) for cell in header} - {""}
    if any(folded(cell) in names and is_text(cell) for row in below for cell in row[:2]):
        return True
    is_square = len(below) == len(header) and not any(is_text(c) for row in below for c in row)
    return is_square and len({row[k] for k, row in enumerate(below) if k < len(row)}) == 1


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


def may_be_points(rows: Sequence[Row]) -> bool:
    """Without headings to say so: two numbers in each row, perhaps after a name of its own."""
    table = [row.cells for row in rows[1:]]
    if len(table) < 4 or {len(cells) for cells in table} not in ({2}, {3}):
        return False
    if not all(is_number(cell) for cells in table for cell in cells[-2:]):
        return False
    first, second = ({cells[k] for cells in table} for k in (0, 1))
    return len(table[0]) == 2 or (
        len(first) == len(table) and 2 * len(first & second) < len(second)
    )
