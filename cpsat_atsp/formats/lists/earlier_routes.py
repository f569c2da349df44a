"""A route that `--tour-out` wrote, as the stop list for planning the rest of it again."""

from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.lists.listing import Listing
from cpsat_atsp.problem.measures.headings import word_set

_FIRST_HEADINGS = ["step", "node", "stop"]
# These are results of that plan, and no rules for the next.
_OF_THE_PLAN = word_set("""step node status leg total via arrival waiting start departure lateness
    penalty""")


def without_the_plan(listing: Listing) -> Listing:
    """The stops and their own columns, without the return. Any other list stays as it is."""
    if [each.name for each in listing.columns[:3]] != _FIRST_HEADINGS:
        return listing
    nodes = listing.columns[1].value
    visits = [k for k, node in enumerate(nodes) if k == 0 or node != nodes[0]]
    columns = [
        _with_rows(each, visits) for each in listing.columns if each.name not in _OF_THE_PLAN
    ]
    notes = [*listing.notes, "it is an earlier route, whose times and legs are left out"]
    return evolve(listing, columns=columns, notes=notes)


def _with_rows(column: Field, rows: list[int]) -> Field:
    lines = column.lines or ()
    cells = [column.value[k] for k in rows]
    return evolve(column, value=cells, stops=range(len(rows)), lines=[lines[k] for k in rows])
