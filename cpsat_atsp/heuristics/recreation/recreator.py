"""Simulated annealing on steps of ruin and recreate."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.places import Prices, Walk
from cpsat_atsp.heuristics.recreation.preparing import problem_of
from cpsat_atsp.heuristics.recreation.route import ABSENT, Problem, Route, StoredSegment, Totals
from cpsat_atsp.heuristics.scales import cost_of_tick, sampled, typical
from cpsat_atsp.heuristics.warp_price import WarpPrice
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.kernels import new_random_state, new_record, new_records, new_vectors

_COOLING = 30.0
_FIRST_PRICE = 3.0  # of time warp, as a multiple of the usual one
_HEAT_WHILE_LATE, _FIRST_PRICE_WHILE_LATE, _PRICE_RISE = 6.0, 0.2, 500.0
_SHORT_LEGS = 3  # of each stop, among which a good route chooses
_NO_TOUR = 1 << 62
MOST_STOPS_FOR_ALL_PLACES = 250
_NOBODY = np.zeros(0, np.int64)


class Recreator:
    """Cools one route, and steers the price of time warp.

    Compiled `kernels` may be put in at any time.
    """

    def __init__(self, instance: Instance, seed: int) -> None:
        self.kernels = insertion.Kernels()
        problem, self._weight_left_out = problem_of(instance)
        self._problem = problem
        self._random = np.random.RandomState(seed)
        self._search = _blank_search(problem, self._random)
        self.start_from([0])
        costs = sampled(problem.costs, instance)
        penalties = problem.costs.diagonal()[problem.is_optional]
        self._typical_penalty = float(np.median(penalties)) if penalties.size else 0.0
        self._typical_step = _typical_step(costs) or self._typical_penalty or 1.0
        usual_price = self._worth_of_time = 0.0
        if len(legs := problem.times.legs):
            self._worth_of_time = _worth_of_time(problem, sampled(legs, instance))
            tick_cost = cost_of_tick(instance, legs, self._typical_step)
            usual_price = max(tick_cost, self._worth_of_time / 3)
        self._warp_price = WarpPrice(usual_price, _FIRST_PRICE)

    @property
    def weight(self) -> int:
        """That of the best route."""
        return self._weight_left_out + int(self._search.best.weight)

    @property
    def best(self) -> list[int]:
        """The lightest route so far that obeys the rules, or else an empty list."""
        return self._search.best_order[: self._search.best.size].tolist()

    def start_from(self, route: Sequence[int]) -> None:
        """It must obey the rules, but may lack stops, which the next cooling then puts in."""
        self.kernels.follow(self._problem, self._search, np.array(route, np.int64))

    def start_afresh(self, route: Sequence[int]) -> None:
        """The same, and forget what the price of time warp has come to."""
        self.start_from(route)
        self._warp_price.multiple = _FIRST_PRICE

    def cool(self, steps: int, heat: float, most_at_once: int, thrift: float = 0) -> Iterator[None]:
        """Anneal from `heat` times a typical step's cost down to nearly none, with pauses.

        With `thrift`, travel costs that share of what its time is worth in a day that is too full.
        The heat then starts high enough to change which stops are served.
        """
        travel_price = thrift * self._worth_of_time
        yield from self._complete(most_at_once, travel_price)
        first = last = heat * self._typical_step
        if travel_price:
            first = max(first, self._typical_penalty)
        stages, count = _stages(steps, most_at_once)
        for heat_now in np.geomspace(first, last / _COOLING, stages).tolist():
            self._warp_price.steer(self._recreate(count, heat_now, travel_price))
            yield

    def get_on_time(self, steps: int, most_at_once: int) -> Iterator[None]:
        """Anneal while the price of time warp rises, until there is a `best` route.

        A route that has to be short to be on time takes shape only while lateness is cheap.
        Steering would raise the price at once, and freeze the route as it is.
        """
        yield from self._complete(most_at_once, 0.0)
        stages, count = _stages(steps, most_at_once)
        heat = _HEAT_WHILE_LATE * self._typical_step
        for share in np.linspace(0, 1, stages).tolist():
            if self._search.best.size:
                return
            self._warp_price.multiple = _FIRST_PRICE_WHILE_LATE * _PRICE_RISE**share
            self._recreate(count, heat / _COOLING**share, 0.0)
            yield

    def _recreate(self, steps: int, heat: float, travel_price: float) -> float:
        """Take some steps, and give the share that ended on time."""
        prices = Prices(self._warp_price.value, travel_price)
        on_time = self.kernels.recreate(self._problem, self._search, _NOBODY, steps, heat, prices)
        return on_time / steps

    def _complete(self, most_at_once: int, travel_price: float) -> Iterator[None]:
        """If the route is empty or lacks a needed stop, put all absent ones in, needed first."""
        route, prices = self._search.route, Prices(self._warp_price.value, travel_price)
        if route.next[0] and not route.totals.missing:
            return
        stops = self._random.permutation(np.flatnonzero(route.rank == ABSENT))
        stops = stops[np.argsort(self._problem.is_optional[stops], kind="stable")]
        # Here every place is tried, however long the route is.
        batch = max(1, most_at_once * MOST_STOPS_FOR_ALL_PLACES // len(self._problem.costs))
        for some in np.array_split(stops, len(stops) // min(batch, most_at_once) + 1):
            self.kernels.recreate(self._problem, self._search, some, 0, 0.0, prices)
            yield


def _stages(steps: int, most_at_once: int) -> tuple[int, int]:
    """How many stages a cooling has, and how many steps each."""
    stages = max(min(30, steps // 20 + 1), steps // most_at_once)
    return stages, steps // stages + 1


def _worth_of_time(problem: Problem, legs: Floats) -> float:
    """Roughly the penalties that a tick can save, if the day were spent on short legs."""
    penalties = problem.costs.diagonal()[problem.is_optional]
    day = problem.times.homecoming.latest - problem.times.departure.earliest
    if not penalties.size:
        return 0.0
    shortest = np.sort(legs, axis=1)[:, :_SHORT_LEGS]
    time_for_all = len(problem.costs) * typical(shortest)
    return float(penalties.sum()) / max(1.0, day, time_for_all)


def _typical_step(costs: Floats) -> float:
    """Three times the usual difference between a stop's cheapest few costs, without ties."""
    steps = [np.diff(np.unique(row[np.isfinite(row)])[:4]) for row in costs]
    every = np.concatenate(steps)
    return 3 * float(np.median(every)) if every.size else 0.0


def _blank_search(problem: Problem, random: np.random.RandomState) -> insertion.Search:
    n = len(problem.costs)
    is_thorough = n <= MOST_STOPS_FOR_ALL_PLACES

    def by_stop() -> Ints:
        return np.zeros(n, np.int64)

    route = Route(
        next=by_stop(),
        previous=by_stop(),
        rank=by_stop(),
        window=by_stop(),
        cost_out=by_stop(),
        leg_out=by_stop(),
        prefix=new_records(StoredSegment, n),
        suffix=new_records(StoredSegment, n),
        totals=new_record(Totals),
    )
    best = new_record(insertion.Best)
    best.weight = _NO_TOUR
    return insertion.Search(
        route=route,
        best=best,
        best_order=by_stop(),
        changes=new_vectors(insertion.Changes, n),
        walk=new_vectors(Walk, n),
        random=new_random_state(random),
        is_thorough=is_thorough,
        scatters=is_thorough and (problem.times.has_lateness or problem.times.wait_weight > 0),
    )
