"""What the first rows of a sheet say that it holds."""

from collections.abc import Sequence
from itertools import combinations

from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS, WIDEST_LIST, names_stops
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.formats.text.quantities import could_be_cost
from cpsat_atsp.problem.measures.axes import axes_among
from cpsat_atsp.problem.measures.headings import direction, words
from cpsat_atsp.problem.vocabulary.proposals import is_explicit, is_known_heading, role_of
from cpsat_atsp.problem.vocabulary.roles import TIMES, Role


def states_rules(rows: Sequence[Row]) -> bool:
    """Whether its headings can only be the stops' windows, penalties or precedences."""
    for top, row in enumerate(rows[:MOST_TITLE_ROWS]):
        cells = [cell for cell in row.cells if cell]
        roles = set(map(role_of, cells))
        has_order = Role.PREDECESSOR in roles or list(map(words, cells[:2])) == [
            {"pickup"},
            {"delivery"},
        ]
        has_times = any(role_of(cell) in TIMES and is_explicit(cell) for cell in cells)
        has_times |= roles >= {Role.EARLIEST, Role.LATEST}
        if 1 < len(cells) <= WIDEST_LIST and (has_order or has_times or Role.PENALTY in roles):
            return not names_stops(row.cells, [below.cells for below in rows[top + 1 :]])
    return False


def may_hold_costs(rows: Sequence[Row]) -> bool:
    """A cover has a number here and there, and a plain list of stops one that counts its rows."""
    sample = [[cell for cell in row.cells if cell] for row in rows]
    costs = [[could_be_cost(c) or c.startswith("=") for c in row[:8]] for row in sample]
    arcs = sum(len(row) > 2 and any(row[1:]) for row in costs)
    return sum(sum(row) > 1 for row in costs) > 1 or arcs > 2


def has_points(rows: Sequence[Row]) -> bool:
    return any(row.width <= WIDEST_LIST and axes_among(row.cells) for row in rows[:MOST_TITLE_ROWS])


def has_a_row_for_each_stop(rows: Sequence[Row]) -> bool:
    """Whether it is a table with headings that is neither a matrix nor a list of arcs."""
    if max((row.width for row in rows), default=0) > WIDEST_LIST:
        return False
    table = [row.cells for row in rows]
    tops = [k for k, cells in enumerate(table[:MOST_TITLE_ROWS]) if _may_be_headings(cells)]
    if not tops:
        return False
    top = max(tops, key=lambda k: sum(map(is_known_heading, table[k])))
    header, below = table[top], table[top + 1 :]
    if _heads_a_matrix(header, below):
        return False
    if _lists_arcs(header, below) and not states_rules(rows):
        return False
    has_text = any(is_text(cell) for cells in below for cell in cells)
    return has_text or any(map(is_known_heading, header)) or has_points(rows)


def may_list_stops(rows: Sequence[Row]) -> bool:
    """The same, or a bare column of names."""
    return has_a_row_for_each_stop(rows) or not may_hold_costs(rows)


def _may_be_headings(cells: list[str]) -> bool:
    return sum(map(is_text, cells)) > 1 and not any(map(is_number, cells))


def _heads_a_matrix(header: list[str], below: list[list[str]]) -> bool:
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in below), default=0)
    return names_stops(header[margin:], [cells[margin:] for cells in below])


def _lists_arcs(header: list[str], below: list[list[str]]) -> bool:
    columns = [
        {cells[k] for cells in below if k < len(cells) and is_text(cells[k])}
        for k in range(len(header))
    ]
    share_names = any(2 * len(a & b) > min(len(a), len(b)) > 1 for a, b in combinations(columns, 2))
    return share_names or {-1, 1} <= set(map(direction, header))
