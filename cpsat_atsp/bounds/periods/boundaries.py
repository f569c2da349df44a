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
from cpsat_atsp.problem.rules.timing.segments import served

MOST_BOUNDARIES = 11
_MOST_CANDIDATES = 100


def has_periods(table: Timetable) -> bool:
    """Whether any stop opens or closes at another time than the others."""
    _, opens, ends = _windows(table)
    return len(_candidates(opens, ends)) > 2


def first_boundaries(table: Timetable, copies_per_stop: float) -> Ints:
    """Start from all, and drop the least useful until a stop has about so many copies."""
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
        if are_few and losses.min() > 1e-9:
            break
        least_useful = 1 + losses.argmin()
        times = np.delete(times, least_useful)
        open_by = np.delete(open_by, least_useful, axis=1)
    return times[1:-1]


def missing_boundary(route: Sequence[int], table: Timetable, boundaries: Ints) -> int | None:
    """The boundary whose lack does most to hide how late this route is, if any does."""
    stops, opens, ends = _windows(table)
    edges = np.concatenate([[opens.min()], boundaries, [ends.max()]])
    wide_opens = edges[np.searchsorted(edges, opens, side="right") - 1]
    wide_ends = edges[np.searchsorted(edges, ends)]
    starts, seen_warp = _schedule(route, table, stops, wide_opens, wide_ends)
    _, true_warp = _schedule(route, table, stops, opens, ends)
    if true_warp <= seen_warp:
        return None
    farthest, missing = 0, None
    for stop, start in starts.items():
        own = stops == stop
        closed_for = np.maximum(opens[own] - start, start + 1 - ends[own])
        is_widened = (wide_opens[own] <= start) & (start < wide_ends[own])
        if closed_for.min() > farthest:
            window = np.flatnonzero(is_widened)[closed_for[is_widened].argmin()]
            farthest = closed_for.min()
            missing = opens[own][window] if start < opens[own][window] else ends[own][window]
    return None if missing is None else int(missing)


def _schedule(
    route: Sequence[int], table: Timetable, stops: Ints, opens: Ints, ends: Ints
) -> tuple[dict[int, int], int]:
    """When each stop's service starts in these windows, and the route's time warp."""
    firsts = np.searchsorted(stops, np.arange(len(table.earliest) + 1)).tolist()
    starts = {}
    time, total_warp = int(table.earliest[0]), 0
    for tail, head in pairwise(route):
        arrival = time + int(table.service[tail] + table.travel[tail, head])
        first, last = firsts[head], firsts[head + 1] - 1
        window = first + int(np.searchsorted(ends[first:last], arrival, side="right"))
        time, warp = served(arrival, int(opens[window]), int(ends[window]) - 1)
        starts[head] = time
        total_warp += warp
    home = time + int(table.service[route[-1]] + table.travel[route[-1], 0])
    return starts, total_warp + max(0, home - int(table.latest[0]))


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
