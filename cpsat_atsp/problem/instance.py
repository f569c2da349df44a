"""The instance that users hold, and the ways to make one."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Self, cast

import numpy as np
from attrs import evolve, frozen

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.costing import (
    checked_path,
    path_cost,
    with_penalties_paid,
)
from cpsat_atsp.problem.data import InstanceData
from cpsat_atsp.problem.errors import InputError, counted
from cpsat_atsp.problem.extras import Extras
from cpsat_atsp.problem.inputs.by_stop import ByStop, prices_from, service_from, windows_from
from cpsat_atsp.problem.inputs.labels import distinct, refuse_repeats
from cpsat_atsp.problem.inputs.objects import arcs_from, matrix_from, points_from, service_beside
from cpsat_atsp.problem.inputs.stand_ins import forbid_largest_numbers
from cpsat_atsp.problem.inputs.stated_rules import pairs_in, with_pairs
from cpsat_atsp.problem.numbering import Stop, find_stop
from cpsat_atsp.problem.penalising import with_prices
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.problem.scaling import rounding_tolerance, scale_costs
from cpsat_atsp.problem.travel_times import unit_in, with_shifts, with_timing

_FORBIDDEN = "without a finite cost taken as forbidden"
_ROUNDED = "costs rounded to"


@frozen(eq=False, repr=False, slots=False)
class Instance(InstanceData):
    """An ATSP instance. Make one with `read_instance` or a `from_` method.

    `weights` are the costs times `10**decimals`, and 0 wherever `allowed` is false.
    `unrounded` holds the user's own costs when no power of ten makes integers of them.
    """

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        name: str = "matrix",
        labels: Sequence[str] | None = None,
        by_position: bool = False,
    ) -> Self:
        """Copy lists, an array, a sparse matrix, a frame or a dict of dicts. Rows are origins.

        `None`, NaN, `inf` and an absent entry forbid an arc. The diagonal is ignored, and
        durations count in seconds.
        """
        notes: list[str] = []
        costs, own = matrix_from(matrix, by_position, notes)
        own = _chosen_labels(labels, own, len(costs))
        own = distinct(own) if own and by_position else own
        return cast(Self, adopt(costs, name, own, notes, Extras(unit=unit_in(notes)), cls))

    @classmethod
    def from_arcs(
        cls, arcs: Any, *, name: str = "arcs", key: str | None = None, undirected: bool = False
    ) -> Self:
        """From (from, to, cost) triples, a dict keyed by pairs, a frame or a NetworkX graph.

        `key` is the frame's column or the edges' attribute (`weight`) that holds the costs.
        """
        notes: list[str] = []
        costs, labels = arcs_from(arcs, key, undirected, notes)
        return cast(Self, adopt(costs, name, labels, notes, Extras(unit=unit_in(notes)), cls))

    @classmethod
    def from_points(
        cls,
        points: Any,
        geographic: bool = False,
        labels: Sequence[str] | None = None,
        *,
        name: str = "points",
    ) -> Self:
        """Unrounded straight lines, or great-circle km from (latitude, longitude).

        A frame's headings name its coordinates and its service times, as a file's do. Any other
        rule in it is left out with a warning; `read_instance` takes a frame too, and obeys all.
        """
        notes: list[str] = []
        places, own = points_from(points, geographic, notes)
        own = _chosen_labels(labels, own, len(places.coordinates))
        extras = Extras(places, unit=places.unit, service=service_beside(points))
        return cast(Self, adopt(places.distances(), name, own, [places.note, *notes], extras, cls))

    def with_rules(
        self,
        before: Iterable[tuple[Stop, Stop]] | None = None,
        fixed: Iterable[tuple[Stop, Stop]] | None = None,
        windows: ByStop | None = None,
        service: ByStop | None = None,
        times: Any = None,
        *,
        time_unit: str | None = None,
        penalties: ByStop | None = None,
        late_penalties: ByStop | None = None,
        shifts: str | Sequence[str] | None = None,
    ) -> Self:
        """A new instance with these rules as well. Stops are row indices or names.

        In a pair, the first stop comes somewhere `before` the second, or straight before it if
        the pair is `fixed`. `windows` gives a stop's earliest and latest start, or None for no
        limit, or a list of such pairs. `times` is a matrix of travel times, where the costs are
        something else. Clock times such as "08:30" need that matrix's `time_unit`. A stop with
        one of the `penalties` may be left out at that price. One with one of the `late_penalties`
        may be served after its last window, at that price for each unit of time. Travel and
        service use only the time of the `shifts`, such as "Mon-Fri 06:00-22:00".

        `windows`, `service` and both kinds of penalties are each a dict by stop, or a list with a
        value or None for every stop.
        """
        find = partial(find_stop, self)
        stated_windows = windows_from(windows, self.n, find)
        skipping = prices_from(penalties, self.n, find)
        lateness = prices_from(late_penalties, self.n, find, is_for_lateness=True)
        stated_service = service_from(service, self.n, find)
        timed = with_timing(self, stated_windows, stated_service, times, time_unit)
        timed = with_shifts(timed, shifts, time_unit)
        priced = with_prices(timed, skipping, lateness, time_unit)
        known = priced.rules or Rules()
        rules = evolve(
            known,
            before=with_pairs(known.before, pairs_in(before, "before"), find),
            fixed=with_pairs(known.fixed, pairs_in(fixed, "fixed"), find),
        )
        return under(priced, rules)

    def tour_cost(self, tour: Sequence[int] | None, *, open: bool = False) -> float:
        """The cost in the user's units of this order, with the penalties of stops left out.

        With `open` there is no return leg. Raises `InputError` if it is no tour.
        """
        path = checked_path(self, tour, open)
        return with_penalties_paid(self, path, path_cost(self, path))

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, n={self.n})"


def _chosen_labels(given: Sequence[str] | None, own: list[str] | None, n: int) -> list[str] | None:
    if given is not None and len(given) != n:
        raise InputError(f"{counted(len(given), 'label')} for {n} nodes")
    return own if given is None else [str(label) for label in given]


def is_about_arcs(note: str) -> bool:
    """Whether `adopt` wrote it of one matrix, so that it may be untrue of a part of that."""
    return note.endswith(_FORBIDDEN) or note.startswith(_ROUNDED)


def adopt(
    costs: Floats,
    name: str,
    labels: Sequence[str] | None,
    notes: Sequence[str] = (),
    extras: Extras | None = None,
    kind: type[Instance] = Instance,
) -> Instance:
    """Take over `costs`, without the copy that `from_matrix` makes."""
    n = len(costs)
    if labels is not None:
        refuse_repeats(labels)
    np.fill_diagonal(costs, np.nan)
    notes = list(notes)
    if largest := forbid_largest_numbers(costs):
        notes.append(f"the largest machine number taken as no arc, {counted(largest, 'time')}")
    allowed = np.isfinite(costs)
    if np.fmin.reduce(costs, axis=None) == -np.inf:
        i, j = np.argwhere(costs == -np.inf)[0]
        raise InputError(f"row {i + 1}, column {j + 1}: a cost can't be minus infinity")
    costs[~allowed] = 0
    scaled = scale_costs(costs)
    if forbidden := n * (n - 1) - np.count_nonzero(allowed):
        notes.append(f"{counted(int(forbidden), 'arc')} {_FORBIDDEN}")
    if not scaled.exact:
        notes.append(
            f"{_ROUNDED} {scaled.decimals} decimals for the solver, so a proof holds "
            f"to within {rounding_tolerance(n, scaled.decimals):.2g}"
        )
    names = None if labels is None else tuple(labels)
    unrounded = None if scaled.exact else costs
    return kind(
        name,
        scaled.weights,
        allowed,
        names,
        scaled.decimals,
        unrounded,
        tuple(notes),
        extras or Extras(),
    )
