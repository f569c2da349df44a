"""Columns that have no role, and look like a rule all the same.

What is found here is a reason to ask the user, and never evidence for a role.
"""

import re
from collections.abc import Sequence

from cpsat_atsp.formats.cell_kinds import Kind, has_ranges, is_blank
from cpsat_atsp.formats.fields import Field, having
from cpsat_atsp.formats.roles.evidence import Table
from cpsat_atsp.formats.roles.questions import Suggestion, question_with
from cpsat_atsp.formats.roles.rivals import parts_of
from cpsat_atsp.formats.text.dates import has_a_date
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import is_id, word_list, word_set, words
from cpsat_atsp.problem.vocabulary import rule_words
from cpsat_atsp.problem.vocabulary.roles import LIMITS, STAYS, Role
from cpsat_atsp.problem.vocabulary.stops import is_about_a_stop

# The role that one word of a heading suggests. The first that fits counts.
_HINTS = {
    Role.PENALTY: rule_words.PENALTY,
    Role.DUE: rule_words.DUE,
    Role.EARLIEST: rule_words.OPENS | rule_words.FROM | rule_words.SURELY_EARLIEST | {"after"},
    Role.LATEST: rule_words.CLOSES | rule_words.TO | rule_words.SURELY_LATEST | {"before"},
    Role.FINISH: rule_words.FINISH,
    Role.WINDOW: rule_words.WINDOW,
    Role.PROCESSING: rule_words.PROCESSING,
    Role.SERVICE: rule_words.SERVICE | rule_words.DURATION,
}
# On a machine, the first job takes its time too, and a job is due when it is finished.
_FOR_JOBS: dict[Role | None, Role] = {Role.SERVICE: Role.PROCESSING, Role.LATEST: Role.DUE}
_OF_PRICES = word_set("cost weight fee price")
_OF_SKIPPING = word_set("skip skipping miss missed unserved reject rejection")
# How words for a length of time end, in languages that join their nouns too.
_TIME_ENDINGS = tuple(word_set("zeit dauer tijd duur czas tempo aika время 時間 时间 unload stay"))
_HOUR = re.compile(r"(?<![\d:.])(\d\d?)[:.h]")


def refuse_doubts(fields: Sequence[Field], table: Table) -> None:
    """Refuse the table if a column with no role may hold a rule that no other one states."""
    stated = {part for each in fields for part in parts_of(each.role)}
    suspects = {}
    for field in fields:
        is_open = field.role is None and field.stops is not None and not field.reason
        if is_open and (role := _suspected_role(field, fields, table, stated)):
            suspects[field] = role
    if suspects:
        raise question_with(_readings(_compatible(suspects, fields, stated, table), fields))


def _readings(suggested: Suggestion, fields: Sequence[Field]) -> dict[str, Suggestion]:
    """What to offer, likeliest first. A length of time may be a visit's or a job's."""
    stay = next((column for column, role in suggested.items() if role == Role.SERVICE), None)
    if stay is None:
        return {"this is right": suggested}
    for_jobs = {column: _FOR_JOBS.get(role, role) for column, role in suggested.items()}
    jobs: dict[str, Suggestion] = {
        "the rows are jobs, each to be finished when it is due": for_jobs
    }
    visits = {"the rows are visits, each to be begun in time": suggested}
    starts_at_a_depot = not re.search("[1-9]", str(stay.value[0]))
    has_hours_or_points = having(fields, Role.WINDOW) or having(fields, Role.LAT)
    return visits | jobs if starts_at_a_depot or has_hours_or_points else jobs | visits


def _suspected_role(
    column: Field, fields: Sequence[Field], table: Table, stated: set[Role]
) -> Role | None:
    if column.kind is None:
        return None
    if column.kind == Kind.WINDOW:
        return Role.WINDOW
    if table == Table.COSTS:
        return _beside_costs(column, stated)
    if _names_other_rows(column, fields):
        return Role.PREDECESSOR
    if column.kind == Kind.TEXT:
        is_all_there_is = table == Table.WINDOWS and not stated
        are_hours = _hint_in(column.name) in LIMITS and has_ranges(column.value)
        return Role.WINDOW if is_all_there_is or are_hours else None
    if column.kind == Kind.MOMENT:
        return _of_moments(column, stated)
    return _of_numbers(column, table, stated)


def _beside_costs(column: Field, stated: set[Role]) -> Role | None:
    """Nobody asked for rules here, so it takes more to raise a doubt."""
    if column.kind == Kind.MOMENT and _hint_in(column.name) in LIMITS:
        return _lacking_limit(column, stated)
    if _is_a_length_of_time(column) and Role.LATEST in stated and Role.SERVICE not in stated:
        return Role.SERVICE
    return None


