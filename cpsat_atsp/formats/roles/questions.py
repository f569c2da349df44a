"""The refusal of columns in doubt, with the options that would settle them."""

from collections.abc import Mapping

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.options import column_flag, ignore_flags
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.vocabulary.roles import COLUMN_ROLES, OF_ARCS, Role

_VALUES_SHOWN = 3
_LONGEST_VALUE = 25  # characters
_ROLES_OF_STOPS = ", ".join(role.value for role in COLUMN_ROLES if role not in OF_ARCS)


def question_about(suggested: Mapping[Field, Role | None], can_ignore: bool = True) -> InputError:
    """Show each column's values, and offer its suggested role. Where that is None, `--ignore`."""
    shown = " and ".join(map(with_some_values, suggested))
    subject = f"the column {shown} holds" if len(suggested) == 1 else f"the columns {shown} hold"
    flags = " ".join(
        column_flag(each.name, role) if role else ignore_flags([each.name])
        for each, role in suggested.items()
    )
    lines = [f"can't tell what {subject}", f"  if this is right, add {flags}"]
    if can_ignore:
        lines.append(f"  to go on without, add {ignore_flags(each.name for each in suggested)}")
    lines.append(f"  the roles are {_ROLES_OF_STOPS}")
    return InputError("\n".join(lines))


def with_some_values(column: Field) -> str:
    """Its heading, and its first few values in brackets."""
    values = list(dict.fromkeys(str(cell) for cell in column.value if not is_blank(cell)))
    shown = [quoted(value, _LONGEST_VALUE).strip("'") for value in values[:_VALUES_SHOWN]]
    if len(values) > _VALUES_SHOWN:
        shown.append("...")
    return f"{quoted(column.name)} ({', '.join(shown)})"
