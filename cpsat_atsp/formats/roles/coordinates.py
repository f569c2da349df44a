"""Which columns of a table hold its points."""

import re
from collections.abc import Sequence

from attrs import evolve

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import BY_LAYOUT, GIVEN, Field, having, is_unheaded
from cpsat_atsp.formats.options import column_flag
from cpsat_atsp.formats.roles.questions import question_about
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.measures.axes import axes_among
from cpsat_atsp.problem.measures.headings import (
    LATITUDE,
    LONGITUDE,
    X,
    Y,
    is_id,
    word_list,
    word_set,
)
from cpsat_atsp.problem.vocabulary.roles import AXES, Role
from cpsat_atsp.problem.vocabulary.stops import is_about_a_stop

_PLANE, _GLOBE = (Role.X, Role.Y), (Role.LAT, Role.LON)
_PARTNERS = {Role.X: Role.Y, Role.Y: Role.X, Role.LAT: Role.LON, Role.LON: Role.LAT}
_WORDS = {Role.LAT: LATITUDE, Role.LON: LONGITUDE, Role.X: X, Role.Y: Y}
_JOINED_WORDS = {
    Role.LAT: word_set("latlon latlng latlong gps"),
    Role.LON: word_set("lonlat lnglat longlat"),
    Role.X: word_set("xy"),
}
POINT_WORDS = word_set("""coord coords coordinate coordinates koordinaten position positions point
    points location locations geometry geom wkt""")
_NUMBER = r"([-+]?\d+(?:\.\d*)?)"
_PAIR = re.compile(rf"(?i)(point ?)?[(\[]? ?{_NUMBER}(?: ?[,;] ?| ){_NUMBER} ?[)\]]?")
_DEGREES = re.compile(r"[-+]?(?:1[0-7]\d|\d\d?)[.,]\d{3,}°?")


def with_axes(columns: Sequence[Field], are_needed: bool) -> list[Field]:
    """The columns, with the roles of any coordinates. One with both in a cell becomes two.

    Where they `are_needed` for the costs, a pair that may be on the globe or in the plane raises.
    """
    given = [each for each in columns if each.role in AXES]
    free = [each for each in columns if each.role is None and not each.reason]
    if len(given) == 1 and _holds_pairs(given[0]):
        return _split(columns, given[0], given[0].role or Role.X)
    if len(given) == 1:
        return _with_partner(columns, given[0], free)
    if given:
        return list(columns)
    if axes := axes_among([each.name for each in free]):
        roles = _GLOBE if axes.geographic else (*_PLANE, Role.Z)
        return _with_roles(columns, dict(zip((free[k] for k in axes.columns), roles, strict=False)))
    for column in filter(_holds_pairs, free):
        if first := _first_axis(column, are_needed):
            return _split(columns, column, first)
    return list(columns)


def axis_columns(columns: Sequence[Field]) -> list[Field]:
    """Latitude and longitude, or x, y and any z. Empty if the table has no points."""
    for roles in (_GLOBE, (*_PLANE, Role.Z)):
        found = [column for role in roles if (column := having(columns, role))]
        if len(found) > 1:
            return found
    return []


def with_axes_by_layout(columns: Sequence[Field]) -> list[Field]:
    """For `--layout points` where no heading names the axes: the last two columns of numbers."""
    numeric = _numeric(columns)
    if len(numeric) < 2:
        raise InputError("--layout points: no row has two numbers")
    last_two, others = numeric[-2:], numeric[:-2]
    is_headed = not all(is_unheaded(each.name) for each in numeric)
    are_others_ids = len(others) < 2 and all(map(_may_number_the_rows, others))
    if not are_others_ids or (is_headed and all(map(_looks_like_degrees, last_two))):
        raise question_about_axes(columns) or InputError("--layout points: no axes")
    return _with_roles(columns, dict(zip(last_two, _PLANE, strict=True)), BY_LAYOUT)


def question_about_axes(columns: Sequence[Field]) -> InputError | None:
    """A refusal that offers the likeliest two columns as coordinates, if there are two."""
    numeric = [each for each in _numeric(columns) if not each.counts_rows] or _numeric(columns)
    degrees = list(filter(_looks_like_degrees, numeric))
    if len(degrees) > 1:
        has_longitude_first = word_list(degrees[0].name)[:1] > word_list(degrees[1].name)[:1]
        roles = _GLOBE[::-1] if _passes_a_pole(degrees[0]) or has_longitude_first else _GLOBE
        return question_about(dict(zip(degrees, roles, strict=False)), can_ignore=False)
    if len(numeric) > 1:
        return question_about(dict(zip(numeric, _PLANE, strict=False)), can_ignore=False)
    return None


