"""The rule that a heading proposes.

It proposes one only if we know all of its words, or if one of them can mean nothing else.
"""

import re
from functools import lru_cache
from typing import Self

from attrs import frozen

from cpsat_atsp.problem.measures.headings import word_list, words
from cpsat_atsp.problem.measures.units import UNITS
from cpsat_atsp.problem.vocabulary import rule_words as known
from cpsat_atsp.problem.vocabulary.roles import STAYS, Role
from cpsat_atsp.problem.vocabulary.stops import END, OF_PAIRS, STOP

_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
_DIRECTIONS = known.FROM | known.TO
_TIME_WORDS = known.DUE.union(*known.TIME_ROLES.values())
_SURE_LIMITS = known.SURELY_EARLIEST | known.SURELY_LATEST | known.DUE
_EXPLICIT = _SURE_LIMITS | known.WINDOW | known.SERVICE | known.PROCESSING | {"hours"}


@frozen
class _Heading:
    """A heading's words, without any in brackets."""

    in_order: tuple[str, ...]
    every: frozenset[str]
    telling: frozenset[str]  # those that are no filler and no unit

    @classmethod
    def of(cls, text: str) -> Self:
        in_order = word_list(_BRACKETED.sub(" ", text))
        every = frozenset(in_order)
        return cls(in_order, every, every.difference(known.FILLERS, UNITS))

    @property
    def speaks_of_time(self) -> bool:
        return bool(self.every & (known.TIME | known.WINDOW | known.SERVICE))


@lru_cache(maxsize=1024)
def role_of(heading: str, beside_times: bool = False) -> Role | None:
    """The rule that a heading states. 'Service area' and 'Time to produce' state none.

    A bare 'from' or 'to' is a limit only `beside_times`, where it can't be the end of an arc.
    """
    own = _Heading.of(heading)
    return (
        _role_of_a_phrase(own)
        or _role_that_is_no_time(own)
        or _limit_by_a_sure_word(own)
        or _time_by_all_words(own, beside_times)
    )


def _role_of_a_phrase(heading: _Heading) -> Role | None:
    """The role of words that mean something only together, such as 'not before'."""
    every, telling = heading.every, heading.telling
    if every >= {"pickups", "deliveries"} or every >= {"pickup", "delivery"}:
        return Role.PAIRS
    if "vehicle" in every and telling and telling <= {"count", "num", "number", "n"}:
        return Role.VEHICLES
    if every & known.LATENESS and every & known.PENALTY:
        return Role.LATE_PENALTY
    if telling == {"not", "before"}:
        return Role.EARLIEST
    if telling == {"not", "after"}:
        return Role.LATEST
    if "time" in every and telling in ({"run"}, {"production"}):
        return Role.PROCESSING
    if "hours" in every and every & known.KINDS_OF_HOURS and telling <= known.KINDS_OF_HOURS:
        return Role.WINDOW
    if telling & known.WINDOW and every & {"min", "max"} and telling - known.WINDOW <= {"max"}:
        return Role.LATEST if "max" in telling else Role.EARLIEST
    return Role.LONGEST_ROUTE if _limits_the_route(heading) else None


def _limits_the_route(heading: _Heading) -> bool:
    """Such as 'max distance' and 'max time', but not 'max time at stop'."""
    if "max" not in heading.telling or heading.every & {"stop", "job", "visit"}:
        return False
    others = heading.telling - {"max"}
    return others <= known.LENGTHS_OF_A_ROUTE and (bool(others) or "time" in heading.every)


def _role_that_is_no_time(heading: _Heading) -> Role | None:
    if heading.every & known.DATE:  # as in 'Required date'
        return None
    for role, own in known.OTHER_ROLES.items():
        if role in (Role.DEPOT, Role.DEMAND) and heading.speaks_of_time:
            continue  # as in 'Depot window' and 'Load time'
        if heading.every & own and heading.telling - own <= known.BESIDE_OTHER_ROLES:
            return role
    return None


def _limit_by_a_sure_word(heading: _Heading) -> Role | None:
    """The limit that a word such as 'deadline' states, whatever words we don't know."""
    telling = heading.telling
    if telling & known.FINISHED and telling & (known.DUE | {"by"}):
        return Role.FINISH
    if telling & known.SURELY_DUE and not telling & (known.SURELY_EARLIEST | known.SURELY_LATEST):
        return Role.LATEST if telling & known.OPENS else Role.DUE
    is_of_the_end = bool(telling & (known.FINISHED | END))
    if telling & (known.OF_THE_PAST | known.OF_AMOUNTS) and not is_of_the_end:
        return None  # 'latest' also means 'most recent'
    if telling & known.SURELY_EARLIEST:
        return Role.OUT_OF_SCOPE if is_of_the_end else Role.EARLIEST
    if telling & known.SURELY_LATEST:
        return Role.FINISH if is_of_the_end else Role.LATEST
    return None


def _time_by_all_words(heading: _Heading, beside_times: bool) -> Role | None:
    """The time that a heading states if it has no word but those for times."""
    telling = heading.telling
    if not telling:
        return _role_of_fillers_alone(heading.every)
    if not telling <= _TIME_WORDS or _measures_lateness(heading):
        return None
    roles = [role for role, own in known.TIME_ROLES.items() if telling & own]
    if telling & known.DUE:
        return Role.LATEST if Role.EARLIEST in roles else Role.DUE
    if telling & _DIRECTIONS:
        is_of_times = beside_times or heading.speaks_of_time
        if not (is_of_times and _ends_with_its_direction(heading)):
            return None
    if roles[:2] == [Role.EARLIEST, Role.LATEST]:
        return Role.WINDOW
    if roles[0] in STAYS and heading.every & known.DATE:  # as in 'Service date'
        return Role.DATE
    return roles[0]


def _role_of_fillers_alone(every: frozenset[str]) -> Role | None:
    """'Delivery date' and 'Time at stop' have no other words."""
    if every & {"date", "day"} and every <= {"date", "day", "delivery", "visit"}:
        return Role.DATE
    if "time" in every and every & {"stop", "visit", "site"}:
        return Role.SERVICE
    return None


def _measures_lateness(heading: _Heading) -> bool:
    """'Days late' is no limit, as 'late (days)' is."""
    return heading.in_order[0] in UNITS and heading.in_order[-1] in ("late", "early")


def _ends_with_its_direction(heading: _Heading) -> bool:
    """'Time to' and 'to time' are limits, and 'time to customer' is none."""
    last = max(k for k, word in enumerate(heading.in_order) if word in _DIRECTIONS)
    following = set(heading.in_order[last + 1 :])
    return following <= known.TIME | known.WINDOW | UNITS.keys()


def is_explicit(heading: str) -> bool:
    """Whether it can only be a rule, unlike 'start', 'open' or 'duration'."""
    return bool(words(heading) & _EXPLICIT)


def is_known_heading(heading: str) -> bool:
    """Whether a table of stops may well have it. 'Order 7' is a name."""
    has_a_word = bool(words(heading) & (STOP | OF_PAIRS)) and not re.search(r"\d", heading)
    return has_a_word or role_of(heading, beside_times=True) is not None
