"""Which column of a table says what its stops are called."""

from collections.abc import Sequence

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import BY_VALUES, Field, having, is_unheaded
from cpsat_atsp.formats.text.numbers import is_number
from cpsat_atsp.problem.measures.headings import NAME, is_id, words
from cpsat_atsp.problem.vocabulary.roles import Role
from cpsat_atsp.problem.vocabulary.rule_words import OF_AMOUNTS
from cpsat_atsp.problem.vocabulary.stops import ORDER, PLACE, is_about_a_stop

_SURELY_NAME = NAME - {"stop"}  # 'stop_name' is more of a name than 'stop_code'
_NUMBER_ENDINGS = ("nr", "nummer", "number")


def name_column(columns: Sequence[Field]) -> Field | None:
    """The column with the stops' own names. Where there is none, their places name them."""
    if given := having(columns, Role.NAME):
        return given
    free = [each for each in columns if each.role is None and not each.reason and _is_text(each)]
    if place := having(columns, Role.PLACE):
        return _beside_a_place(free, place, columns)
    best = max(free, key=_evidence, default=None)
    return best if best and any(_evidence(best)) else None


def reason_for_name(column: Field) -> str:
    return "" if is_about_a_stop(column.name) else BY_VALUES


def _evidence(column: Field) -> tuple[bool, ...]:
    """The reasons to take it for the names, strongest first."""
    is_worded = _is_worded(column)
    return (
        is_worded and column.is_distinct and bool(words(column.name) & _SURELY_NAME),
        is_worded and bool(words(column.name) & NAME),
        is_worded and column.is_distinct and column.kind not in (Kind.MOMENT, Kind.WINDOW),
        column.is_distinct and _is_an_id(column),
    )


def _is_an_id(column: Field) -> bool:
    """Whether its heading is that of an identifier, such as 'Work order' or 'N° OF'."""
    heading = words(column.name)
    if is_id(column.name) or is_unheaded(column.name) or is_about_a_stop(column.name):
        return True
    says_so = heading & (ORDER | {"n"}) or any(word.endswith(_NUMBER_ENDINGS) for word in heading)
    return bool(says_so) and not (heading & OF_AMOUNTS or column.unit)


def _beside_a_place(free: list[Field], place: Field, columns: Sequence[Field]) -> Field | None:
    """A column headed as names, or else the leftmost that tells the stops apart.

    The leftmost is usually an order's number, which stays its name when other rows are deleted.
    """
    if words(place.name) & NAME and place.is_distinct:
        return None
    # Notes and phone numbers are distinct too, so it takes a heading or the first position.
    left_of_the_place = columns[: columns.index(place)]
    leading = next((each for each in left_of_the_place if not each.counts_rows), None)
    candidates = [
        each
        for each in free
        if is_about_a_stop(each.name) or each is leading
        if not words(each.name) & PLACE and each.value != place.value
    ]
    filled = [each for each in candidates if each.value.count("") <= 1]  # a depot has no order
    headed = [each for each in filled if words(each.name) & NAME and _is_worded(each)]
    ids = [each for each in filled if _is_an_id(each) or any(_evidence(each))]
    ranked = [
        *filter(_has_no_repeats, headed),
        *(each for each in ids if _has_no_repeats(each) and not each.counts_rows),
        *(each for each in ids if each.counts_rows and not place.is_distinct),
        *headed,
    ]
    return next(iter(ranked), None)


def _has_no_repeats(column: Field) -> bool:
    return any(column.value) and len(set(column.value)) == len(column.value)


def _is_text(column: Field) -> bool:
    return column.stops is not None and all(isinstance(cell, str) for cell in column.value)


def _is_worded(column: Field) -> bool:
    return any(cell and not is_number(cell) for cell in column.value)