def note_if_degrees(axes: Sequence[Field]) -> str | None:
    """A GIS calls longitude and latitude x and y. Those of one region lie close together."""
    if axes[0].role != Role.X or axes[0].reason or not all(map(_looks_like_degrees, axes[:2])):
        return None
    x, y = (_degrees_in(axis) for axis in axes[:2])
    if max(map(abs, y)) > 90 or not max(y) - min(y) < min(map(abs, y)) / 4:
        return None
    flags = f"{column_flag(axes[0].name, Role.LON)} {column_flag(axes[1].name, Role.LAT)}"
    return (
        f"points such as ({x[0]}, {y[0]}) are taken in the plane; if they are degrees, add {flags}"
    )


def _numeric(columns: Sequence[Field]) -> list[Field]:
    free = (each for each in columns if each.role is None)
    return [each for each in free if each.kind == Kind.NUMBER]


def _may_number_the_rows(column: Field) -> bool:
    if not is_unheaded(column.name):
        return column.counts_rows or is_id(column.name) or is_about_a_stop(column.name)
    return all(map(str.isdecimal, column.value)) and column.is_distinct


def _degrees_in(column: Field) -> list[float]:
    cells = filter(_DEGREES.fullmatch, column.value)
    return [float(cell.removesuffix("°").replace(",", ".")) for cell in cells]


def _passes_a_pole(column: Field) -> bool:
    return any(abs(degrees) > 90 for degrees in _degrees_in(column))


def _looks_like_degrees(column: Field) -> bool:
    return 2 * len(_degrees_in(column)) > len(column.value)


def _with_roles(
    columns: Sequence[Field], roles: dict[Field, Role], reason: str = ""
) -> list[Field]:
    return [each.taken_as(roles[each], reason) if each in roles else each for each in columns]


def _with_partner(columns: Sequence[Field], given: Field, free: list[Field]) -> list[Field]:
    """The user has named one axis, and a heading must name the other."""
    role = _PARTNERS.get(given.role or Role.X, Role.Y)
    partners = [each for each in free if _WORDS[role].intersection(word_list(each.name))]
    if len(partners) != 1:
        raise InputError(
            f"{quoted(given.name)} is one coordinate; name the other with "
            f"--column HEADING={role.value}"
        )
    return _with_roles(columns, {partners[0]: role})


def _holds_pairs(column: Field) -> bool:
    """Whether its cells are such as (46.27, 7.25). In 46,27 the comma is a decimal mark."""
    return all(map(_PAIR.fullmatch, filter(None, column.value))) and column.kind == Kind.TEXT


def _first_axis(column: Field, is_needed: bool) -> Role | None:
    """What the first number of each pair is, by the column's heading."""
    heading = word_list(column.name)
    named = [role for word in heading for role, own in _WORDS.items() if word in own]
    if len(named) == 2 and _PARTNERS[named[0]] == named[1]:
        return named[0]
    for role, own in _JOINED_WORDS.items():
        if own.intersection(heading):
            return role
    if not POINT_WORDS.intersection(heading):
        return None
    both = _split([column], column, Role.X)
    if not all(map(_looks_like_degrees, both)):
        return Role.X
    if is_needed:
        is_well_known_text = any(cell.lower().startswith("point") for cell in column.value)
        first = Role.LON if is_well_known_text or _passes_a_pole(both[0]) else Role.LAT
        raise question_about({column: first}, can_ignore=False)
    return None


def _split(columns: Sequence[Field], column: Field, first: Role) -> list[Field]:
    pairs = [_PAIR.fullmatch(cell) for cell in column.value]
    reason = GIVEN if column.reason == GIVEN else ""
    halves = [
        evolve(
            column,
            name=f"{column.name} ({role.value})",
            value=[pair[group] if pair else "" for pair in pairs],
            role=role,
            reason=reason,
        )
        for group, role in ((2, first), (3, _PARTNERS[first]))
    ]
    at = columns.index(column)
    return [*columns[:at], *halves, *columns[at + 1 :]]
