"""The columns that are no rules: text for the route's file, and points for its map."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.roles.coordinates import axis_columns
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.vocabulary.roles import Role


def carried_columns(fields: Sequence[Field], n: int) -> dict[str, tuple[str, ...]]:
    """Each column but the names, with its text for each of `n` stops. Their stops are nodes."""
    carried: dict[str, tuple[str, ...]] = {}
    for field in fields:
        is_the_users_own = field.lines is not None or field.role is None
        if field.stops is not None and field.role != Role.NAME and is_the_users_own:
            heading = field.name
            while heading in carried:
                heading += " (again)"
            carried[heading] = _texts(field, n)
    return carried


def _texts(field: Field, n: int) -> tuple[str, ...]:
    """Each stop's text. Where several rows are about one stop, theirs are joined."""
    if field.lines and field.stops == range(n):  # a table's column, with a row for each
        return tuple(field.value)
    by_stop: list[dict[str, None]] = [{} for _ in range(n)]
    for node, cell in zip(field.stops or (), field.value, strict=True):
        by_stop[int(node)][cell_text(cell)] = None
    return tuple("; ".join(filter(None, texts)) for texts in by_stop)


def points_in(fields: Sequence[Field], n: int) -> Points | None:
    """The points of a map, if the table gives every stop a sound one."""
    axes = axis_columns(fields)[:2]
    with suppress(ValueError):
        cells = [[text.rstrip("°").replace(",", ".") for text in _texts(each, n)] for each in axes]
        if (
            axes
            and not (points := Points(np.array(cells, float).T, axes[0].role == Role.LAT)).fault()
        ):
            return points
    return None


def with_columns(instance: Instance, fields: Sequence[Field]) -> Instance:
    """The instance with a table's columns, and with its points if it has none yet."""
    extras = instance.extras
    carried = {**extras.carried, **carried_columns(fields, instance.n)}
    points = extras.points or points_in(fields, instance.n)
    return evolve(instance, extras=evolve(extras, carried=carried, points=points))
