"""Walks through key stops take turns with the cases, and guide the dynamic programme."""

from collections.abc import Iterator

from cpsat_atsp.bounds import walks
from cpsat_atsp.bounds.refiner import Refiner
from cpsat_atsp.runs.compiling import compiled, compiled_if_ready
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.explorer import Explorer

# A turn is counted in layers and not timed, so that a run can be repeated. With the better bound
# it takes about ten times as long as a split, and otherwise about as long.
_WHEN_BEHIND, _WHEN_AHEAD = 100_000, 1_000_000


class Refinement:
    def __init__(
        self, tracker: Tracker, refiner: Refiner, explorer: Explorer, must_repeat: bool
    ) -> None:
        self._tracker, self._refiner, self._explorer = tracker, refiner, explorer
        self._load = compiled if must_repeat else compiled_if_ready
        self._steps = self._work()

    def take_turn(self, rival_bound: float) -> None:
        left = _WHEN_AHEAD if self._refiner.bound > rival_bound else _WHEN_BEHIND
        while left > 0 and not self._tracker.closed and next(self._steps):
            self._tracker.clock.checkpoint()
            left -= self._refiner.effort

    def _work(self) -> Iterator[bool]:
        """It yields False while it has nothing to do."""
        tracker, refiner = self._tracker, self._refiner
        while not (tracker.tour and (kernels := self._load(walks))):
            yield False
        while True:
            cost = tracker.cost
            for has_news in refiner.stages(kernels):
                if has_news:
                    self._explorer.take_guide(refiner.priced, refiner.guide)
                yield True
            yield False
            while tracker.cost == cost:  # a better tour would make room for more keys
                yield False
