"""Check the rules that a user states, and add them to those that an instance has."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.clock_times import TIME_UNITS, in_unit
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.labels import folded
from cpsat_atsp.problem.rules import Pairs, Windows

Finder = Callable[[Any], int]


def pair_of(stops: Any, find: Finder) -> tuple[int, int]:
    if isinstance(stops, str) or not isinstance(stops, Iterable) or len(two := list(stops)) != 2:
        raise InputError(f"expected a pair of stops, not {quoted(stops)}")
    first, second = map(find, two)
    if first == second:
        raise InputError(f"a rule needs two different stops, and this has {quoted(two[0])} twice")
    return first, second


def with_pairs(known: Pairs, given: Iterable[Any], find: Finder) -> Pairs:
    return tuple(dict.fromkeys([*known, *(pair_of(each, find) for each in given)]))


def window_of(limits: Any, unit: str | None) -> tuple[float, float]:
    if isinstance(limits, str) or not isinstance(limits, Iterable) or len(two := list(limits)) != 2:
        raise InputError(f"expected the earliest and the latest time, not {quoted(limits)}")
    opens, closes = (math.nan if each is None else in_unit(each, unit) for each in two)
    if closes < opens or opens == math.inf or closes == -math.inf:
        first, last = (f"{each:g}" if isinstance(each, Real) else each for each in two)
        raise InputError(f"the window closes at {last}, before it opens at {first}")
    return -math.inf if math.isnan(opens) else opens, math.inf if math.isnan(closes) else closes


def service_of(duration: Any, unit: str | None) -> float:
    if not 0 <= (length := in_unit(duration, unit)) < math.inf:
        raise InputError(f"a service takes 0 or more, not {length:g}")
    return length


def with_windows(
    known: Windows,
    windows: Mapping[Any, Any],
    service: Mapping[Any, Any],
    unit: str | None,
    find: Finder,
) -> Windows:
    """A stop that has a window already must be in both."""
    if unit not in (None, *TIME_UNITS):
        raise InputError(f"the time unit is one of {', '.join(TIME_UNITS)}, not {quoted(unit)}")
    earliest, latest, lengths = known.earliest.copy(), known.latest.copy(), known.service.copy()
    clock_unit = known.clock_unit
    for stop, limits in windows.items():
        node = find(stop)
        with blaming(f"the window of {quoted(stop)}"):
            opens, closes = window_of(limits, unit)
        earliest[node], latest[node] = max(earliest[node], opens), min(latest[node], closes)
        if not all(each is None or isinstance(each, Real) for each in limits):
            clock_unit = unit
    for stop, duration in service.items():
        node = find(stop)
        with blaming(f"the service of {quoted(stop)}"):
            lengths[node] = service_of(duration, unit)
    return evolve(known, earliest=earliest, latest=latest, service=lengths, clock_unit=clock_unit)


def times_for(times: Floats, own: Sequence[str] | None, labels: tuple[str, ...] | None) -> Floats:
    """In the order of the stops' `labels`, if the matrix has names of its `own`."""
    if own is None or labels is None:
        return times
    places = {folded(name): place for place, name in enumerate(own)}
    places |= {name: place for place, name in enumerate(own)}
    order = [places.get(name, places.get(folded(name), -1)) for name in labels]
    if -1 in order:
        raise InputError(f"the travel times have no stop {quoted(labels[order.index(-1)])}")
    return times[np.ix_(order, order)]
