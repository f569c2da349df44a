"""What the sheets beside a workbook's costs are: the stop list, rules, or neither."""

from collections.abc import Sequence

from attrs import evolve

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import GIVEN, Field, having
from cpsat_atsp.formats.lists import rule_tables, sources
from cpsat_atsp.formats.lists.listing import Listing, listing_of
from cpsat_atsp.formats.lists.stop_list import CostRows, identified
from cpsat_atsp.formats.names import Known
from cpsat_atsp.formats.options import ReadOptions, column_flag, ignore_flags
from cpsat_atsp.formats.parsed import Sheet
from cpsat_atsp.formats.roles.evidence import Table
from cpsat_atsp.formats.roles.pairs import heads_pairs
from cpsat_atsp.formats.rules.roster import Roster
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.formats.tables.sheet_kinds import states_rules
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.headings import word_set, words
from cpsat_atsp.problem.vocabulary.roles import TIMES, Role
from cpsat_atsp.problem.vocabulary.stops import PLACE, STOP, is_about_a_stop

_OF_LISTS = STOP | word_set("deliveries parcels batches aufträge today")


def stop_lists_among(sheets: Sequence[Sheet], rows: CostRows, options: ReadOptions) -> list[Sheet]:
    """The sheets that list stops by names of their own."""
    found = []
    for sheet in sheets:
        with blaming(f"sheet {quoted(sheet.title)}"):
            listing = _listing(sheet, rows.known, options)
            if listing and _is_a_stop_list(sheet, listing, rows, options.on_trial()):
                found.append(sheet)
    return found


def the_only_list(lists: Sequence[Sheet]) -> Sheet:
    """Raises if there are several, or if it couldn't be read in full."""
    titles = [sheet.title for sheet in lists]
    if len(lists) > 1:
        raise InputError(
            f"each of the sheets {', '.join(map(quoted, titles))} lists stops\n"
            f"  to plan the first, add {ignore_flags(titles[1:])}"
        )
    with blaming(f"sheet {quoted(titles[0])}"):
        lists[0].check()
    return lists[0]


def _listing(sheet: Sheet, known: Known, options: ReadOptions) -> Listing | None:
    """None for a sheet that is no table with headings."""
    if not sheet.rows:
        return None
    listing = listing_of(sheet.rows, known, options)
    return listing if listing.is_headed and listing.lines else None


def _is_a_stop_list(sheet: Sheet, listing: Listing, rows: CostRows, options: ReadOptions) -> bool:
    if heads_pairs(listing.columns):
        return False
    columns = identified(listing, rows, options) or []
    name, place = having(columns, Role.NAME), having(columns, Role.PLACE)
    if name is None or _has_the_tables_own_numbers(name, place, rows):
        return False
    title_words = {word.removesuffix("s") for word in words(sheet.title)} | words(sheet.title)
    has_evidence = (
        is_about_a_stop(name.name)
        or bool(title_words & _OF_LISTS)
        or any(each.role in TIMES or each.reason == GIVEN for each in columns)
    )
    if place and not has_evidence:
        raise InputError(
            f"its column {quoted(place.name)} names places, so it may be the stop list\n"
            f"  if it is, add {column_flag(name.name, Role.NAME)}\n"
            f"  to go on without, add {ignore_flags([sheet.title])}"
        )
    return has_evidence


def _has_the_tables_own_numbers(name: Field, place: Field | None, rows: CostRows) -> bool:
    """Whether the sheet only numbers the rows of the costs, and so lists no stops of its own."""
    if place is None:
        return name.kind == Kind.NUMBER
    return rows.labels is None and place.reason != GIVEN and not words(place.name) & PLACE


def statement_of(
    sheet: Sheet, workbook: str, instance: Instance, options: ReadOptions
) -> Statement | None:
    """What a sheet says of the stops, or None if it is about something else."""
    roster, source = Roster(instance), sources.of_sheet(sheet, workbook)
    with blaming(source.name):
        listing = _listing(sheet, roster.known, options)
        if listing is None:
            return None
        given = [options.role_given(each.name) for each in listing.columns]
        has_rules = states_rules(sheet.rows) or any(given)
        is_about_pairs = _is_about_pairs(listing.columns)
        if not has_rules and (is_about_pairs or not _names_stops(listing, roster)):
            return None
        sheet.check()
        if is_about_pairs:
            fields = rule_tables.precedences(listing, roster, options)
        else:
            fields = rule_tables.rules_by_stop(listing, roster, options, Table.STOPS)
    statement = source.statement(
        [evolve(each, owner=sheet.title) for each in fields], listing.notes
    )
    return statement if is_about_pairs or not fields else _of_single_stops(statement, instance)


def _of_single_stops(statement: Statement, instance: Instance) -> Statement:
    """The statement of a sheet with a row for some stops, or for some places."""
    named = set(statement.fields[0].value)
    if places := instance.extras.places:
        return evolve(statement, by_place=named <= set(places.names), is_carried=True)
    notes = list(statement.notes)
    if (others := instance.n - len(named)) > 0:
        notes.append(f"the stops that it doesn't list are visited too ({others:,} of them)")
    return evolve(statement, notes=notes, is_carried=True)


def _is_about_pairs(columns: Sequence[Field]) -> bool:
    lists_predecessors = len(columns) == 2 and having(columns, Role.PREDECESSOR) is not None
    return lists_predecessors or heads_pairs(columns)


def _names_stops(listing: Listing, roster: Roster) -> bool:
    """Whether a column has a name of a stop in every row, and none twice."""
    return any(
        each.kind == Kind.TEXT and each.is_distinct and all(map(roster.known.is_name, each.value))
        for each in listing.columns
    )
