"""A column, key or section that a reader didn't use for the costs.

Readers hand every one of them on, with the role that its name proposes. `roles/` settles the
roles, and `rules/obeying.py` then obeys each field, refuses it or leaves it out.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

from attrs import Factory, evolve, field, frozen

from cpsat_atsp.formats.cell_kinds import Kind, kind_of
from cpsat_atsp.formats.names import counts_up
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import AS_NUMBER
from cpsat_atsp.problem.inputs.labels import distinct
from cpsat_atsp.problem.measures.units import UNITS, Unit, unit_of
from cpsat_atsp.problem.vocabulary.proposals import is_explicit, role_of
from cpsat_atsp.problem.vocabulary.roles import PENALTIES, TIMES, Role

# The reasons for a role, other than a name whose words we know.
GIVEN = "by --column"
BY_VALUES = "by its values"
BY_LAYOUT = "by its position"

_LEADING_UNIT = re.compile(r"(?i)(days|hours|minutes|seconds)[ _](?:to|until|on|at)[ _]", re.ASCII)


@frozen(eq=False, slots=False)
class Field:
    """With `stops` (rows, or names), `value` has a cell for each. Otherwise it is of the whole."""

    name: str
    value: Any
    stops: Sequence[int | str] | None = None
    lines: Sequence[int] | None = None  # of the cells, if it is a column of a table
    role: Role | None = field(default=Factory(lambda own: role_of(own.name), takes_self=True))
    unit: Unit | None = field(default=Factory(lambda own: unit_of(own.name), takes_self=True))
    owner: str = ""  # the key or sheet that holds it
    reason: str = ""  # for its role
    partner: str = ""  # of a column of pairs, the heading of the later stops

    @classmethod
    def column(cls, name: str, cells: Sequence[str], lines: Sequence[int], unit: str = "") -> Self:
        """Of a table with a row for each stop. `unit` is its cell in a row of units."""
        texts = [cell.removeprefix(AS_NUMBER) for cell in cells]
        own = unit_of(f"({unit.strip('()[]')})") if unit else None
        return cls(
            name, texts, range(len(cells)), lines, unit=own or _leading_unit(name) or unit_of(name)
        )

    @classmethod
    def of_arcs(cls, name: str) -> Self:
        """A window beside an arc could be that of either end, or of the road."""
        role = role_of(name)
        is_a_rule = role in PENALTIES or (role in TIMES and is_explicit(name))
        return cls(name, name, role=Role.OUT_OF_SCOPE if is_a_rule else None)

    @property
    def cells(self) -> Sequence[Any]:
        return [self.value] if self.stops is None else self.value

    @cached_property
    def kind(self) -> Kind | None:
        """What most of its cells look like. None if all are blank."""
        return kind_of(self.cells)

    @property
    def counts_rows(self) -> bool:
        return counts_up(self.cells)

    @property
    def is_row_index(self) -> bool:
        """Whether it is the row numbers that pandas and R write."""
        return is_unheaded(self.name) and self.counts_rows

    @property
    def is_distinct(self) -> bool:
        """Whether every row has a value, and no two the same."""
        return all(self.cells) and len(set(self.cells)) == len(self.cells)

    def taken_as(self, role: Role | None, reason: str = "") -> Self:
        return evolve(self, role=role, reason=reason)

    def place(self, cell: int) -> str:
        """Where a cell stands, for a message."""
        if self.lines:
            return f"line {self.lines[cell]}"
        return f"{self.name!r}" + (f", entry {cell + 1}" if self.stops is not None else "")


def _leading_unit(heading: str) -> Unit | None:
    """That of a heading such as 'Days to deadline' or 'Minutes on site'."""
    found = _LEADING_UNIT.match(heading)
    return UNITS[found[1].lower()] if found else None


def columns_in(
    rows: Sequence[Row], places: Sequence[int], header: Sequence[str], units: Sequence[str] = ()
) -> list[Field]:
    """The columns at these places, of a table with a row for each stop."""
    if not places:
        return []
    width = max(places) + 1
    table = [row.padded(width) for row in rows]
    lines = [row.line for row in rows]
    blanks = [""] * width
    header, units = [*header, *blanks], [*units, *blanks]
    return [
        Field.column(header[k] or unheaded(k), [cells[k] for cells in table], lines, units[k])
        for k in places
    ]


def having(fields: Iterable[Field], role: Role) -> Field | None:
    """The first field with this role."""
    return next((each for each in fields if each.role == role), None)


def labels_in(fields: Iterable[Field]) -> list[str] | None:
    """The stops' names, if one of the fields has them."""
    name = having(fields, Role.NAME)
    return distinct(list(map(str, name.value))) if name else None


def with_role(fields: Iterable[Field], chosen: Field, role: Role, reason: str = "") -> list[Field]:
    """The fields, of which one has this role from now on."""
    return [
        each.taken_as(role, each.reason or reason) if each is chosen else each for each in fields
    ]


def unheaded(column: int) -> str:
    """What a column with no heading is called, in messages and in options."""
    return f"column {column + 1}"


def is_unheaded(name: str) -> bool:
    return name.startswith("column ") and name[len("column ") :].isdecimal()
