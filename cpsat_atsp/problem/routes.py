"""Routes with a chosen start, a chosen end or no return leg, each solved as a tour."""

import operator
from collections.abc import Sequence
from typing import Self

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.instance import Instance, reordered, stop_name
from cpsat_atsp.problem.labels import folded
from cpsat_atsp.problem.tours import starting_at

Stop = int | str


def find_stop(instance: Instance, stop: Stop) -> int:
    """An integer is a row index. Text is a name or, failing that, a number from 1."""
    if not isinstance(stop, str):
        if not 0 <= operator.index(stop) < instance.n:
            raise InputError(f"there is no node {stop}: nodes are 0 to {instance.n - 1}")
        return operator.index(stop)
    labels = instance.labels or ()
    if stop in labels:
        return labels.index(stop)
    alike = [node for node, label in enumerate(labels) if folded(label) == folded(stop)]
    if len(alike) == 1:
        return alike[0]
    if stop.strip().isdecimal() and len(stop) < 20 and 1 <= int(stop) <= instance.n:
        return int(stop) - 1
    names = f"a name such as {quoted(labels[0])}, or " if labels else ""
    raise InputError(
        f"there is no stop {quoted(stop)}: give {names}a number from 1 to {instance.n}"
    )


@frozen
class Route:
    """What the user asked for. `start` is None when the route may start anywhere."""

    instance: Instance
    start: int | None
    end: int | None
    open: bool

    @classmethod
    def of(
        cls, instance: Instance, start: Stop | None, end: Stop | None, open: bool, any_start: bool
    ) -> Self:
        if ends := instance.extras.ends:  # the user's own choices come before the file's
            if start is None and not any_start:
                start, any_start = ends.start, ends.start is None
            if end is None and not open and ends.start != ends.end:
                end, open = ends.end, True
        if any_start and start is not None:
            raise InputError("give a start or let the route start anywhere, not both")
        first = None if any_start else 0 if start is None else find_stop(instance, start)
        last = None if end is None else find_stop(instance, end)
        if last is not None and last == first:
            if open and instance.n > 1:
                raise InputError(
                    f"an open route can't both start and end at {stop_name(instance, last)}; "
                    "choose another start with --start, or leave it free with --any-start"
                )
            return cls(instance, first, None, open)
        return cls(instance, first, last, open or any_start or last is not None)

    @property
    def _order(self) -> list[int]:
        """The user's node behind each node of the tour problem."""
        first = self.start or 0
        others = [node for node in range(self.instance.n) if node != first]
        return [0, first, *others] if self.start is None else [first, *others]

    def as_tour_problem(self) -> Instance:
        """The start is the depot, and an open route returns to it for nothing.

        A free start gets a depot of its own, which is left for nothing too.
        """
        if self.start == 0 and not self.open:
            return self.instance
        order = self._order
        problem = reordered(self.instance, order)
        if not self.open:
            return problem
        weights, allowed = problem.weights.copy(), problem.allowed.copy()
        unrounded = None if problem.unrounded is None else problem.unrounded.copy()
        allowed[:, 0] = True if self.end is None else np.equal(order, self.end)
        if self.start is None:
            allowed[0] = True
            problem = evolve(problem, labels=("the start", *(problem.labels or ())[1:]))
        allowed[0, 0] = False
        for costs in (weights, unrounded):
            if costs is not None:
                costs[:, 0] = 0
                if self.start is None:
                    costs[0] = 0
        return evolve(problem, weights=weights, allowed=allowed, unrounded=unrounded)

    def to_user(self, tour: Sequence[int]) -> list[int]:
        order = self._order
        return [order[node] for node in tour if node or self.start is not None]

    def from_user(self, stops: Sequence[Stop]) -> list[int]:
        """A user's own tour, checked against what was asked, as a tour of the tour problem."""
        nodes = [find_stop(self.instance, stop) for stop in stops]
        if len(nodes) > 1 and nodes[0] == nodes[-1]:
            nodes.pop()
        visits = np.bincount(np.array(nodes, np.int64), minlength=self.instance.n)
        if (visits != 1).any():
            node = int(np.flatnonzero(visits != 1)[0])
            raise InputError(
                f"a tour visits each of the {self.instance.n} stops once, and this one visits "
                f"{stop_name(self.instance, node)} {visits[node]} times"
            )
        if self.start is not None:
            nodes = starting_at(nodes, self.start)
        if self.end is not None and nodes[-1] != self.end:
            raise InputError(f"the tour doesn't end at {stop_name(self.instance, self.end)}")
        self.instance.tour_cost(nodes, open=self.open)
        places = {node: place for place, node in enumerate(self._order)}
        return [0] * (self.start is None) + [places[node] for node in nodes]


def as_posed(instance: Instance) -> Instance:
    """The tour problem behind the route that its file asks for, if it asks for one."""
    if instance.extras.ends is None:
        return instance
    return Route.of(instance, None, None, False, False).as_tour_problem()
