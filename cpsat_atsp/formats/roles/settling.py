"""Settle the roles of a table's columns, or ask the user. Each kind of table has a function.

Good evidence for a role is `--column`, a heading whose words we all know, a word that can mean
nothing else, values that name the stops, or a layout that the manual documents. A column with no
such evidence has no role. If it looks like a rule all the same, the table is refused.

The steps are the same for all: weigh each heading, find any coordinates, find the columns that say
which stop a row is, and then check the table as a whole.
"""

from collections.abc import Sequence

from attrs import evolve

from cpsat_atsp.formats.fields import BY_LAYOUT, Field, having, is_unheaded, with_role
from cpsat_atsp.formats.names import Known
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles import coordinates, naming, pairs, places
from cpsat_atsp.formats.roles.doubts import refuse_doubts
from cpsat_atsp.formats.roles.evidence import Table, weighed
from cpsat_atsp.formats.roles.rivals import refuse_rivals, yielding_to_the_user
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.measures.headings import is_id
from cpsat_atsp.problem.vocabulary.roles import TIMES, Role

_USUAL_ORDERS = {
    Table.WINDOWS: (Role.NAME, Role.EARLIEST, Role.LATEST, Role.SERVICE),
    Table.PENALTIES: (Role.NAME, Role.PENALTY),
}


def checked(fields: Sequence[Field], table: Table) -> list[Field]:
    """The last step: the fields with their final roles. Raises if a column is in doubt."""
    fields = yielding_to_the_user(fields)
    refuse_rivals(fields)
    refuse_doubts(fields, table)
    return fields


def beside_costs(fields: Sequence[Field], options: ReadOptions) -> list[Field]:
    """Settle what a file holds beside its costs. Two keys may state a rule for different stops."""
    fields = weighed(fields, options, Table.COSTS)
    if not coordinates.axis_columns(fields):
        columns = [each for each in fields if each.lines and each.stops]
        others = [each for each in fields if each not in columns]
        fields = coordinates.with_axes(columns, are_needed=False) + others
    fields = yielding_to_the_user(fields)
    # With a speed the user plans in time, so the rows are looked at as those of a stop list.
    refuse_doubts(fields, Table.STOPS if options.speed else Table.COSTS)
    return fields


def axes_in(columns: Sequence[Field], options: ReadOptions) -> list[Field]:
    """The coordinates of a table that may hold points. A list of arcs has none of its own."""
    columns = weighed(columns, options, Table.COSTS)
    if options.layout != "points" and pairs.has_ends_of_arcs(columns):
        return []
    return coordinates.axis_columns(coordinates.with_axes(columns, are_needed=True))


def question_about_axes(columns: Sequence[Field], options: ReadOptions) -> InputError | None:
    """For a table that has no other reading: a refusal that offers two columns as coordinates."""
    columns = weighed(columns, options, Table.COSTS)
    return None if pairs.has_ends_of_arcs(columns) else coordinates.question_about_axes(columns)


def of_points(columns: Sequence[Field], options: ReadOptions) -> list[Field]:
    """The columns of a table of points, with its axes. `beside_costs` settles the others."""
    columns = weighed(columns, options, Table.COSTS)
    columns = coordinates.with_axes(columns, are_needed=True)
    if coordinates.axis_columns(columns):
        return columns
    return coordinates.with_axes_by_layout(columns)


def with_own_names(columns: Sequence[Field], options: ReadOptions) -> list[Field]:
    """The columns of records that are the rows of the costs, with any that names them."""
    columns = weighed(columns, options, Table.COSTS)
    # These rows are the places themselves, so a column of places is one of names.
    name = having(columns, Role.NAME) or having(columns, Role.PLACE) or naming.name_column(columns)
    if name and not (name.counts_rows and name.value[0] == "1"):
        columns = with_role(columns, name, Role.NAME, naming.reason_for_name(name))
    return [each for each in columns if each.role or not _is_trimming(each)]


