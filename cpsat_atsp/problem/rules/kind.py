"""What every kind of rule offers, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Flag, auto
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timetable import Timetable

Pairs = tuple[tuple[int, int], ...]
Namer = Callable[[int], str]


class Trip(NamedTuple):
    """A closed tour from node 0, with the user's names, and the user's costs along any path."""

    stops: Sequence[int]
    name: Namer
    costs_along: Callable[[Sequence[int]], Floats]


class Row(NamedTuple):
    """`name` and `nodes` are for model files, and `text` is the rule in words."""

    constraint: Any
    name: str
    nodes: tuple[int, ...]
    text: str


class Variables(Protocol):
    """A model's, as `formulations.rule_rows.RuleVariables` describes them."""

    x: Mapping[tuple[int, int], Any]
    n: int
    name: Namer
    timetable: Timetable | None
    known: Propagation | None

    def heads(self, tail: int) -> list[int]: ...

    def new_switch(self, name: str) -> Any: ...

    @property
    def order(self) -> Any: ...

    @property
    def starts(self) -> list[Any]: ...

    @property
    def start_limits(self) -> tuple[Ints, Ints]: ...


class Shortcut(Flag):
    """What the solver may do only if every stated kind of rule permits it."""

    NONE = 0
    # Visit stops with equal costs in the order of their numbers.
    TWINS = auto()
    # Do so where the propagated windows and precedences don't tell them apart either.
    ORDERED_TWINS = auto()
    # Of two paths through the same stops to the same end, drop the dearer and later one.
    LABELS = auto()
    # Settle a core or a node with CP-SAT, whose model has the kind's `rows` and nothing else of it.
    CP_SAT = auto()
    # Take any formulation with those rows, and the arcs' costs as its objective, for the problem.
    FORMULATIONS = auto()
    # Write a certificate, whose checker must know the kind.
    CERTIFICATE = auto()
    # Propagate the kind, and take its other shortcuts, although some stops may be left out.
    SKIPPED_STOPS = auto()


class RuleKind(ABC):
    """All the rules of one kind. They take tours away or charge for them, and make none cheaper.

    The abstract methods are enough for a right answer: the tree then branches until the checker
    passes a tour. The other methods make the search quicker, and their defaults are safe.
    """

    title: ClassVar[str]  # for messages, such as "time windows"
    orders_stops: ClassVar[bool] = True  # False if only a stop's neighbours matter

    @abstractmethod
    def violations(self, trip: Trip) -> Iterator[str]:
        """Each rule that the trip breaks, in words. This shares no code with what finds tours."""
        raise NotImplementedError

    @abstractmethod
    def reordered(self, order: Sequence[int]) -> Self:
        """The same rules, where node k is `order[k]`."""
        raise NotImplementedError

    @abstractmethod
    def without_return(self, has_free_start: bool) -> Self:
        """The rules of an open route, on a tour whose last leg only closes it.

        With a free start, node 0 is none of the user's stops, and the first leg is unreal too.
        """
        raise NotImplementedError

    @abstractmethod
    def digest(self) -> bytes:
        """Bytes that differ whenever the rules do, for the instance's checksum."""
        raise NotImplementedError

    def permits(self) -> Shortcut:
        """The shortcuts that are known to keep a best tour under these rules."""
        return Shortcut.NONE

    def named_stops(self) -> set[int]:
        """The stops that these rules need, which can't be optional."""
        return set()

    def propagate(self, found: Propagation) -> None:
        """Draw one round of conclusions. It raises `ImpossibleError` if no tour is left."""
        return

    def rows(self, model: Variables) -> Iterator[Row]:
        """The rows that the model's arcs and domains don't imply."""
        return iter(())


def places_in(order: Sequence[int]) -> dict[int, int]:
    """Each node's new number. Of a node that is there twice, the later one has the rules."""
    return {node: place for place, node in enumerate(order)}


def as_array(pairs: Pairs) -> Ints:
    """The first stops, and the second."""
    return np.array(pairs, np.int64).reshape(-1, 2).T
