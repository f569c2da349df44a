"""The refusal of columns in doubt, with the options that would settle them."""

from collections.abc import Mapping
from typing import TypeAlias

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import column_flag, ignore_flags
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.vocabulary.roles import COLUMN_ROLES, OF_ARCS, Role

Suggestion: TypeAlias = Mapping[Field, Role | None]  # None is to ignore the column

_VALUES_SHOWN = 3
_LONGEST_VALUE = 25  # characters
_ROLES_OF_STOPS = ", ".join(role.value for role in COLUMN_ROLES if role not in OF_ARCS)


def question_about(suggested: Suggestion, can_ignore: bool = True) -> InputError:
    """Show each column's values, and offer its suggested role."""
    return question_with({"this is right": suggested}, can_ignore)


def question_with(readings: Mapping[str, Suggestion], can_ignore: bool = True) -> InputError:
    """The same for several readings of the same columns, each under what it assumes."""
    columns = list(next(iter(readings.values())))
    shown = " and ".join(map(with_some_values, columns))
    subject = f"the column {shown} holds" if len(columns) == 1 else f"the columns {shown} hold"
    lines = [f"can't tell what {subject}"]
    lines += [f"  if {assumed}, add {_flags(each)}" for assumed, each in readings.items()]
    if can_ignore:
        lines.append(f"  to go on without, add {ignore_flags(each.name for each in columns)}")
    lines.append(f"  the roles for --column (columns=) are {_ROLES_OF_STOPS}")
    return InputError("\n".join(lines))


def _flags(suggested: Suggestion) -> str:
    return " ".join(
        column_flag(each.name, role) if role else ignore_flags([each.name])
        for each, role in suggested.items()
    )


def with_some_values(column: Field) -> str:
    """Its heading, and its first few values in brackets."""
    values = list(dict.fromkeys(str(cell) for cell in column.value if not is_blank(cell)))
    shown = [quoted(value, _LONGEST_VALUE).strip("'") for value in values[:_VALUES_SHOWN]]
    if len(values) > _VALUES_SHOWN:
        shown.append("...")
    return f"{quoted(column.name)} ({', '.join(shown)})"
