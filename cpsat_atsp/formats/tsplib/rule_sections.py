"""The keywords and sections that LKH-3 and VRPLIB add, as fields."""

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.fields import Field
from cpsat_atsp.formats.tsplib.syntax import Scanner
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import TIMES, Role

_TRIMMINGS = ("COMMENT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "EDGE_DATA_FORMAT")
_PICKUPS = "PICKUP_AND_DELIVERY_SECTION"


def keyword_fields(keyword: str, value: str) -> list[Field]:
    """Any other text after a word is the rest of a comment."""
    if keyword in _TRIMMINGS or (keyword == "SCALE" and value == "1"):
        return []
    first = (value.split() or [""])[0]
    field = Field(keyword, first, unit=None)
    if not first[:1].isdecimal():
        return [evolve(field, role=None)]
    own = {"DISTANCE": Role.LONGEST_ROUTE, "SCALE": Role.OUT_OF_SCOPE}
    return [evolve(field, role=own.get(keyword, field.role))]


def section_fields(scanner: Scanner, keyword: str, n: int) -> list[Field]:
    role = role_of(keyword)
    values, found = scanner.numbers(7 * n + (role == Role.PAIRS) * n * n + 1)
    if keyword == _PICKUPS:
        return _pickups(_by_node(values, found, n, 6), n)
    if role in (Role.DEPOT, Role.PAIRS):
        nodes = values[:-1] if found and values[-1] == -1 else values
        if not np.isin(nodes, np.arange(1, n + 1)).all() or (role == Role.PAIRS and len(nodes) % 2):
            raise InputError(f"expected nodes from 1 to {n}, and then -1")
        stops = nodes.astype(int) - 1
        return [Field(keyword, (stops if role == Role.DEPOT else stops.reshape(-1, 2)).tolist())]
    if role in TIMES or role in (Role.DEMAND, Role.PENALTY):
        table = _by_node(values, found, n, 2 if role == Role.WINDOW else 1)
        cells = table if role == Role.WINDOW else table[:, 0]
        return [Field(keyword, cells.tolist(), range(n), unit=None)]
    return [Field(keyword, keyword, role=role and Role.OUT_OF_SCOPE)]


def _by_node(values: Floats, found: int, n: int, width: int) -> Floats:
    if n and found == n * (1 + width) + 1 and values[-1] == -1:
        values, found = values[:-1], found - 1
    if n and found == n * (1 + width):
        table = values.reshape(n, 1 + width)
        table = table[np.argsort(table[:, 0])]
        if any(np.array_equal(table[:, 0], np.arange(n) + first) for first in (0, 1)):
            return table[:, 1:]
    raise InputError(f"after DIMENSION, it needs a line for each node: its number and {width} more")


def _pickups(table: Floats, n: int) -> list[Field]:
    """Each node's demand, earliest, latest, service, pickup and delivery. 0 is none."""
    if not np.isin(table[:, 4:], np.arange(n + 1)).all():
        raise InputError(f"a pickup or delivery is a node from 1 to {n}, or 0")
    siblings = list(enumerate(table[:, 4:].astype(int).tolist()))
    pairs = [(pickup - 1, node) for node, (pickup, _) in siblings if pickup]
    pairs += [(node, delivery - 1) for node, (_, delivery) in siblings if delivery]
    windows = table[:, 1:3].tolist() if table[:, 1:3].any() else [None] * n
    columns = {
        "demand": table[:, 0].tolist(),
        "time windows": windows,
        "service": [stay or None for stay in table[:, 3].tolist()],
    }
    fields = [Field(name, cells, range(n), owner=_PICKUPS) for name, cells in columns.items()]
    return [Field(_PICKUPS, pairs), *fields]
