"""The stop list: a row for each visit, at a place in the table of costs."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Self

from attrs import evolve, frozen

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import Field, having
from cpsat_atsp.formats.lists.earlier_routes import without_the_plan
from cpsat_atsp.formats.lists.listing import Listing, listing_of
from cpsat_atsp.formats.lists.sources import Source
from cpsat_atsp.formats.names import Known, Names, number_in
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.roles.evidence import Table
from cpsat_atsp.formats.roles.places import frames_index
from cpsat_atsp.formats.roles.questions import question_about, with_some_values
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.problem.errors import InputError, blaming, counted, quoted
from cpsat_atsp.problem.inputs.labels import distinct, folded
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.headings import is_id, words
from cpsat_atsp.problem.vocabulary.roles import Role
from cpsat_atsp.problem.vocabulary.stops import is_about_a_stop


@frozen(eq=False)
class CostRows:
    """The rows of a table of costs, and what a list may call them."""

    count: int
    labels: Sequence[str] | None
    keys: Mapping[str, Sequence[str]]  # the table's own columns of ids, by their folded headings

    @classmethod
    def of(cls, table: Instance, own_fields: Sequence[Field]) -> Self:
        keys = {
            folded(each.name): each.value
            for each in own_fields
            if each.role is None and each.stops == range(table.n) and each.is_distinct
            if is_id(each.name) or is_about_a_stop(each.name)
        }
        return cls(table.n, table.labels, keys)

    @property
    def known(self) -> Known:
        """A list gives the rows by number only if they have no names."""

        def is_a_row(cell: str) -> bool:
            row = number_in(cell)
            return self.labels is None and row is not None and row <= self.count

        keys = {heading: Names(cells).has for heading, cells in self.keys.items()}
        return Known(Names(self.labels or ()).has, is_a_row, keys)


@frozen(eq=False)
class StopList:
    names: list[str]
    place_of: list[int]
    place_names: list[str]  # for every row of the costs
    statement: Statement  # its columns, with their roles
    description: str  # it completes "read 5 stops"

    @property
    def is_by_position(self) -> bool:
        return having(self.statement.fields, Role.PLACE) is None


def identified(listing: Listing, rows: CostRows, options: ReadOptions) -> list[Field] | None:
    """The columns, with the roles of place and name. None if the rows match none of the table's.

    Where no column is the place, they match by position.
    """
    is_as_long = len(listing.lines) == rows.count
    may_be_by_position = is_as_long and (not rows.labels or options.by_position)
    return settling.of_stop_list(listing.columns, rows.known, may_be_by_position, options)


def read_stop_list(source: Source, rows: CostRows, options: ReadOptions) -> StopList:
    """Match each row to its place, and settle the other columns."""
    with blaming(source.name):
        listing = listing_of(source.rows, rows.known, options, rows.labels or ())
        # Where rows match by position, a first name can't be told from a heading but by the count.
        is_one_short = not rows.labels and len(listing.lines) == rows.count - 1
        if is_one_short and listing.has_unknown_headings:
            listing = listing_of(source.rows, rows.known, options, is_headed=False)
        return _matched(without_the_plan(listing, rows.known), source, rows, options)


def _matched(listing: Listing, source: Source, rows: CostRows, options: ReadOptions) -> StopList:
    if not listing.lines:
        raise InputError("it lists no stops")
    columns = identified(listing, rows, options)
    if columns is None:
        raise _no_places(listing, rows, options)
    place, name = having(columns, Role.PLACE), having(columns, Role.NAME)
    place_names = list(rows.labels or ())
    if not place_names:
        first = _first_number(columns, rows.count)
        place_names = [str(first + k) for k in range(rows.count)]
    place_of = list(range(rows.count))
    how = "matched to the costs by position"
    if place:
        spellings = _spellings(place, rows, place_names)
        place_of = _rows_of(place, spellings)
        how = f"at {len(set(place_of)):,} of {counted(rows.count, 'place')}"
        if rows.labels is None and spellings is place_names:
            how += f", counted from {place_names[0]}"
    names = _stop_names(name, [place_names[row] for row in place_of])
    if place is None and rows.labels is None:
        place_names = names
    columns = [evolve(each, stops=names) for each in settling.checked(columns, Table.STOPS)]
    statement = evolve(source.statement(columns, listing.notes), is_carried=True)
    return StopList(names, place_of, place_names, statement, f"from {source.title}, {how}")


def _first_number(columns: Sequence[Field], count: int) -> int:
    """Whether the list counts rows that have no names from 0 or from 1."""
    place = having(columns, Role.PLACE)
    if place is None:
        return 1
    numbers = set(map(number_in, place.value))
    if 0 in numbers:
        return 0
    if count in numbers:
        return 1
    if words(place.name) & {"index", "idx"}:
        return 0
    if place is frames_index(columns):
        raise InputError(
            f"{with_some_values(place)} may count the rows of the costs from 0, as pandas does, or "
            "from 1, as R does; head it 'index' for the first, or 'place' for the second"
        )
    return 1


def _stop_names(name: Field | None, at_places: list[str]) -> list[str]:
    """A stop with no name of its own has its place's."""
    own_names = name.value if name else at_places
    return distinct([own or at for own, at in zip(own_names, at_places, strict=True)])


def _spellings(place: Field, rows: CostRows, place_names: list[str]) -> Sequence[str]:
    """What this column calls the rows: by the table's column of the same heading, or by name."""
    ids = rows.keys.get(folded(place.name), ())
    return ids if any(map(Names(ids).has, place.value)) else place_names


def _rows_of(place: Field, spellings: Sequence[str]) -> list[int]:
    names, rows = Names(spellings), []
    for k, cell in enumerate(place.value):
        if not cell:
            raise InputError(f"{place.place(k)}: the stop's {quoted(place.name)} is blank")
        if (row := names.find(cell)) is None:
            close = get_close_matches(cell, spellings, 1)
            like = (
                f"did you mean {quoted(close[0])}?" if close else f"one is {quoted(spellings[0])}"
            )
            raise InputError(f"{place.place(k)}: the costs have no place {quoted(cell)}; {like}")
        rows.append(row)
    return rows


def _no_places(listing: Listing, rows: CostRows, options: ReadOptions) -> InputError:
    """Why the list can't be matched, and what would help."""
    known = rows.known
    free = [each for each in listing.columns if not options.mentions(each.name) and not each.role]
    for column in free:
        if all(map(known.fits, column.value)) and not column.counts_rows:
            return question_about({column: Role.PLACE}, can_ignore=False)
    if rows.labels is None:
        return InputError(
            f"it lists {counted(len(listing.lines), 'stop')}, and the costs have {rows.count:,} "
            "rows with no names; list every row in order, or give the rows' numbers from 1 in a "
            "column headed 'place'"
        )
    texts = [each for each in free if each.kind == Kind.TEXT] or listing.columns
    fault = (
        f"no column names the places of the costs, such as {quoted(rows.labels[0])}: "
        f"{quoted(texts[0].name)} starts with {quoted(texts[0].value[0])}"
    )
    if len(listing.lines) == rows.count:
        fault += "\n  if both have their rows in the same order, add --by-position"
    return InputError(fault)
