"""The names that have moved to `problem/vocabulary/`."""

from cpsat_atsp.problem.vocabulary.proposals import is_explicit, role_of
from cpsat_atsp.problem.vocabulary.roles import (
    AXES,
    COLUMN_ROLES,
    FOR_FLEETS,
    LIMITS,
    STAYS,
    TIMES,
    Role,
)
from cpsat_atsp.problem.vocabulary.stops import EARLIER, END, LATER, START

__all__ = [
    "AXES",
    "COLUMN_ROLES",
    "EARLIER",
    "END",
    "FOR_FLEETS",
    "LATER",
    "LIMITS",
    "START",
    "STAYS",
    "TIMES",
    "Role",
    "is_explicit",
    "role_of",
]
