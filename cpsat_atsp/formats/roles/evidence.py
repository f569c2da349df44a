"""Weigh the role that a heading proposes against the user's options and the column's values."""

from collections.abc import Sequence
from enum import Enum, auto

from cpsat_atsp.formats.cell_kinds import Kind, has_ranges
from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.problem.measures.headings import word_set, words
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import LIMITS, NEIGHBOURS, Role
from cpsat_atsp.problem.vocabulary.rule_words import FILLERS

_CLOCKED = (Kind.WINDOW, Kind.MOMENT)
_LIMITS_BY_ORDER = {frozenset({"after"}): Role.EARLIEST, frozenset({"before"}): Role.LATEST}
# Over plain numbers in a list of orders, each of these may as well be stock, a tick or a code.
_VAGUE = word_set("open close available released start end begin finish early late from to")
# Over text, these head a remark such as 'Next day'.
_ALSO_REMARKS = word_set("service handling process requests")


class Table(Enum):
    """What a table is for, which says how much of it is expected to be rules."""

    COSTS = auto()
    STOPS = auto()
    WINDOWS = auto()
    PENALTIES = auto()


def weighed(fields: Sequence[Field], options: ReadOptions, table: Table) -> list[Field]:
    """The fields not ignored, with the user's roles or those that their values bear out."""
    every = [_weighed(each, options, table) for each in fields]
    if table == Table.STOPS:
        every = _without_a_lone_vague_limit(every)
    if table != Table.COSTS:
        every = _without_lone_dates(every)
    return [each for each in every if not options.ignores(each.name, each.owner)]


def _weighed(field: Field, options: ReadOptions, table: Table) -> Field:
    if field.reason:
        return field
    if given := options.role_given(field.name):
        return field.taken_as(given, GIVEN)
    if field.stops is None:
        return field
    role = _role_by_values(field, table)
    return field if role == field.role else field.taken_as(role)


def _role_by_values(column: Field, table: Table) -> Role | None:
    """The role of a heading that has two meanings, between which the values decide."""
    heading = words(column.name)
    if column.role in NEIGHBOURS and column.kind in _CLOCKED:  # as under 'deliver before'
        return _LIMITS_BY_ORDER.get(heading - FILLERS)
    if heading == {"shift"} and table != Table.WINDOWS and column.kind != Kind.WINDOW:
        return None  # it names a crew, as 'Early' or 2 does
    if heading <= _ALSO_REMARKS and table == Table.STOPS and column.kind == Kind.TEXT:
        return None
    if column.role is not None:
        return column.role
    if heading == {"hours"}:
        is_worded = column.kind == Kind.TEXT and (
            table == Table.WINDOWS or has_ranges(column.value)
        )
        return Role.WINDOW if column.kind == Kind.WINDOW or is_worded else None
    are_numbers_of_a_list = table != Table.COSTS and column.kind != Kind.TEXT
    may_be_times = column.kind in _CLOCKED or are_numbers_of_a_list or table == Table.WINDOWS
    return role_of(column.name, beside_times=True) if may_be_times else None


def _without_a_lone_vague_limit(columns: list[Field]) -> list[Field]:
    """'Open' is a time beside 'Close'. Alone, its numbers are in doubt."""
    limits = [each for each in columns if each.role in LIMITS]
    if len(limits) != 1:
        return columns
    (limit,) = limits
    is_vague = words(limit.name) <= _VAGUE and limit.kind == Kind.NUMBER and not limit.reason
    return [each.taken_as(None) if is_vague and each is limit else each for each in columns]


def _without_lone_dates(columns: list[Field]) -> list[Field]:
    """A date belongs to the times beside it. With none, dates that differ may be deadlines."""
    if any(each.role in LIMITS for each in columns):
        return columns
    return [
        each.taken_as(None) if each.role == Role.DATE and len(set(each.value) - {""}) > 1 else each
        for each in columns
    ]
