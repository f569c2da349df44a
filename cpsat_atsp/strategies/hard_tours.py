"""How `solve` goes on where the LP leaves a real gap: crossover, parity cuts, and cases.

One core cuts, and then works on cases. Another breeds, and helps to split cases once its tours
have settled.
"""

from collections.abc import Iterator
from typing import Self

from attrs import evolve

from cpsat_atsp.bounds.cuts import Crossing
from cpsat_atsp.bounds.cutter import Cutter, Separator
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.strategies.breeder import Breeder
from cpsat_atsp.strategies.casework import Casework
from cpsat_atsp.strategies.reduction import Reduction
from cpsat_atsp.strategies.sideline import Sideline
from cpsat_atsp.strategies.sparse_search import SparseSearch

_ROUNDS, _WORTHWHILE = 4, 0.02  # of cuts, and the share of the gap that they must close
_MOST_SPLITS_PER_TURN = 6


class HardTours:
    def __init__(self, reduction: Reduction, settings: Settings) -> None:
        self._reduction, self._settings = reduction, settings
        self._tracker, self._graph = tracker, graph = reduction.tracker, reduction.graph
        self._breeder = Breeder(graph, settings.seed, bool(settings.deterministic_limit))
        self._casework: Casework | None = None
        self._sideline = Sideline(tracker, self._side_steps(), settings.workers > 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._sideline.__exit__(*error)

    def start_breeding(self) -> None:
        self._breeder.take_neighbours()
        self._sideline.start()

    def prove(self) -> None:
        tracker, graph, lp = self._tracker, self._graph, self._reduction.lp
        assert lp
        self.start_breeding()
        separator = Separator(self._settings.seed, tracker.clock)
        cycle = tracker.tour or list(range(graph.n))
        with tracker.figures.reducing:
            tracker.enter("lp bound")
            sets = map(Crossing.out_of, lp.tight_sets)
            cutter = Cutter(graph, cycle, sets, lp.support[:2], separator)
            while cutter.advance(_ROUNDS, _WORTHWHILE):
                self._breeder.take_neighbours()
                self._sideline.take_turn()
            tracker.figures.arcs_kept = self._reduction.narrow()
        if not tracker.closed:
            others = evolve(self._settings, workers=max(1, self._settings.workers - 1))
            self._casework = Casework(graph, cutter, cycle, SparseSearch(tracker, others))
            self._casework.finish(separator, self._sideline.take_turn)

    def _side_steps(self) -> Iterator[bool]:
        separator = Separator(self._settings.seed + 1, self._tracker.clock)
        for turn_is_over in self._breeder.steps():
            yield turn_is_over
            if turn_is_over and self._sideline.has_core and self._casework:
                # The longer the tours have not improved, the more time goes to the proof.
                for _ in range(min(_MOST_SPLITS_PER_TURN, self._breeder.vain_populations - 1)):
                    self._casework.split_one(separator)
                    yield False