def _is_trimming(column: Field) -> bool:
    """Whether it is an index that says nothing, and so isn't worth a note."""
    is_an_index = is_unheaded(column.name) or is_id(column.name)
    return is_an_index and (column.counts_rows or not any(column.value))


def of_stop_list(
    columns: Sequence[Field], known: Known, may_be_by_position: bool, options: ReadOptions
) -> list[Field] | None:
    """The columns with the roles of place and name, or None if the rows match no places.

    A sheet is tried in this way before it is known to be the list, so `checked` is left to do.
    """
    columns = weighed(columns, options, Table.STOPS)
    columns = coordinates.with_axes(columns, are_needed=False)
    if not having(columns, Role.PLACE):
        if may_be_by_position:
            place = places.reordering_column(columns, known, options.by_position)
        elif (place := places.place_column(columns, known)) is None:
            return None
        if place:
            columns = with_role(columns, place, Role.PLACE, places.reason_for_place(place))
    columns = _without_a_frames_index(columns)
    if name := naming.name_column(columns):
        columns = with_role(columns, name, Role.NAME, naming.reason_for_name(name))
    return columns


def _without_a_frames_index(columns: list[Field]) -> list[Field]:
    """It is no name, even once sorting or filtering has left it out of order."""
    index = places.frames_index(columns)
    return [each for each in columns if each.role or not (each is index or each.is_row_index)]


def of_rule_table(
    columns: Sequence[Field], stops: Known, places_too: Known, options: ReadOptions, table: Table
) -> list[Field]:
    """Settle a table whose rows each name a stop. The column that does so comes first."""
    weighed_columns = weighed(columns, options, table)
    if not weighed_columns:
        return []
    if all(is_unheaded(each.name) for each in columns):
        weighed_columns = _in_usual_order(weighed_columns, columns, _USUAL_ORDERS[table])
    key = places.key_column(weighed_columns, stops, places_too)
    others = [each for each in weighed_columns if each is not key and not each.is_row_index]
    if table == Table.PENALTIES and len(others) == 1 and others[0].role is None:
        others = with_role(others, others[0], Role.PENALTY, BY_LAYOUT)  # the option says so
    if table == Table.STOPS:
        others = coordinates.with_axes(others, are_needed=False)
    key = key.taken_as(Role.NAME, key.reason or places.reason_for_place(key))
    return checked([key, *others], table)


def _in_usual_order(
    kept: list[Field], every: Sequence[Field], usual: Sequence[Role]
) -> list[Field]:
    """The `kept` columns of a file with no headings, each with the role of its position."""
    roles = dict(zip((each.name for each in every), usual, strict=False))
    ordered = []
    for column in kept:
        if column.role:
            ordered.append(column)
        elif role := roles.get(column.name):
            ordered.append(evolve(column, name=role.value, role=role, reason=BY_LAYOUT))
        else:
            line = next(column.place(k) for k, cell in enumerate(column.value) if cell)
            raise InputError(f"{line}: with no headings, expected at most {len(usual)} cells")
    return ordered


def of_precedences(
    columns: Sequence[Field], known: Known, options: ReadOptions
) -> tuple[Field, Field, list[Field]]:
    """The columns of the earlier and of the later stops, and the table's others."""
    is_headed = not all(is_unheaded(each.name) for each in columns)
    columns = weighed(columns, options, Table.STOPS)
    if is_headed and len(columns) > 2:
        columns = [each for each in columns if not each.is_row_index]
    earlier, later = pairs.earlier_and_later(columns, known, is_headed)
    # A time beside a pair could be of either stop, or a lag between them.
    others = [
        Field(each.name, each.name, role=Role.OUT_OF_SCOPE if each.role in TIMES else None)
        for each in columns
        if each not in (earlier, later)
    ]
    if not (earlier.reason or earlier.role == Role.PREDECESSOR or pairs.heads_pairs(columns)):
        earlier = evolve(earlier, reason=BY_LAYOUT)
    return earlier, later, others
