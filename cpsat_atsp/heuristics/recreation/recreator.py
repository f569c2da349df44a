"""Simulated annealing on steps of ruin and recreate."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpsat_atsp.heuristics.recreation import insertion
from cpsat_atsp.heuristics.recreation.places import Prices, Walk
from cpsat_atsp.heuristics.recreation.preparing import problem_of, sampled, typical
from cpsat_atsp.heuristics.recreation.route import Route, StoredSegment, Totals
from cpsat_atsp.problem.arrays import Floats, Ints
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.kernels import new_random_state, new_record, new_records, new_vectors

_COOLING = 30.0
_NO_TOUR = 1 << 62
MOST_STOPS_FOR_ALL_PLACES = 250
_NOBODY = np.zeros(0, np.int64)


class Recreator:
    """Cools one route, and steers the price of time warp.

    Compiled `kernels` may be put in at any time.
    """

    def __init__(self, instance: Instance, seed: int) -> None:
        self.kernels = insertion.Kernels()
        self._problem = problem = problem_of(instance)
        self._random = np.random.RandomState(seed)
        self._search = _blank_search(instance.n, self._random)
        self._all_penalties = int(problem.costs.diagonal()[problem.is_optional].sum())
        self._is_empty = True
        costs = sampled(problem.costs, instance)
        self._typical_step = _typical_step(costs)
        legs = problem.times.legs
        typical_leg = typical(sampled(legs, instance)) if len(legs) else 0.0
        self._usual_price = max(self._typical_step, typical(costs)) / max(1.0, typical_leg)
        self._prices = Prices(time_warp=3 * self._usual_price, travel=0.0)

    @property
    def weight(self) -> int:
        """That of the best route."""
        return self._all_penalties + int(self._search.best.weight)

    @property
    def best(self) -> list[int]:
        """The lightest route so far that obeys the rules, or else an empty list."""
        return self._search.best_order[: self._search.best.size].tolist()

    def start_from(self, route: Sequence[int]) -> None:
        self.kernels.follow(self._problem, self._search, np.array(route, np.int64))
        self._is_empty = False

    def cool(self, steps: int, heat: float, most_at_once: int) -> Iterator[None]:
        """Anneal from `heat` times a typical step's cost down to nearly none, with pauses."""
        if self._is_empty:
            yield from self._construct(most_at_once)
        stages = max(min(30, steps // 20 + 1), steps // most_at_once)
        count = steps // stages + 1
        for share in np.linspace(0, 1, stages).tolist():
            heat_now = heat * self._typical_step / _COOLING**share
            on_time = self.kernels.recreate(
                self._problem, self._search, _NOBODY, count, heat_now, self._prices
            )
            self._steer_price(on_time / count)
            yield

    def _construct(self, most_at_once: int) -> Iterator[None]:
        """Put all stops in, in a random order, but first those that must be served."""
        self.start_from([0])
        stops = 1 + self._random.permutation(len(self._problem.costs) - 1).astype(np.int64)
        stops = stops[np.argsort(self._problem.is_optional[stops], kind="stable")]
        for some in np.array_split(stops, len(stops) // (10 * most_at_once) + 1):
            self.kernels.recreate(self._problem, self._search, some, 0, 0.0, self._prices)
            yield

    def _steer_price(self, share_on_time: float) -> None:
        """Keep the search near the border between late routes and those that are on time."""
        price = self._prices.time_warp * (1.4 if share_on_time < 0.3 else 0.85)
        lowest, highest = self._usual_price / 20, self._usual_price * 1e4
        self._prices = self._prices._replace(time_warp=min(max(price, lowest), highest))


def _typical_step(costs: Floats) -> float:
    """Three times the usual difference between a stop's cheapest few costs, without ties."""
    steps = [np.diff(np.unique(row[np.isfinite(row)])[:4]) for row in costs]
    every = np.concatenate(steps)
    return 3 * float(np.median(every)) if every.size else 1.0


def _blank_search(n: int, random: np.random.RandomState) -> insertion.Search:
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
        is_thorough=n <= MOST_STOPS_FOR_ALL_PLACES,
    )
