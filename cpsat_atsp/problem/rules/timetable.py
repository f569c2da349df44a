"""Windows and travel times in whole ticks, which is how the solvers get them."""

from typing import Self

import numpy as np
from attrs import frozen

from cpsat_atsp.problem.arrays import Floats, Ints, row_blocks
from cpsat_atsp.problem.errors import InputError

FLOAT_NOISE = 4 * float(np.finfo(float).eps)  # of a number that was computed and not typed
_MOST_DIGITS = 10**13  # that tell a decimal from a full-precision float
_MOST_TICKS, _MOST_TICKS_IN_ALL = 2**53, 2**61
_DOWN, _UP = -1, 1
# Thirds and ninths are for clock times in minutes and hours, and 27ths for those in days.
_SCALES = sorted(k * 10**power for k in (1, 3, 9, 27) for power in range(13))


@frozen(eq=False)
class Timetable:
    """Limits are finite: where there is none, they are ones that no route from node 0 can pass.

    A route leaves node 0 at its `earliest`, and is back by its `latest`. Any time past the last
    deadline is as late as any other, and is cut short. Where no scale makes the ticks exact, they
    are rounded in the route's favour. So a route that is on time is on time here, and bounds hold.
    They are rounded as counted from the departure, so that no route takes longer here either.
    A row of `gaps` has a node, and two times between which it is closed.

    A node with a soft deadline has it in `due`, and no limit in `latest`. Each tick by which its
    service starts later adds its entry of `late_weights`, which is 0 for every other node.
    """

    per_unit: int
    is_exact: bool
    earliest: Ints
    latest: Ints
    service: Ints
    travel: Ints
    gaps: Ints
    due: Ints
    late_weights: Ints
    wait_weight: int = 1  # of a tick, where a goal in time makes waiting count

    @classmethod
    def of(
        cls,
        travel: Floats,
        service: Floats,
        earliest: Floats,
        latest: Floats,
        start: float,
        leaves_when_needed: bool,
        gaps: Floats,
        penalties: Floats | None,
        due: Floats | None = None,
        finest: float = np.inf,
        may_be_exact: bool = True,
    ) -> Self:
        """With `penalties` time itself has a price, so they count in ticks and no time is cut.

        `due` has the soft deadlines, or infinity. A unit has `finest` ticks at most.
        """
        has_soft_deadlines = due is not None
        due = np.full(len(travel), np.inf) if due is None else due
        service, latest = np.append(0.0, service[1:]), latest.copy()
        busiest = service.sum() + travel.max(axis=1).sum()
        if leaves_when_needed:
            limits = np.concatenate([earliest, latest, due])
            start = max(start, np.floor(limits[np.isfinite(limits)].min(initial=0) - busiest) - 1)
        earliest = np.maximum(earliest, start)
        gaps = gaps[np.isfinite(gaps[:, 2]) & (gaps[:, 2] > start)]
        opened = max(earliest.max(), gaps[:, 2].max(initial=start))
        is_open = latest > opened + busiest + 1e-9 * (
            np.abs(earliest).max() + abs(opened) + busiest
        )
        if penalties is not None:  # a later departure can meet any deadline, but never gains by it
            is_open = latest > opened + 2.1 * busiest
        latest[is_open] = start
        horizon = np.floor(max(start, latest.max(), gaps[:, 2].max(initial=start))) + 1
        if penalties is not None:
            horizon = np.floor(max(horizon, opened + busiest)) + 1
        longest = horizon - np.floor(start)
        earliest, latest = earliest.clip(max=horizon), latest.clip(np.floor(start) - 1)
        service, travel = service.clip(max=longest), travel.clip(max=longest)
        may_be_late = due < horizon
        due = due[may_be_late]
        size = max(abs(start), abs(horizon), np.abs(due).max(initial=1))
        closed, extra = (
            gaps[:, 1:].clip(np.floor(start) - 1),
            [] if penalties is None else [penalties],
        )
        total = size + service.sum() + travel.max(axis=1).sum() + np.sum(extra)
        most = min(_MOST_TICKS, _MOST_TICKS_IN_ALL // len(travel))
        if not (scales := [scale for scale in _SCALES if scale * total <= most]):
            raise InputError(
                f"the times add up to {total:.3g}, past the limit of {most:.3g}; use larger "
                "units, and inf rather than a large number for a forbidden arc"
            )
        scales = [scale for scale in scales if scale <= max(finest, 1)]
        parts = [earliest, latest, service, closed, due, *extra]
        parts += [travel[rows] for rows in row_blocks(len(travel))]
        whole = (k for k in scales if all(_is_whole(each, k) for each in parts))
        exact = next(whole, None) if may_be_exact else None
        scale = exact or max(k for k in scales if k == 1 or k * total <= _MOST_DIGITS)
        stays, legs = (_ticks(each * scale, 0 if exact else _DOWN) for each in (service, travel))

        def moments(times: Floats, towards: int) -> Ints:
            return _ticks(times * scale, 0) if exact else _ticks_from(start, times, scale, towards)

        opens, closes = moments(earliest, _DOWN), moments(latest, _UP)
        opens = np.maximum(opens, round(start * scale))
        ends = moments(closed[:, 0], _UP), moments(closed[:, 1], _DOWN)
        own = np.column_stack([gaps[:, 0].astype(np.int64), *ends])
        days = 1 if penalties is None else 2
        closes[is_open] = own[:, 2].max(initial=opens.max()) + days * (
            stays.sum() + legs.max(axis=1).sum()
        )
        deadlines = closes.copy() if has_soft_deadlines else np.zeros_like(closes)
        deadlines[may_be_late] = moments(due, _UP)
        no_weights = np.zeros_like(closes)
        return cls(scale, exact is not None, opens, closes, stays, legs, own, deadlines, no_weights)

    @property
    def slack(self) -> int:
        """How many ticks later a route may truly be at any stop, since they are rounded."""
        return 0 if self.is_exact else 4 * len(self.earliest) + 4

    @property
    def has_lateness(self) -> bool:
        return bool(self.late_weights.any())

    @property
    def most_ticks_late(self) -> Ints:
        """For each node with a soft deadline, in any route."""
        return (self.latest - self.due).clip(0)

    @property
    def most_late_weight(self) -> int:
        """No route's lateness weighs more."""
        return int(self.late_weights @ self.most_ticks_late)

    @property
    def span(self) -> int:
        return int(self.latest.max() - self.earliest[0])

    @property
    def legs(self) -> Ints:
        """From the start of one service to the arrival at the next stop."""
        return self.service[:, None] + self.travel

    @property
    def forces_waits(self) -> bool:
        """False if no route that leaves at the earliest time has to wait."""
        return bool(len(self.gaps) or (self.earliest > self.earliest[0]).any())

    def in_ticks(self, times: Floats) -> Ints:
        return _ticks(times * self.per_unit, 0 if self.is_exact else _DOWN)

    def spans(self, earliest: Ints, latest: Ints) -> tuple[Ints, Ints]:
        """Where each node's windows within these limits start in a list, and that list."""
        nodes = np.append(np.arange(len(earliest)), self.gaps[:, 0])
        opens, closes = np.append(earliest, self.gaps[:, 2]), np.append(self.gaps[:, 1], latest)
        by_opening = np.argsort(nodes, kind="stable")
        by_closing = np.argsort(np.roll(nodes, len(self.gaps)), kind="stable")
        nodes = nodes[by_opening]
        opens = np.maximum(opens[by_opening], earliest[nodes])
        spans = np.column_stack([opens, np.minimum(closes[by_closing], latest[nodes])])
        kept = spans[:, 0] <= spans[:, 1]
        return np.searchsorted(nodes[kept], np.arange(len(earliest) + 1)), spans[kept]

    def in_units(self, ticks: int) -> float:
        whole, rest = divmod(int(ticks), self.per_unit)
        return int(ticks) / self.per_unit if rest else whole


def _is_whole(values: Floats, scale: int) -> bool:
    ticks = np.abs(values) * scale
    is_decimal = (np.abs(ticks - np.rint(ticks)) <= FLOAT_NOISE / 2 * ticks) & (
        ticks < _MOST_DIGITS
    )
    return bool((is_decimal | (values == np.rint(values))).all())


def rounded_down(values: Floats) -> Ints:
    """By more than any noise in them."""
    return _ticks(values, _DOWN)


def _ticks_from(start: float, times: Floats, scale: int, towards: int) -> Ints:
    """Moments, rounded down or up on a clock on which the `start` is a whole tick."""
    noise = 2 * FLOAT_NOISE * (np.abs(times) + abs(start))
    return round(start * scale) + _ticks((times - start + towards * noise) * scale, towards)


def _ticks(values: Floats, towards: int) -> Ints:
    """The nearest, or else down or up by more than any noise."""
    if not towards:
        return np.rint(values).astype(np.int64)
    beyond = towards * values + 2 * FLOAT_NOISE * np.abs(values)
    return towards * np.ceil(beyond).astype(np.int64)
