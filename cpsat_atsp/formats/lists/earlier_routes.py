"""A route that `--tour-out` wrote, as the stop list for planning the rest of it again."""

import re
from collections.abc import Sequence

from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.itinerary.rows import ROUTE_SHEET
from cpsat_atsp.formats.lists.listing import Listing
from cpsat_atsp.formats.names import Known
from cpsat_atsp.formats.tables.workbook import opened
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.problem.errors import quoted
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import word_set

# These are results of that plan, and no rules for the next.
_OF_THE_PLAN = word_set("""step node status leg total via arrival waiting start departure lateness
    penalty""")
_OF_THE_INPUT = " (input)"  # after a user's heading that is also one of ours
_AGAINST_FORMULAS = re.compile(r"^'(?= *[-=+@\t])")


def is_earlier_route(headings: Sequence[str]) -> bool:
    """Whether these are the headings of our CSV, or of our workbook."""
    is_a_sheet = list(headings[:2]) == ["step", "stop"] and {"leg", "total"} <= set(headings)
    return is_a_sheet or list(headings[:3]) == ["step", "node", "stop"]


def rows_of_earlier_route(workbook: bytes) -> list[Row]:
    """The rows of the route if it is a workbook of ours, and otherwise none."""
    with opened(workbook) as book:
        head = book.first_rows(ROUTE_SHEET) if ROUTE_SHEET in book.titles else []
        is_ours = any(is_earlier_route(row.cells) for row in head)
        return list(book.rows(ROUTE_SHEET)) if is_ours else []


def without_the_plan(listing: Listing, known: Known) -> Listing:
    """The stops and their own columns, as they were listed. Any other list stays as it is."""
    if not is_earlier_route([each.name for each in listing.columns]):
        return listing
    columns = [each for each in listing.columns if each.name not in _OF_THE_PLAN]
    names = columns[0].value
    notes = [*listing.notes, "it is an earlier route, whose times and legs are left out"]
    added = _added_ends(columns, known)
    for name in dict.fromkeys(names[row] for row in added):
        notes.append(f"{quoted(name)} was no listed stop, so it stays only as --start or --end")
    # The start is there again as the return.
    rows = [k for k, name in enumerate(names) if k not in added and (k == 0 or name != names[0])]
    return evolve(listing, columns=[_as_listed(each, rows) for each in columns], notes=notes)


def _added_ends(columns: list[Field], known: Known) -> list[int]:
    """The rows of places that `--start` and `--end` added, which have a name and nothing else."""
    names, *own = (each.value for each in columns)
    has_places = any(any(cells) and all(map(known.fits, filter(None, cells))) for cells in own)
    # A list with no column of places has them as its names, and may well have a row of blanks.
    if not has_places:
        return []
    is_blank = [not any(cells) for cells in zip(*own, strict=True)]
    return [row for row, name in enumerate(names) if is_blank[row] and known.fits(name)]


def _as_listed(column: Field, rows: list[int]) -> Field:
    """These rows of it, without the marks that writing put on its heading and its cells."""
    heading = column.name.removesuffix(_OF_THE_INPUT)
    if folded(heading) not in _OF_THE_PLAN:
        heading = column.name
    lines = column.lines or ()
    cells = [_AGAINST_FORMULAS.sub("", column.value[k]) for k in rows]
    return Field.column(heading, cells, [lines[k] for k in rows])
