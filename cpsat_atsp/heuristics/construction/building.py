"""Build a route by insertion: each stop in turn goes where it adds least and keeps all on time.

The stops that are hardest to place come first. Each insertion weighs all places at once in NumPy.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from cpsat_atsp.heuristics.construction.strings import String, in_turn, strings_of
from cpsat_atsp.heuristics.construction.windows import all_windows, preferred_windows
from cpsat_atsp.heuristics.patching import nearest_neighbour
from cpsat_atsp.heuristics.scales import forbidding_cost
from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.rules.kind import as_array
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.rules.timing.segments import StopWindows
from cpsat_atsp.problem.tours import starting_at

_PACES = 0.6, 0.9  # of a trial route. Each seed draws one, so that another try differs
_TIE_BREAK = 1e-6  # for each tick of travel, since a hunt for prizes has no costs


def first_route(instance: Instance, seed: int, checkpoint: Callable[[], None]) -> list[int]:
    """A route from the depot, which must be checked.

    It lacks the stops that found no place, and takes a forbidden arc where it sees no other way.
    """
    rules = instance.rules
    if not (rules and rules.stated):
        return nearest_neighbour(instance.weights, instance.allowed)
    strings = strings_of(instance)
    home = next((string for string in strings if 0 in string), [0])
    others = [string for string in strings if string is not home]
    random = np.random.RandomState(seed)
    waiting = in_turn(others, _ranks(instance, random), rules)
    route = _Route(instance, home)
    for windows in _windows_to_try(instance, waiting, random.uniform(*_PACES)):
        left_out = []
        for string in waiting:
            checkpoint()
            if not route.insert(string, windows):
                left_out.append(string)
        waiting = left_out
    return route.stops


def _ranks(instance: Instance, random: np.random.RandomState) -> Ints:
    """Needed stops, narrow windows, stops with precedences and high penalties come first.

    Ties fall at random, so that the first few stops outline the whole route.
    """
    n, table = instance.n, instance.timetable
    is_free = ~np.isin(np.arange(n), as_array((instance.rules or Rules()).before))
    widths = np.zeros(n) if table is None else table.latest - table.earliest
    # Only a factor of two counts, since windows of nearly one width are as hard as each other.
    widths = np.log2(widths.clip(1)).round()
    lots = random.permutation(n)
    penalties, is_optional = instance.weights.diagonal(), instance.allowed.diagonal()
    return np.argsort(np.lexsort((lots, is_free, widths, -penalties, is_optional)))


def _windows_to_try(
    instance: Instance, strings: list[String], pace: float
) -> list[StopWindows | None]:
    """One for each pass over the stops that are still out."""
    if (table := instance.timetable) is None:
        return [None]
    turns = {stop: turn for turn, string in enumerate(strings) for stop in string}
    precedences = sorted((instance.rules or Rules()).before, key=lambda k: turns.get(k[0], -1))
    return [preferred_windows(table, precedences, pace), all_windows(table)]


class _Route:
    """A route that grows. It has the depot at both ends, and a gap after each other place."""

    def __init__(self, instance: Instance, home: String) -> None:
        """It starts as `home`, the string that has the depot."""
        self._instance, self._table = instance, instance.timetable
        self._forbidding_cost = float(forbidding_cost(instance))
        self._predecessors = defaultdict(list)
        for a, b in (instance.rules or Rules()).before:
            self._predecessors[b].append(a)
        self._is_in = np.isin(np.arange(instance.n), home)
        self._is_tied_to_next = np.isin(np.arange(instance.n), home[:-1])
        self._stops = np.array([*starting_at(home), 0])
        self._gap_costs = self._costs(self._stops[:-1], self._stops[1:])
        if table := self._table:
            self._gap_legs = self._legs(self._stops[:-1], self._stops[1:])
            self._opens, self._closes = table.earliest.copy(), table.latest.copy()  # by stop
            self._retime()

    @property
    def stops(self) -> list[int]:
        return self._stops[:-1].tolist()

    def insert(self, string: String, windows: StopWindows | None) -> bool:
        """Put it into its best gap, unless it fits none or is better left out."""
        gaps = np.flatnonzero(self._open_gaps(string))
        if windows is not None:
            gaps = self._timely_gaps(string, windows, gaps)
        if not gaps.size:
            return False
        first, last = string[0], string[-1]
        detours = self._costs(self._stops[gaps], first) + self._costs(last, self._stops[gaps + 1])
        detours -= self._gap_costs[gaps]
        is_optional = self._instance.allowed[first, first]
        if is_optional and detours.min() > self._instance.weights[first, first]:
            return False
        self._link(string, windows, int(gaps[detours.argmin()]))
        return True

    def _open_gaps(self, string: String) -> Mask:
        """Those after all its predecessors, and in no other string."""
        is_open = ~self._is_tied_to_next[self._stops[:-1]]
        earlier = [k for stop in string for k in self._predecessors[stop] if k not in string]
        if not self._is_in[earlier].all():
            is_open[:] = False
        elif earlier:
            places = np.empty(self._instance.n, np.int64)
            places[self._stops[:-1]] = np.arange(len(is_open))
            is_open[: places[earlier].max()] = False
        return is_open

    def _timely_gaps(self, string: String, windows: StopWindows, gaps: Ints) -> Ints:
        """Those of the gaps in which it is on time, and makes no other stop late."""
        previous: Ints | int = self._stops[gaps]
        starts = self._starts[gaps]
        for stop in string:
            arrivals = starts + self._legs(previous, stop)
            chosen = _first_open(windows, stop, arrivals)
            is_open = chosen < windows.first[stop + 1]
            starts = np.maximum(arrivals[is_open], windows.opens[chosen[is_open]])
            gaps, previous = gaps[is_open], stop
        arrivals = starts + self._legs(previous, self._stops[gaps + 1])
        return gaps[arrivals <= self._last_starts[gaps + 1]]

    def _link(self, string: String, windows: StopWindows | None, gap: int) -> None:
        def spliced(values: np.ndarray, new: np.ndarray) -> np.ndarray:
            return np.concatenate([values[:gap], new, values[gap + 1 :]])

        path = np.array([self._stops[gap], *string, self._stops[gap + 1]])
        self._stops = spliced(self._stops, path[:-1])
        self._gap_costs = spliced(self._gap_costs, self._costs(path[:-1], path[1:]))
        self._is_in[string] = True
        self._is_tied_to_next[string[:-1]] = True
        if windows is None:
            return
        self._gap_legs = spliced(self._gap_legs, self._legs(path[:-1], path[1:]))
        start = self._starts[gap]
        for previous, stop in pairwise(path[:-1].tolist()):
            arrival = start + self._legs(previous, stop)
            chosen = _first_open(windows, stop, arrival)
            self._opens[stop], self._closes[stop] = windows.opens[chosen], windows.closes[chosen]
            start = max(arrival, self._opens[stop])
        self._retime()

    def _retime(self) -> None:
        """Work out each place's earliest start, and the latest that keeps the rest on time."""
        driven = np.concatenate([[0], np.cumsum(self._gap_legs)])
        self._starts = driven + np.maximum.accumulate(self._opens[self._stops] - driven)
        slack = self._closes[self._stops] - driven
        self._last_starts = driven + np.minimum.accumulate(slack[::-1])[::-1]

    def _costs(self, tails: Ints | int, heads: Ints | int) -> Floats:
        weights, allowed = self._instance.weights, self._instance.allowed
        costs = np.where(allowed[tails, heads], weights[tails, heads], self._forbidding_cost)
        return costs + _TIE_BREAK * self._legs(tails, heads) if self._table else costs

    def _legs(self, tails: Ints | int, heads: Ints | int) -> Ints:
        assert self._table
        return self._table.service[tails] + self._table.travel[tails, heads]


def _first_open(windows: StopWindows, stop: int, arrivals: Ints) -> Ints:
    """The stop's first window that hasn't closed at each arrival, or else the end of its list."""
    first, end = windows.first[stop : stop + 2]
    return first + np.searchsorted(windows.closes[first:end], arrivals)
