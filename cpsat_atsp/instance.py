"""The problem: a cost matrix, held as integers."""

import hashlib
import math
import operator
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from attrs import evolve, field, frozen

from cpsat_atsp.arrays import Floats, Ints, Mask, row_blocks
from cpsat_atsp.errors import InputError, counted
from cpsat_atsp.labels import distinct, refuse_repeats
from cpsat_atsp.matrices import as_floats, from_frame, is_frame
from cpsat_atsp.scaling import scale_costs


def _read_only(array: Any) -> Any:
    if array is not None:
        array.flags.writeable = False
    return array


@frozen(eq=False, repr=False, slots=False)
class Instance:
    """An ATSP instance. Make one with `Instance.from_matrix` or `read_instance`.

    `weights` are the costs times `10**decimals`, and 0 wherever `allowed` is false.
    `unrounded` holds the user's own costs when no power of ten makes integers of them.
    """

    name: str
    weights: Ints = field(converter=_read_only)
    allowed: Mask = field(converter=_read_only)
    labels: tuple[str, ...] | None = None
    decimals: int = 0
    unrounded: Floats | None = field(default=None, converter=_read_only)
    notes: tuple[str, ...] = ()

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        name: str = "matrix",
        labels: Sequence[str] | None = None,
        by_position: bool = False,
    ) -> Self:
        """Copy nested lists, a NumPy array or a pandas frame, with rows as origins.

        `None`, NaN and `inf` forbid an arc. The diagonal is ignored.
        """
        costs, own = (
            from_frame(matrix, by_position) if is_frame(matrix) else (as_floats(matrix), None)
        )
        if labels is not None:
            if len(labels) != len(costs):
                raise InputError(f"{counted(len(labels), 'label')} for {len(costs)} nodes")
            own = [str(label) for label in labels]
            own = distinct(own) if by_position else own
        return cls._adopt(costs, name, own)

    @classmethod
    def _adopt(
        cls, costs: Floats, name: str, labels: Sequence[str] | None, notes: Sequence[str] = ()
    ) -> Self:
        """Take over `costs`, without the copy that `from_matrix` makes."""
        n = len(costs)
        if labels is not None:
            refuse_repeats(labels)
        np.fill_diagonal(costs, np.nan)
        allowed = np.isfinite(costs)
        if np.fmin.reduce(costs, axis=None) == -np.inf:
            i, j = np.argwhere(costs == -np.inf)[0]
            raise InputError(f"row {i + 1}, column {j + 1}: a cost can't be minus infinity")
        costs[~allowed] = 0
        scaled = scale_costs(costs)
        notes = list(notes)
        if forbidden := n * (n - 1) - np.count_nonzero(allowed):
            notes.append(
                f"{counted(int(forbidden), 'arc')} without a finite cost taken as forbidden"
            )
        if not scaled.exact:
            notes.append(
                f"costs rounded to {scaled.decimals} decimals for the solver, so a proof holds "
                f"to within {_tolerance(n, scaled.decimals):.2g}"
            )
        names = None if labels is None else tuple(labels)
        unrounded = None if scaled.exact else costs
        return cls(name, scaled.weights, allowed, names, scaled.decimals, unrounded, tuple(notes))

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
        return 0.0 if self.unrounded is None else _tolerance(self.n, self.decimals)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the costs alone: the same for every file layout, name and diagonal."""
        digest = hashlib.sha256(f"{self.n} {self.decimals}".encode())
        for rows in row_blocks(self.n):
            digest.update(self.allowed[rows].tobytes())
            digest.update(self.weights[rows].astype("<i8").tobytes())
            if self.unrounded is not None:
                digest.update(self.unrounded[rows].astype("<f8").tobytes())
        return digest.hexdigest()

    def tour_cost(self, tour: Sequence[int] | None, *, open: bool = False) -> float:
        """The cost in the user's units of visiting every node in this order.

        With `open` there is no return leg. Raises `InputError` if it is no tour.
        """
        return self._path_cost(self._stops(tour, open))

    def _stops(self, tour: Sequence[int] | None, open: bool = False) -> list[int]:
        """A checked tour as a path: the first stop again at the end, unless it is open."""
        try:
            stops = [] if tour is None else [operator.index(node) for node in tour]
        except TypeError:
            stops = []
        if sorted(stops) != list(range(self.n)):
            raise InputError(f"a tour must hold each of the nodes 0 to {self.n - 1} once")
        if not open and self.n > 1:
            stops.append(stops[0])
        exists = self.allowed[stops[:-1], stops[1:]]
        if not exists.all():
            leg = int(exists.argmin())
            raise InputError(
                f"the tour uses the forbidden arc from {self._stop_name(stops[leg])} "
                f"to {self._stop_name(stops[leg + 1])}"
            )
        return stops

    def _path_cost(self, stops: Sequence[int]) -> float:
        legs = list(stops[:-1]), list(stops[1:])
        if self.unrounded is not None:
            return math.fsum(self.unrounded[legs])
        return self._in_units(int(self.weights[legs].sum()))

    def _in_units(self, weight: float) -> float:
        return weight / 10**self.decimals if self.decimals else weight

    def _bound_in_units(self, weight: float) -> float:
        """A lower bound on the weights as one on the user's costs, whatever was rounded."""
        return (
            self._in_units(weight) - self.tolerance / 2
            if self.tolerance
            else self._in_units(weight)
        )

    def _stop_name(self, node: int) -> str:
        return str(node + 1) if self.labels is None else self.labels[node]

    def _reordered(self, order: Sequence[int]) -> Self:
        """The same instance, in which node k is this one's `order[k]`."""
        cells = np.ix_(order, order)
        return evolve(
            self,
            weights=self.weights[cells],
            allowed=self.allowed[cells],
            unrounded=None if self.unrounded is None else self.unrounded[cells],
            labels=tuple(self._stop_name(node) for node in order),
        )

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, n={self.n})"


def _tolerance(n: int, decimals: int) -> float:
    # Each of a tour's n weights is within half a unit of the true cost. Scaling and summing in
    # floating point add at most as much again, and two tours are being compared.
    return 2 * n / 10**decimals
