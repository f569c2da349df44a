"""The line or two that say how the input was read."""

from collections.abc import Container

from attrs import define, field

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.parsed import PLAIN_MATRIX
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.problem.errors import counted, quoted
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.units import Unit, is_known
from cpsat_atsp.problem.vocabulary.roles import Role

_MOST_LISTED = 30


@define
class Account:
    """What was decided while reading. Each phrase completes a sentence of `lines`."""

    costs: str
    stops: str = ""
    times: str = ""
    _uses: list[str] = field(factory=list)
    _carried: list[str] = field(factory=list)
    _left_out: list[str] = field(factory=list)

    def record(self, statement: Statement, unused: list[Field], carried: Container[str]) -> None:
        """Take note of a table, whose `unused` fields state no rule."""
        used = [each for each in statement.fields if each not in unused]
        uses = [_use_of(each) for each in used if not all(map(is_blank, each.cells))]
        if uses:
            prefix = f"in {statement.title}, " * bool(statement.title)
            self._uses.append(prefix + _listed(uses))
        names = [each.name for each in unused]
        self._carried += [quoted(name) for name in names if name in carried]
        self._left_out += [quoted(name) for name in names if name not in carried]

    def leave_out(self, name: str) -> None:
        self._left_out.append(name)

    def is_plain(self, instance: Instance) -> bool:
        """Whether the input is a matrix and nothing else, so that nothing had to be decided."""
        has_more = self.stops or self.times or self._uses or self._carried or self._left_out
        return self.costs == PLAIN_MATRIX and not (has_more or instance.extras.unit)

    def lines(self, instance: Instance) -> list[str]:
        stops = " ".join(filter(None, [f"read {counted(instance.n, 'stop')}", self.stops]))
        overview = [stops, f"the costs are {self.costs}, {in_unit(instance.extras.unit)}"]
        if self.times:
            overview.append(f"the travel times are {self.times}")
        columns = list(self._uses)
        if self._carried:
            columns.append(
                f"left out of the plan but carried to --tour-out: {_listed(self._carried)}"
            )
        if self._left_out:
            columns.append(f"left out: {_listed(self._left_out)}")
        return ["; ".join(line) for line in (overview, columns) if line]


def in_unit(unit: Unit | None) -> str:
    if unit is None:
        return "with no unit"
    if is_known(unit) or unit.dimension not in ("time", "length"):
        return f"in {unit.name}"
    return f"as {unit.name} with no unit"


def _use_of(field: Field) -> str:
    assert field.role
    reason = f" ({field.reason})" * bool(field.reason)
    if field.partner:
        return f"each {quoted(field.name)} comes before its {quoted(field.partner)}{reason}"
    if field.stops is None or field.role == Role.OUT_OF_SCOPE:
        return f"{quoted(field.name)} is obeyed"
    return f"{quoted(field.name)} is {field.role.value}{reason}"


def _listed(items: list[str]) -> str:
    items = list(dict.fromkeys(items))
    more = f" and {len(items) - _MOST_LISTED} more" * (len(items) > _MOST_LISTED)
    return ", ".join(items[:_MOST_LISTED]) + more
