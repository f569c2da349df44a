"""What the user can say about the input, and how advice spells those options."""

import codecs
import shlex
from collections.abc import Iterable, Mapping
from typing import Any, Self

from attrs import evolve, field, frozen

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.clock_times import TIME_UNITS
from cpsat_atsp.problem.measures.speeds import Speed
from cpsat_atsp.problem.vocabulary.roles import COLUMN_ROLES, Role

LAYOUTS = ("matrix", "arcs", "points")
NAMES = ("both", "rows", "columns", "none")
DECIMALS = (".", ",")
METRICS = ("euclidean", "manhattan", "chebyshev")
ROLE_NAMES = tuple(role.value for role in COLUMN_ROLES)
_CHOICES = {
    "layout": LAYOUTS,
    "names": NAMES,
    "decimal": DECIMALS,
    "metric": METRICS,
    "time_unit": TIME_UNITS,
}


def _as_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names or ()))


def _as_tables(tables: Any) -> tuple[Any, ...]:
    if tables is None:
        return ()
    return tuple(tables) if isinstance(tables, list | tuple) else (tables,)


def _as_roles(columns: Mapping[Any, Any] | None) -> dict[str, Role]:
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns takes a dict of headings and roles, not {quoted(columns)}")
    roles = {}
    for heading, role in (columns or {}).items():
        name = role.value if isinstance(role, Role) else folded(str(role)).replace("_", "-")
        if name not in ROLE_NAMES:
            raise InputError(
                f"--column: {quoted(role)} is no role; the roles are {', '.join(ROLE_NAMES)}"
            )
        roles[str(heading)] = Role(name)
    return roles


def _as_speed(speed: object) -> Speed | None:
    return speed if isinstance(speed, Speed | None) else Speed.of(speed)


@frozen(kw_only=True, eq=False)
class ReadOptions:
    """The keywords of `read_instance`, and the command's options that bear on reading."""

    layout: str | None = None
    names: str | None = None
    decimal: str | None = None
    key: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    by_position: bool = False
    directed: bool = False
    undirected: bool = False
    revisit: bool = False
    missing: float | str | None = None
    transpose: bool = False
    ignore: tuple[str, ...] = field(default=(), converter=_as_names)
    columns: dict[str, Role] = field(factory=dict, converter=_as_roles)
    time_unit: str | None = None
    speed: Speed | None = field(default=None, converter=_as_speed)
    metric: str | None = None
    # Further tables, each a path or a frame.
    stops: Any = None
    times: Any = None
    windows: tuple[Any, ...] = field(default=(), converter=_as_tables)
    precedences: tuple[Any, ...] = field(default=(), converter=_as_tables)
    penalties: tuple[Any, ...] = field(default=(), converter=_as_tables)
    # These are the command's alone.
    before: tuple[Any, ...] = field(default=(), converter=_as_tables)
    fix: tuple[Any, ...] = field(default=(), converter=_as_tables)
    start: str | None = None
    end: str | None = None
    explain_plain_files: bool = False  # say how it was read even if nothing had to be decided
    # The entries of `ignore` and `columns` that have matched a name. Copies share the set.
    matched: set[str] = field(factory=set)

    def on_trial(self) -> Self:
        """A copy for trying a reading that may be given up, so its matches don't count."""
        return evolve(self, matched=set())

    def ignores(self, *names: str) -> bool:
        """Whether `--ignore` names one of these."""
        found = [each for each in self.ignore if folded(each) in map(folded, names)]
        self.matched.update(found)
        return bool(found)

    def role_given(self, heading: str) -> Role | None:
        """The role that `--column` gives to a heading."""
        for given, role in self.columns.items():
            if folded(given) == folded(heading):
                self.matched.add(given)
                return role
        return None

    def mentions(self, heading: str) -> bool:
        """Whether `--column` or `--ignore` says what to do with a heading."""
        return self.role_given(heading) is not None or self.ignores(heading)

    @property
    def missing_number(self) -> float | None:
        try:
            return float(str(self.missing).replace(",", "."))
        except ValueError:
            return None

    @property
    def missing_text(self) -> str | None:
        is_text = self.missing is not None and self.missing_number is None
        return folded(str(self.missing)) if is_text else None

    def __attrs_post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}")
        if self.directed and self.undirected:
            raise InputError("give --directed or --undirected, not both")
        if self.speed and self.times is not None:
            raise InputError("give --speed or --times, not both")
        try:
            codecs.lookup(self.encoding or "utf-8")
            b" ".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {quoted(self.encoding)}") from None


def flag(option: str, value: str) -> str:
    """An option with its whole value, ready to paste into a shell."""
    value = " ".join(value.split())
    return f"{option}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def ignore_flags(names: Iterable[str]) -> str:
    return " ".join(flag("--ignore", name) for name in dict.fromkeys(names))


def column_flag(heading: str, role: Role) -> str:
    return flag("--column", f"{heading}={role.value}")
