"""Which column of a table says where each row is, or which stop it is about."""

from collections.abc import Callable, Sequence

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import BY_LAYOUT, BY_VALUES, GIVEN, Field, having, is_unheaded
from cpsat_atsp.formats.names import Known
from cpsat_atsp.formats.options import column_flag
from cpsat_atsp.formats.roles.questions import with_some_values
from cpsat_atsp.formats.text.numbers import is_number
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import is_id, words
from cpsat_atsp.problem.vocabulary.roles import NEIGHBOURS, Role
from cpsat_atsp.problem.vocabulary.stops import PLACE, is_about_a_place, is_about_a_stop

# The share of a column's values that must be names. The others are then reported as misspelt.
_MANY, _MOST, _ALL = 0.4, 0.5, 0.999


def place_column(columns: Sequence[Field], known: Known) -> Field | None:
    """The column of a stop list that gives each stop's row in the table of costs."""
    if column := _by_names(columns, known, _MANY) or _by_ids(columns, known, _MANY):
        return column
    column = _by_numbers(_telling(columns), known)
    if column is None:
        return None
    stands_first_unheaded = column is columns[0] and is_unheaded(column.name)
    return column if is_about_a_stop(column.name) or stands_first_unheaded else None


def reordering_column(columns: Sequence[Field], known: Known, by_position: bool) -> Field | None:
    """The same for a list as long as its table. With no such column, the rows match in order."""
    if column := _by_names(columns, known, _ALL) or _by_ids(columns, known, _ALL):
        return column
    if by_position:
        return None
    numbered = [
        each
        for each in _telling(columns)
        if each.role is None and (is_about_a_stop(each.name) or each is frames_index(columns))
        if all(map(known.is_number, each.value))
    ]
    if of_places := [each for each in numbered if is_about_a_place(each.name)]:
        return None if of_places[0].counts_rows else of_places[0]
    for column in numbered:
        if column.is_distinct:
            raise InputError(
                f"{quoted(column.name)} may number the rows of the costs, in another order\n"
                f"  if it does, add {column_flag(column.name, Role.PLACE)}\n"
                "  to take the rows in the order given, add --by-position"
            )
    return None


def key_column(columns: Sequence[Field], stops: Known, stops_and_places: Known) -> Field:
    """The column of a table of rules that says which stop each row is about."""
    free = [each for each in columns if each.role is None]
    key = (
        _by_names(columns, stops, _MOST)
        or having(columns, Role.NAME)
        or having(columns, Role.PLACE)
        or _by_names(columns, stops_and_places, 0)
        or _by_numbers(columns, stops_and_places)
        # Nothing names a stop, which the first row's error will then say.
        or next((each for each in free if is_about_a_stop(each.name)), None)
        or (columns[0] if columns[0].role is None else None)
    )
    if key is None:
        raise InputError(
            "no column names the stops; add one, or name it with --column HEADING=name"
        )
    return key


def frames_index(columns: Sequence[Field]) -> Field | None:
    """The first column, if it has whole numbers and is the only one with no heading."""
    unheaded = [each for each in columns if is_unheaded(each.name)]
    if len(columns) < 2 or unheaded != [columns[0]]:
        return None
    return columns[0] if all(map(str.isdecimal, columns[0].value)) else None


def reason_for_place(column: Field) -> str:
    if column.kind != Kind.NUMBER:
        return BY_VALUES
    return "" if is_about_a_stop(column.name) else BY_LAYOUT


def _telling(columns: Sequence[Field]) -> list[Field]:
    """Without those that only count the rows, and so say no more than the rows' order does."""
    if len(columns) == 1:
        return list(columns)
    return [each for each in columns if not each.counts_rows or is_about_a_place(each.name)]


def _by_names(columns: Sequence[Field], known: Known, least_share: float) -> Field | None:
    """The column whose values are names of rows, for more than `least_share` of them.

    Numbers alone are no such evidence, even where the rows have numbers for names.
    """

    def is_a_worded_name(cell: str) -> bool:
        return known.is_name(cell) and not is_number(cell)

    shares = {
        each: _share(each, known.is_name)
        for each in columns
        if each.reason != GIVEN or each.role == Role.NAME
        if each.role not in NEIGHBOURS and any(map(is_a_worded_name, each.value))
    }
    best = max(shares.values(), default=0)
    return _the_one([each for each, share in shares.items() if share == best > least_share])


def _by_ids(columns: Sequence[Field], known: Known, least_share: float) -> Field | None:
    """The column that has the heading and the values of one of the table's own, as in a join."""
    for column in columns:
        is_known_id = known.is_id_under.get(folded(column.name))
        # A list may number its own rows under the same heading.
        is_free = column.role is None and not column.counts_rows
        if is_known_id and is_free and _share(column, is_known_id) > least_share:
            return column
    return None


def _by_numbers(columns: Sequence[Field], known: Known) -> Field | None:
    """The column of numbers that a heading or the first position marks as the rows'."""
    free = [each for each in columns if each.role in (None, Role.NAME)]
    numbered = [each for each in free if _share(each, known.fits) > _MOST]
    headed = [each for each in numbered if is_about_a_stop(each.name)]
    of_places = [each for each in headed if is_about_a_place(each.name)]
    whole = [each for each in headed if all(map(known.fits, each.value))]
    no_ids = [each for each in whole if not is_id(each.name)]
    first = [each for each in numbered if each is columns[0]]
    return _the_one(of_places or no_ids or whole or headed or first)


def _share(column: Field, fits: Callable[[str], bool]) -> float:
    return sum(map(fits, column.value)) / max(1, len(column.value))


def _the_one(candidates: list[Field]) -> Field | None:
    """The only candidate. Raises if several differ, and no heading says which is the place."""
    if len({tuple(each.value) for each in candidates}) < 2:
        return next(iter(candidates), None)
    headed = [each for each in candidates if words(each.name) & PLACE]
    if len(headed) == 1:
        return headed[0]
    offers = [
        f"  if it is {quoted(each.name)}, add {column_flag(each.name, Role.PLACE)}"
        for each in candidates
    ]
    shown = " and ".join(map(with_some_values, candidates))
    fault = f"the columns {shown} each name places, and a row is one visit to one place"
    raise InputError("\n".join([fault, *offers]))
