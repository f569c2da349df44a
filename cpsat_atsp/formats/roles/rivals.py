"""Columns that state the same thing of a stop."""

import re
from collections.abc import Sequence
from itertools import combinations

from attrs import evolve

from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.options import ignore_flags
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.measures.headings import words
from cpsat_atsp.problem.measures.units import Unit, is_known
from cpsat_atsp.problem.vocabulary.proposals import is_explicit
from cpsat_atsp.problem.vocabulary.roles import LIMITS, PENALTIES, STAYS, TIMES, Role

_OF_WINDOWS = (Role.EARLIEST, Role.LATEST, Role.WINDOW)


def parts_of(role: Role | None) -> set[Role]:
    """What a role states of a stop. A stop has one of each."""
    if role == Role.WINDOW:
        return {Role.EARLIEST, Role.LATEST}
    if role == Role.EARLIEST or role in PENALTIES:
        return {role}
    if role in LIMITS:
        return {Role.LATEST}
    return {Role.SERVICE} if role in STAYS else set()


def yielding_to_the_user(fields: Sequence[Field]) -> list[Field]:
    """A vague heading loses its role where `--column` gives that to another column."""
    given = {part for each in fields if each.reason == GIVEN for part in parts_of(each.role)}

    def yields(field: Field) -> bool:
        return (
            not field.reason and bool(parts_of(field.role) & given) and not is_explicit(field.name)
        )

    return [each.taken_as(None, GIVEN) if yields(each) else each for each in fields]


def refuse_rivals(columns: Sequence[Field]) -> None:
    """Refuse two columns that both state, say, a stop's latest time."""
    timed = [each for each in with_alternatives_joined(columns) if _states_a_time(each)]
    clashes = [(a, b) for a, b in combinations(timed, 2) if _are_rivals(a, b)]
    if not clashes:
        return
    first, second = clashes[0]
    shared = parts_of(first.role) & parts_of(second.role)
    weaker = [min(b, a, key=_strength) for a, b in clashes]
    raise InputError(
        f"both {quoted(first.name)} and {quoted(second.name)} would be a stop's "
        f"{min(part.value for part in shared)} time\n"
        f"  to go on with one, add {ignore_flags(each.name for each in weaker)}"
    )


def _states_a_time(column: Field) -> bool:
    return column.role in TIMES and any(re.search(r"\d", str(cell)) for cell in column.cells)


def _are_rivals(first: Field, second: Field) -> bool:
    """A column of whole windows may stand beside one of limits, for other stops."""
    is_one_a_window = (first.role == Role.WINDOW) != (second.role == Role.WINDOW)
    return bool(parts_of(first.role) & parts_of(second.role)) and not is_one_a_window


def _strength(column: Field) -> tuple[bool, bool]:
    return column.reason == GIVEN, is_explicit(column.name)


def with_alternatives_joined(fields: Sequence[Field]) -> list[Field]:
    """A stop's second window as a second row of the first one's columns, where it is obeyed.

    Columns are such alternatives if their headings differ only in a number, as 'Start 1' and
    'Start 2' do, or if `--column` gives them the same role.
    """
    joined: list[Field] = []
    for field in fields:
        first = next((each for each in joined if _are_alternatives(each, field)), None)
        if first is None:
            joined.append(field)
            continue
        joined[joined.index(first)] = evolve(
            first,
            value=[*first.value, *field.value],
            stops=[*(first.stops or ()), *(field.stops or ())],
            lines=[*(first.lines or ()), *(field.lines or ())],
        )
    return joined


def _are_alternatives(first: Field, second: Field) -> bool:
    if first.role != second.role or first.role not in _OF_WINDOWS:
        return False
    if not (first.lines and second.lines) or _stated_unit(first) != _stated_unit(second):
        return False
    is_numbered = words(first.name) == words(second.name) and re.search(r"\d", second.name)
    return bool(is_numbered) or first.reason == second.reason == GIVEN


def _stated_unit(column: Field) -> Unit | None:
    return column.unit if column.unit and is_known(column.unit) else None
