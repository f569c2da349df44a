"""Simulated annealing under precedences and time windows."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cpsat_atsp.heuristics.annealing import moves
from cpsat_atsp.heuristics.warp_price import WarpPrice
from cpsat_atsp.problem.arrays import Ints, as_words
from cpsat_atsp.problem.kernels import new_random_state, new_record
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timing.segments import StopWindows
from cpsat_atsp.problem.tours import starting_at

_STAGES = 50
_COOLING = 10.0
_NEIGHBOURS = 8
_ARCS_PER_GUIDED_STEP = 32  # for each stop. Under tight rules, nearly all such steps are barred
_NO_TOUR = 1 << 62
_FORGOTTEN = _NO_TOUR - 1  # in place of the best cost, once some order has been on time
_COST_BLIND = 1e4


def _by_deadline(costs: Ints, known: Propagation) -> list[int]:
    """Go on to the stop that closes first, or else to the cheapest."""
    return _in_order(known, lambda here, ready: (costs[here, ready], known.latest[ready]))


def nearest_order(tour: Sequence[int], known: Propagation) -> list[int]:
    """The tour's own order, with each stop put off until its predecessors are done."""
    places = np.argsort(starting_at(tour))
    return _in_order(known, lambda _, ready: (places[ready],))


def _in_order(known: Propagation, keys: Callable[[int, Ints], tuple[Ints, ...]]) -> list[int]:
    """Order the stops: of those whose predecessors are done, the least by the last key is next."""
    waiting_for = known.before.sum(axis=0)
    waiting_for[0] = -1
    order = [0]
    while (ready := np.flatnonzero(waiting_for == 0)).size:
        chosen = int(ready[np.lexsort(keys(order[-1], ready))[0]])
        order.append(chosen)
        waiting_for -= known.before[chosen]
        waiting_for[chosen] = -1
    return order


class Annealer:
    """Cools one order, and steers the price of time warp.

    Compiled `kernels` may be put in at any time.
    """

    def __init__(
        self, costs: Ints, known: Propagation, seed: int, tour: Sequence[int] | None = None
    ) -> None:
        """It starts from the `tour`, if there is one."""
        n = len(costs)
        self.kernels = moves.Kernels()
        self._problem = moves.Problem(
            costs=np.ascontiguousarray(costs),
            predecessors=as_words(known.before.T),
            successors=as_words(known.before),
            legs=np.ascontiguousarray(known.legs),
            windows=StopWindows.one_each(known.earliest, known.latest),
            near=least_in_rows(np.where(known.arcs, costs, _NO_TOUR), _NEIGHBOURS),
        )
        self._tour = _blank_tour(n, seed)
        self._guided_steps = int(np.count_nonzero(known.arcs)) // (n * _ARCS_PER_GUIDED_STEP)
        self.typical = _typical_step(costs, known)
        typical_leg = float(np.median(known.legs[known.arcs]))
        usual_price = self.typical / max(1, typical_leg) if known.legs.any() else 0.0
        self._warp_price = WarpPrice(usual_price, 10)
        self.start_from(nearest_order(tour, known) if tour else _by_deadline(costs, known))

    @property
    def is_compiled(self) -> bool:
        return not isinstance(self.kernels, moves.Kernels)

    @property
    def order(self) -> list[int]:
        """The current order, which keeps the precedences, if not the windows."""
        return self._tour.order[:-1].tolist()

    @property
    def cost(self) -> int:
        """That of the best order."""
        return int(self._tour.totals.best_cost)

    @property
    def best(self) -> list[int] | None:
        """The cheapest order so far that was on time."""
        return None if self.cost >= _FORGOTTEN else self._tour.best_order[:-1].tolist()

    def prefer(self, reduced: Ints) -> None:
        """Guide the moves to each stop's arcs of least reduced cost."""
        self._problem = self._problem._replace(near=least_in_rows(reduced, _NEIGHBOURS))

    def start_from(self, order: Sequence[int]) -> None:
        self._tour.order[:-1] = order
        self._tour.totals.cost = self._problem.costs[order, np.roll(order, -1)].sum()

    def start_afresh(self, order: Sequence[int]) -> None:
        """Start from an order that is nearly on time, and forget the best one."""
        self.start_from(order)
        self._tour.totals.best_cost = _FORGOTTEN

    def cool(self, steps: int, heat: float, most_at_once: int) -> Iterator[None]:
        """Anneal from `heat` times a typical step's cost down to nearly none, with pauses."""
        stages = max(min(_STAGES, steps // 100 + 1), steps // most_at_once)
        count = steps // stages + 1
        for share in np.linspace(0, 1, stages).tolist():
            heat_now = heat * self.typical / _COOLING**share
            if self.cost == _NO_TOUR:  # time warp alone counts, until there is none
                heat_now *= _COST_BLIND / _COOLING ** (1 + share)
                self._anneal(count, heat_now, _COST_BLIND * self._warp_price.usual)
            else:
                self._warp_price.steer(self._anneal(count, heat_now, self._warp_price.value))
            yield

    def _anneal(self, steps: int, heat: float, warp_price: float) -> float:
        """Take some steps, and give the share that were on time."""
        guided = self._guided_steps if self.is_compiled else 0  # too slow in plain Python
        if guided > 1:  # they replace half of the others
            steps = steps // 2 + 1
        on_time = self.kernels.anneal(self._problem, self._tour, steps, guided, heat, warp_price)
        return on_time / steps


def _blank_tour(n: int, seed: int) -> moves.Tour:
    def by_place() -> Ints:
        return np.zeros(n + 1, np.int64)

    totals = new_record(moves.Totals)
    totals.best_cost = _NO_TOUR
    return moves.Tour(
        order=by_place(),
        place=by_place(),
        start=by_place(),
        warp_so_far=by_place(),
        last_start=by_place(),
        warp_later=by_place(),
        best_order=by_place(),
        totals=totals,
        moved=by_place(),
        barred=by_place(),
        random=new_random_state(np.random.RandomState(seed)),
    )


def _typical_step(costs: Ints, known: Propagation) -> float:
    """How much dearer than its best a stop's next few choices are."""
    choices = np.sort(np.where(known.arcs, costs, np.inf), axis=1)
    excess = choices - choices[:, :1]
    first_dearer = (excess > 0).argmax(axis=1).clip(min(3, len(costs) - 1))
    steps = excess[np.arange(len(costs)), first_dearer]
    steps = steps[np.isfinite(steps) & (steps > 0)]
    return float(np.median(steps)) if steps.size else 1.0
