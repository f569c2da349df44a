"""What a tour must obey besides visiting every stop, as the user stated it."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from attrs import evolve, field, fields, frozen

from cpsat_atsp.problem.rules.adjacency import FixedArcs, FixedEdges
from cpsat_atsp.problem.rules.goal import Goal
from cpsat_atsp.problem.rules.kind import RuleKind, Shortcut
from cpsat_atsp.problem.rules.lateness import Lateness
from cpsat_atsp.problem.rules.penalties import Penalties
from cpsat_atsp.problem.rules.precedences import Precedences
from cpsat_atsp.problem.rules.pricing import Pricing
from cpsat_atsp.problem.rules.windows import Windows

# Saved results hold checksums, so these fields keep their layout in the digest.
_DIGESTED_AS_A_LIST = ("before", "fixed", "joined")
_DIGESTED_WITHOUT_A_NAME = ("windows", "penalties")
_OF_THE_WEIGHTS = ("goal", "pricing")  # the fields that hold no rule


def _precedences(pairs: Iterable[tuple[int, int]]) -> Precedences:
    return Precedences(pairs)


def _fixed_arcs(pairs: Iterable[tuple[int, int]]) -> FixedArcs:
    return FixedArcs(pairs)


def _fixed_edges(pairs: Iterable[tuple[int, int]]) -> FixedEdges:
    return FixedEdges(pairs)


def _penalties(prices: Mapping[int, float]) -> Penalties:
    return Penalties(prices)


def _lateness(prices: Mapping[int, float]) -> Lateness:
    return Lateness(prices)


@frozen(eq=False)
class Rules:
    """Each field but the last two holds a `RuleKind`, and is empty or None if that isn't stated.

    Nothing else lists the kinds. A new field is checked, renumbered and digested like the others,
    and turns off every shortcut that its kind doesn't permit.
    """

    before: Precedences = field(factory=Precedences, converter=_precedences)
    fixed: FixedArcs = field(factory=FixedArcs, converter=_fixed_arcs)
    joined: FixedEdges = field(factory=FixedEdges, converter=_fixed_edges)
    windows: Windows | None = None
    penalties: Penalties = field(factory=Penalties, converter=_penalties)
    late: Lateness = field(factory=Lateness, converter=_lateness)
    goal: Goal | None = None
    pricing: Pricing | None = None

    @property
    def stated(self) -> dict[str, RuleKind]:
        """The kinds that hold any rule, by the names of their fields."""
        names = (each.name for each in fields(type(self)) if each.name not in _OF_THE_WEIGHTS)
        return {name: kind for name in names if (kind := getattr(self, name))}

    @property
    def kinds(self) -> list[RuleKind]:
        """The stated kinds, and last the precedences, which the others can add to."""
        others = [kind for kind in self.stated.values() if kind is not self.before]
        return [*others, self.before]

    def forbidding(self, shortcut: Shortcut) -> list[str]:
        """The titles of the stated kinds that don't permit a shortcut."""
        return [kind.title for kind in self.stated.values() if shortcut not in kind.permits()]

    def permit(self, shortcut: Shortcut) -> bool:
        return not self.forbidding(shortcut)

    @property
    def orders_stops(self) -> bool:
        """Whether it matters where in the tour a stop is, and not only what is next to it."""
        return any(kind.orders_stops for kind in self.stated.values())

    @property
    def named_stops(self) -> set[int]:
        """The stops that a rule needs, which are never optional."""
        return {stop for kind in self.stated.values() for stop in kind.named_stops()}

    def reordered(self, order: Sequence[int]) -> Self:
        """The same rules, where node k is `order[k]`."""
        assert self.goal is None and self.pricing is None, "a timetable is for one numbering"
        moved: dict[str, Any] = {name: kind.reordered(order) for name, kind in self.stated.items()}
        return evolve(self, **moved)

    def without_return(self, has_free_start: bool) -> Self:
        """The rules of an open route, on a tour whose last leg only closes it."""
        opened: dict[str, Any] = {
            name: kind.without_return(has_free_start) for name, kind in self.stated.items()
        }
        rules = evolve(self, **opened)
        # A fixed arc into the start can't be driven, which a precedence says just as well.
        into_start = tuple(pair for pair in self.fixed if pair[1] == 0)
        # A fixed edge at the start can only be driven away from it.
        from_start = tuple((0, a + b) for a, b in self.joined if 0 in (a, b))
        return evolve(rules, before=rules.before + into_start, fixed=rules.fixed + from_start)

    def digest(self) -> bytes:
        """The rules' part of an instance's checksum."""
        pairs = b", ".join(getattr(self, name).digest() for name in _DIGESTED_AS_A_LIST)
        digest = hashlib.sha256(b"[" + pairs + b"]")
        for name, kind in self.stated.items():
            if name in _DIGESTED_AS_A_LIST:
                continue
            if name not in _DIGESTED_WITHOUT_A_NAME:
                digest.update(name.encode())
            digest.update(kind.digest())
        return digest.digest()
