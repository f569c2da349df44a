"""A matrix's rows and columns of totals or means."""

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.options import ReadOptions, ignore_flags
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.tables.frames import Frame
from cpsat_atsp.formats.tables.open_ends import names_the_end, names_the_start
from cpsat_atsp.formats.tables.summaries import summarises
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.measures.headings import is_id

_MOST_MARGINS = 3  # such as a total, a mean and a mean without the diagonal
_FEWEST_WITHOUT_A_CORNER = 4  # stops, below which a real one could add up by chance
_MOST_LISTED = 10  # names in a message


def drop_margins(parsed: Parsed) -> None:
    """Drop the stops that only sum up the others, in both their row and their column."""
    margins = _margins_of(parsed.costs)
    if not margins:
        return
    kept = [k for k in range(len(parsed.costs)) if k not in margins]
    names = parsed.labels or [f"row and column {k + 1}" for k in range(len(parsed.costs))]
    parsed.notes.append(_note([names[k] for k in margins]))
    parsed.costs = parsed.costs[np.ix_(kept, kept)]
    parsed.labels = parsed.labels and [names[k] for k in kept]
    parsed.fields = [
        evolve(each, value=[each.value[k] for k in kept], stops=range(len(kept)), lines=None)
        if each.stops
        else each
        for each in parsed.fields
    ]


def _margins_of(costs: Floats) -> list[int]:
    """The rows of a square table, at its end or its start, that with their columns sum it up."""
    n = len(costs)
    ends = [(slice(0, n - k), range(n - k, n)) for k in range(_MOST_MARGINS, 0, -1)]
    for inner, margins in [*ends, (slice(1, n), range(1))]:
        if n - len(margins) >= 2 and all(_is_margin(costs, inner, k) for k in margins):
            return list(margins)
    return []


def _is_margin(costs: Floats, inner: slice, k: int) -> bool:
    core, across, down = costs[inner, inner], costs[inner, k], costs[k, inner]
    few = slice(0, 2 * _FEWEST_WITHOUT_A_CORNER)  # which rule out nearly every table at once
    if len(core) > 100 and not summarises(across[few], core[few]):
        return False
    corner = costs[k, k : k + 1]
    if len(core) < _FEWEST_WITHOUT_A_CORNER and not summarises(corner, core.reshape(1, -1)):
        return False
    return summarises(across, core) and summarises(down, core.T)


def check_odd_lines(table: Floats, frame: Frame, options: ReadOptions) -> None:
    """Refuse the frame's lines that belong to no stop, unless they sum up those that do."""
    n = frame.stops
    costs = table[:n, :n]
    rows, columns = (frame.body.row_names or [])[n:], (frame.body.column_names or [])[n:]
    odd_rows = [
        name for k, name in enumerate(rows, n) if not _is_derived(name, table[k, :n], costs.T)
    ]
    odd_columns = [
        name for k, name in enumerate(columns, n) if not _is_derived(name, table[:n, k], costs)
    ]
    if odd_rows or odd_columns:
        raise _on_one_side(odd_rows, odd_columns, n, options)
    if rows or columns:
        frame.notes.append(_note(columns + rows))


def _is_derived(name: str, values: Floats, summed: Floats) -> bool:
    """Whether a line of numbers is the totals or means of the rest, or counts the stops."""
    counts = len(values) > 2 and (np.diff(values) == 1).all()
    return summarises(values, summed) or bool(counts and is_id(name))


def _on_one_side(rows: list[str], columns: list[str], n: int, options: ReadOptions) -> InputError:
    """The refusal of rows and columns that have numbers and no counterpart, beside `n` stops."""
    origins, destinations = (columns, rows) if options.transpose else (rows, columns)
    if all(map(names_the_end, origins)) and all(map(names_the_start, destinations)):
        names = " and ".join(map(quoted, destinations + origins))
        way = "leave out" if options.transpose else "add"
        return InputError(
            f"{names} can be an end of the route only if the matrix is the other way round\n"
            f"  if it is, {way} --transpose"
        )
    if len(rows) == len(columns):
        return InputError(
            f"the row {quoted(rows[0], 80)} has no column of that name, and the column "
            f"{quoted(columns[0], 80)} has no row; spell a stop in one way\n"
            "  to take rows and columns in the order given, add --by-position"
        )
    odd = rows + columns
    fault = (
        f"the matrix isn't square: it has {counted(n + len(rows), 'row')} and "
        f"{counted(n + len(columns), 'column')}; {', '.join(map(quoted, odd[:_MOST_LISTED]))} "
        f"{'is' if len(odd) == 1 else 'are'} on one side only. A stop needs a row and a column, "
        "and a rule needs --column HEADING=ROLE"
    )
    if len(odd) <= _MOST_LISTED:
        fault += f"\n  to go on without, add {ignore_flags(odd)}"
    return InputError(fault)


def _note(names: list[str]) -> str:
    return f"skipped as totals or means of the rest: {', '.join(map(quoted, dict.fromkeys(names)))}"