def _of_moments(column: Field, stated: set[Role]) -> Role | None:
    """Clock times and dates are limits, unless they record the past or are a stay such as 0:15."""
    hint = _hint_in(column.name)
    is_of_the_past = words(column.name) & (rule_words.OF_THE_PAST | {"order", "timestamp"})
    if is_of_the_past and not hint:
        return None
    may_be_a_stay = not _is_dated(column) and Role.SERVICE not in stated
    if may_be_a_stay and hint in STAYS:
        return Role.SERVICE
    limit = _lacking_limit(column, stated)
    if limit is None and may_be_a_stay and all(hour < 2 for hour in _hours_in(column.value)):
        return Role.SERVICE
    return limit


def _of_numbers(column: Field, table: Table, stated: set[Role]) -> Role | None:
    heading, hint = words(column.name), _hint_in(column.name)
    if _is_a_length_of_time(column) and Role.SERVICE not in stated and hint != Role.DUE:
        return Role.SERVICE
    is_a_distance = column.unit is not None and column.unit.dimension == "length"
    if is_id(column.name) or is_about_a_stop(column.name) or is_a_distance:
        return None
    is_a_price = bool(heading & _OF_PRICES)
    if is_a_price and heading & rule_words.LATENESS and Role.LATE_PENALTY not in stated:
        return Role.LATE_PENALTY
    is_for_skipping = hint == Role.PENALTY or (is_a_price and bool(heading & _OF_SKIPPING))
    if Role.PENALTY not in stated and (is_for_skipping or table == Table.PENALTIES):
        return Role.PENALTY
    may_be_a_limit = hint in LIMITS and not heading & rule_words.OF_AMOUNTS
    return _lacking_limit(column, stated) if may_be_a_limit or table == Table.WINDOWS else None


def _hint_in(heading: str) -> Role | None:
    return next((role for role, own in _HINTS.items() if words(heading) & own), None)


def _lacking_limit(column: Field, stated: set[Role]) -> Role | None:
    """The limit that the column may be, unless the table has both already."""
    if stated >= {Role.EARLIEST, Role.LATEST}:
        return None
    hint = _hint_in(column.name)
    return hint if hint in (Role.EARLIEST, Role.DUE) else Role.LATEST


def _is_a_length_of_time(column: Field) -> bool:
    if column.kind != Kind.NUMBER:
        return column.kind == Kind.DURATION
    if column.unit:
        return column.unit.dimension == "time"
    heading = word_list(column.name)
    return any(word in ("minutes", "hours") or word.endswith(_TIME_ENDINGS) for word in heading)


def _names_other_rows(column: Field, fields: Sequence[Field]) -> bool:
    """Whether each of its values is the name of another row. Small numbers may be so by chance."""
    name = having(fields, Role.NAME)
    if name is None or len(name.value) != len(column.value):
        return False
    rows = [(folded(str(own)), cell) for own, cell in zip(name.value, column.value, strict=True)]
    named = [(own, folded(str(cell))) for own, cell in rows if not is_blank(cell)]
    others = {other for _, other in named}
    if any(own == other for own, other in named) or not others < {own for own, _ in rows}:
        return False
    return not all(other.isdecimal() and len(other) < 3 for other in others)


def _is_dated(column: Field) -> bool:
    return any(has_a_date(str(cell)) for cell in column.cells)


def _hours_in(cells: Sequence[str]) -> list[int]:
    return [int(hour) for cell in cells for hour in _HOUR.findall(str(cell))]


def _compatible(
    suspects: dict[Field, Role], fields: Sequence[Field], stated: set[Role], table: Table
) -> dict[Field, Role | None]:
    """A suggestion for each column, such that all can be given together."""
    taken = set(stated)
    limits = [each for each in fields if each.role in LIMITS and each.kind]
    closing = [each for each, role in suspects.items() if role == Role.LATEST]
    suggested: dict[Field, Role | None] = {}
    for column, suspected in suspects.items():
        choices = _choices(suspected, opens_a_pair=column in closing[:-1])
        if table == Table.WINDOWS and column.kind == Kind.NUMBER:
            choices.append(Role.SERVICE)
        if limits and _is_dated(column) != _is_dated(limits[0]):
            choices = [role for role in choices if role not in LIMITS]
        role = next((each for each in choices if not parts_of(each) & taken), None)
        if suspected == Role.WINDOW and limits and _is_a_later_window(column, limits[-1]):
            role = Role.WINDOW if limits[-1] in suspects else None
        if role in LIMITS:
            limits.append(column)
        taken |= parts_of(role)
        suggested[column] = role
    return suggested


def _choices(suspected: Role, opens_a_pair: bool) -> list[Role]:
    """The roles to offer, best first. Of two limits that give no hint, the first opens."""
    if suspected not in LIMITS or suspected == Role.WINDOW:
        return [suspected]
    if opens_a_pair:
        return [Role.EARLIEST, Role.LATEST]
    return [suspected, Role.LATEST, Role.EARLIEST]


def _is_a_later_window(column: Field, earlier: Field) -> bool:
    """Whether each row's window follows that in the other column, as an afternoon does."""
    if not column.kind == earlier.kind == Kind.WINDOW:
        return False
    rows = zip(earlier.value, column.value, strict=True)
    return all(
        max(_hours_in([first]), default=0) <= min(_hours_in([second]), default=24)
        for first, second in rows
    )
