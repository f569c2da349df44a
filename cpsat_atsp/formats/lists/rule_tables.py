"""Tables of rules alone, in a file of their own or on another sheet."""

from typing import Any

from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.lists import sources
from cpsat_atsp.formats.lists.listing import Listing, listing_of
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.roles.evidence import Table
from cpsat_atsp.formats.rules.roster import Roster
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.problem.errors import InputError, blaming
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.vocabulary.roles import Role

# The options that name such files. A table of precedences has no row for each stop.
_KINDS = {"precedences": None, "windows": Table.WINDOWS, "penalties": Table.PENALTIES}


def statements_in_files(instance: Instance, options: ReadOptions) -> list[Statement]:
    """What each of the files and frames of rules that the options name says."""
    return [
        _statement_in(table, keyword, Roster(instance), options)
        for keyword in _KINDS
        for table in getattr(options, keyword)
    ]


def _statement_in(table: Any, keyword: str, roster: Roster, options: ReadOptions) -> Statement:
    source = sources.load(table, keyword, options, roster.known.is_name)
    with blaming(source.name):
        listing = listing_of(source.rows, roster.known, options, roster.names)
        if kind := _KINDS[keyword]:
            fields = rules_by_stop(listing, roster, options, kind)
        else:
            fields = precedences(listing, roster, options)
    notes = list(listing.notes)
    if not any(each.role not in (None, Role.NAME) and any(each.value) for each in fields):
        notes.append("it states no rule")
    return evolve(source.statement(fields, notes), is_a_rule_file=True)


def rules_by_stop(
    listing: Listing, roster: Roster, options: ReadOptions, table: Table
) -> list[Field]:
    """The fields of a table whose rows each name a stop. The first holds those names."""
    columns = settling.of_rule_table(
        listing.columns, roster.known_stops, roster.known, options, table
    )
    return [evolve(each, stops=columns[0].value) for each in columns]


def precedences(listing: Listing, roster: Roster, options: ReadOptions) -> list[Field]:
    """The fields of a table whose rows each name two stops. The first holds those pairs."""
    earlier, later, others = settling.of_precedences(listing.columns, roster.known, options)
    # Under 'predecessor' or 'successor', a blank says that there is none.
    if earlier.role not in (Role.PREDECESSOR, Role.SUCCESSOR):
        _refuse_blanks(earlier)
    if later.role != Role.SUCCESSOR:
        _refuse_blanks(later)
    pairs = list(zip(earlier.value, later.value, strict=True))
    return [evolve(earlier, value=pairs, stops=None, role=Role.PAIRS, partner=later.name), *others]


def _refuse_blanks(column: Field) -> None:
    if "" in column.value:
        line = column.place(column.value.index(""))
        raise InputError(f"{line}: a precedence has two stops, and this has 1 cell")
