"""Where to cut the day into periods. Any choice gives a valid bound.

A boundary is the first tick of a period. Within a period the model takes a stop to be open
throughout or not at all, so a boundary at each opening and after each closing makes it exact.
But a few that many stops share give nearly the same bound, in a fraction of the time.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.rules.timetable import Timetable

MOST_BOUNDARIES = 11
_MOST_CANDIDATES = 100


def first_boundaries(table: Timetable, copies_per_stop: float) -> Ints:
    """Start from all, and drop the least useful until a stop has about so many copies.

    The last one stays, if it is of any use.
    """
    stops, opens, ends = _windows(table)
    times = _candidates(opens, ends)
    # How long each stop has been open by each of those times.
    open_by = np.zeros((len(table.earliest), len(times)))
    np.add.at(open_by, stops, times.clip(opens[:, None], ends[:, None]) - opens[:, None])
    open_by = open_by[open_by[:, -1] > 0]
    while len(times) > 2:
        losses = _false_time(times, open_by, 2)
        apart = _false_time(times, open_by, 1)
        losses -= apart[:-1] + apart[1:]
        copies = np.count_nonzero(np.diff(open_by))
        are_few = len(times) - 2 <= MOST_BOUNDARIES and copies <= copies_per_stop * len(open_by)
        if (are_few or len(losses) == 1) and losses.min() > 1e-9:
            break
        least_useful = 1 + losses.argmin()
        times = np.delete(times, least_useful)
        open_by = np.delete(open_by, least_useful, axis=1)
    return times[1:-1]


def boundary_against(route: Sequence[int], table: Timetable, boundaries: Ints) -> int | None:
    """A further boundary that helps to show that this route is late, if there is one."""
    first, spans = table.spans(table.earliest, table.latest)
    legs = table.legs
    causes: list[int] = []  # the closings that the route has missed, and the openings it waited for
    time = int(table.earliest[0])
    for tail, head in pairwise([*route, 0]):
        time += int(legs[tail, head])
        for opens, closes in spans[first[head] : first[head + 1]].tolist():
            if closes < time:
                causes.append(closes + 1)
                continue
            if opens > time:
                causes.append(opens)
                time = opens
            break
        else:
            _, all_opens, all_ends = _windows(table)
            inner = (cause for cause in causes[::-1] if all_opens.min() < cause < all_ends.max())
            return next((cause for cause in inner if cause not in boundaries), None)
    return None


def _windows(table: Timetable) -> tuple[Ints, Ints, Ints]:
    """For each window but the depot's: its stop, its first tick, and the one after its last."""
    first, spans = table.spans(table.earliest, table.latest.clip(max=table.latest[0]))
    stops = np.repeat(np.arange(len(table.earliest)), np.diff(first))
    spans = spans[stops > 0]
    return stops[stops > 0], spans[:, 0], spans[:, 1] + 1


def _candidates(opens: Ints, ends: Ints) -> Ints:
    """The first and the last of these times, and an even sample of the others, by their count."""
    times = np.sort(np.append(opens, ends))
    if len(np.unique(times)) > _MOST_CANDIDATES:
        times = times[np.linspace(0, len(times) - 1, _MOST_CANDIDATES).astype(np.int64)]
    return np.unique(times)


def _false_time(times: Ints, open_by: Floats, step: int) -> Floats:
    """For the period from each time to the one so many later: how far it widens the stops' hours.

    Each stop counts with the share of its widened hours in which it is truly closed.
    """
    lengths = times[step:] - times[:-step]
    open_times = open_by[:, step:] - open_by[:, :-step]
    closed_times = np.where(open_times > 0, lengths - open_times, 0)
    return (closed_times / (closed_times + open_by[:, -1:])).sum(axis=0)
