"""What an instance consists of: a cost matrix, held as integers, and rules."""

import hashlib
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from attrs import field, frozen

from cpsat_atsp.problem.arrays import Floats, Ints, Mask, row_blocks
from cpsat_atsp.problem.extras import Extras
from cpsat_atsp.problem.rules.goal import Goal
from cpsat_atsp.problem.rules.pricing import Pricing
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.scaling import rounding_tolerance


def _read_only(array: Any) -> Any:
    if array is not None:
        array.flags.writeable = False
    return array


@frozen(eq=False, repr=False, slots=False)
class InstanceData:
    """The fields of an `Instance`, for the modules that its methods are built on."""

    name: str
    weights: Ints = field(converter=_read_only)
    allowed: Mask = field(converter=_read_only)
    labels: tuple[str, ...] | None = None
    decimals: int = 0
    unrounded: Floats | None = field(default=None, converter=_read_only)
    notes: tuple[str, ...] = ()
    extras: Extras = field(factory=Extras)
    rules: Rules | None = None

    @cached_property
    def timetable(self) -> Timetable | None:
        """The windows in ticks, for a route from node 0."""
        if not (self.rules and self.rules.windows):
            return None
        if basis := self.rules.pricing or self.rules.goal:
            # The weights are in this one's ticks. Another, on fewer arcs, could choose finer ones.
            return basis.timetable
        return self.rules.windows.timetable(self.costs, self.allowed)

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def arcs(self) -> int:
        """How many arcs exist."""
        return int(np.count_nonzero(self.allowed))

    @property
    def costs(self) -> Floats:
        """A new matrix in the user's units, with `inf` for forbidden arcs and the diagonal."""
        own = self.weights / 10.0**self.decimals if self.unrounded is None else self.unrounded
        return np.where(self.allowed, own, np.inf)

    @property
    def tolerance(self) -> float:
        """How far above the optimum a tour called optimal can be: 0 unless costs were rounded."""
        if basis := basis_of(self):
            return (basis.slack + 1) / basis.per_unit if basis.slack else 0.0
        return 0.0 if self.unrounded is None else rounding_tolerance(self.n, self.decimals)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the costs and rules: the same for every file layout, name and diagonal."""
        digest = hashlib.sha256(f"{self.n} {self.decimals}".encode())
        for rows in row_blocks(self.n):
            digest.update(self.allowed[rows].tobytes())
            digest.update(self.weights[rows].astype("<i8").tobytes())
            if self.unrounded is not None:
                digest.update(self.unrounded[rows].astype("<f8").tobytes())
        digest.update(self.rules.digest() if self.rules else b"")
        return digest.hexdigest()


AnyInstance = TypeVar("AnyInstance", bound=InstanceData)


def goal_of(instance: InstanceData) -> Goal | None:
    """The goal of a tour problem that minimises a time."""
    return instance.rules.goal if instance.rules else None


def basis_of(instance: InstanceData) -> Pricing | Goal | None:
    """What says how much a tour problem's weights are worth, where they aren't its costs alone."""
    return (instance.rules.pricing or instance.rules.goal) if instance.rules else None


def slack_of(instance: InstanceData) -> int:
    """How much more a route may truly weigh than the solver sees, since times were rounded."""
    basis = basis_of(instance)
    return basis.slack if basis else 0
