"""Windows and travel times in whole ticks, so that arriving just in time is exact."""

from typing import Self

import numpy as np
from attrs import frozen

from cpsat_atsp.problem.arrays import Floats, Ints, Mask, row_blocks
from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.rules import Windows

_MOST_TICKS = 10**13
_FINEST = 12  # decimals
_FLOAT_NOISE = 1e-14


@frozen(eq=False)
class Timetable:
    """Limits are finite: where there is none, they are ones that no route from node 0 can pass.

    A route leaves node 0 at its `earliest`, and is back by its `latest`.
    """

    per_unit: int
    is_exact: bool
    earliest: Ints
    latest: Ints
    service: Ints
    travel: Ints

    @classmethod
    def of(cls, windows: Windows, costs: Floats, arcs: Mask) -> Self:
        travel = np.where(arcs, costs if windows.times is None else windows.times, 0.0)
        earliest, latest = windows.earliest.copy(), windows.latest.copy()
        service = np.append(0.0, windows.service[1:])
        start = earliest[0] = earliest[0] if earliest[0] > -np.inf else 0
        earliest = np.maximum(earliest, start)
        span = earliest.max() + service.sum() + travel.max(axis=1).sum()
        is_open = latest > span
        latest[is_open] = start
        size = max(1.0, abs(start), abs(span), float(np.abs(latest).max()))
        if size > _MOST_TICKS:
            raise InputError(
                f"the times add up to {size:.3g}, past the limit of {_MOST_TICKS:.0e}; use larger "
                "units, and inf rather than a large number for a forbidden arc"
            )
        # Thirds and ninths are for clock times in minutes and hours.
        scales = sorted(k * 10**power for k in (1, 3, 9) for power in range(_FINEST + 1))
        scales = [scale for scale in scales if scale * size <= _MOST_TICKS]
        parts = [earliest, latest, service, *(travel[rows] for rows in row_blocks(len(travel)))]
        exact = next((k for k in scales if all(_is_whole(each * k) for each in parts)), None)
        scale = exact or scales[-1]
        ticks = [np.rint(each * scale).astype(np.int64) for each in (*parts[:3], travel)]
        ticks[1][is_open] = ticks[0].max() + ticks[2].sum() + ticks[3].max(axis=1).sum()
        return cls(scale, exact is not None, *ticks)

    @property
    def legs(self) -> Ints:
        """From the start of one service to the arrival at the next stop."""
        return self.service[:, None] + self.travel

    def in_units(self, ticks: int) -> float:
        whole, rest = divmod(int(ticks), self.per_unit)
        return int(ticks) / self.per_unit if rest else whole


def _is_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= _FLOAT_NOISE * np.abs(values)).all())
