"""Bound the instance, find a good tour, and drop the arcs that can't be in a better one.

Work is counted in steps, not in seconds, so equal inputs give an equal graph and an equal tour.
"""

import math
from collections.abc import Callable

import numpy as np

from cpsat_atsp.bounds.assignment import cheapest_assignment, heaviest_matching, potentials
from cpsat_atsp.bounds.candidates import DROPPED, Candidates
from cpsat_atsp.bounds.pricing import tighten_bound
from cpsat_atsp.bounds.prober import Prober, least_useful_work
from cpsat_atsp.bounds.subtour_lp import SubtourLp
from cpsat_atsp.bounds.twins import order_twins
from cpsat_atsp.heuristics.local_search import LocalSearch
from cpsat_atsp.heuristics.patching import nearest_neighbour, patched
from cpsat_atsp.problem.arrays import Ints, Mask
from cpsat_atsp.problem.implications import Implications
from cpsat_atsp.problem.minima import least_in_rows
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.runs.tracker import Tracker

_NEIGHBOURS = 6
_LARGE = 500  # nodes, from which the relaxations are slow enough for rough tours to come first
_BATCH = 32  # kicks between two looks at the bound
_PATIENCE = 4  # kicks per node without a gain, before the search is moved elsewhere


class Reduction:
    def __init__(self, tracker: Tracker, seed: int) -> None:
        self.tracker = tracker
        self.graph = Candidates(tracker)
        self.lp: SubtourLp | None = None
        self.implied: Implications | None = None
        self.on_bound: Callable[[], object] = lambda: None  # told of each new set of slacks
        self._seed = seed
        self._search: LocalSearch | None = None
        self._vain_kicks = 0

    def bound(self, until: float = math.inf) -> None:
        """The two relaxations, with a tour from each. The LP stops growing at the time `until`."""
        tracker, graph = self.tracker, self.graph
        tracker.enter("assignment")
        cycle = self._assign()
        if tracker.closed:
            return
        self._start_search(least_in_rows(graph.costs, _NEIGHBOURS), cycle)
        if graph.n >= _LARGE:
            self.improve(graph.n // 4)
        if tracker.instance.rules is None:  # which could tell twins apart
            order_twins(graph.costs, tracker.instance.allowed, graph.alive)
        graph.drop_arcs()
        if tracker.closed:
            return
        tracker.enter("lp bound")
        self.lp = SubtourLp(graph.n, tracker.clock)
        tighten_bound(graph, self.lp, tracker.tour or cycle, until, self.on_bound)
        if not tracker.closed:
            tracker.enter("local search")
            self._start_search(graph.cheapest(_NEIGHBOURS), self._rounded(self.lp) or cycle)

    def improve(self, kicks: int) -> None:
        search, graph = self._search, self.graph
        for _ in range(0, kicks, _BATCH):
            if search is None or self.tracker.closed:
                return
            self.tracker.clock.checkpoint()
            before = search.cost
            search.kick(_BATCH)
            self._vain_kicks = 0 if search.cost < before else self._vain_kicks + _BATCH
            if search.cost <= graph.budget:
                graph.offer(search.tour)
            if self._vain_kicks > _PATIENCE * graph.n:
                search.kick(2 + graph.n // 10, keep_worse=True)
                self._vain_kicks = 0

    def resume_from_best(self) -> None:
        if self._search and self.tracker.tour:
            self._search.restart(self.tracker.tour)
            self.graph.offer(self._search.tour)

    def narrow(self) -> int:
        """Drop what the best tour now rules out, and say how many arcs are left."""
        graph = self.graph
        graph.drop_arcs()
        if not self.tracker.closed:
            graph.add_detours()
        if not graph.reaches_every_node:
            self.tracker.raise_bound(math.inf)
        return 0 if self.tracker.closed else int(np.count_nonzero(graph.alive))

    def probe(self, work: float) -> None:
        """Slower than `narrow`, and worth it only before a search on a weak formulation."""
        if self.lp and self.tracker.tour and work >= least_useful_work(self.graph):
            self.tracker.enter("lp bound")
            Prober(self.graph, self.tracker.tour, self.lp.tight_sets, work).run()

    def best_arcs(self, count: float, with_tour: bool) -> tuple[Mask, float]:
        """About `count` candidates of least slack, and a bound on tours with any other arc."""
        graph = self.graph
        chosen = graph.alive.copy()
        slacks = graph.slack[chosen]
        if len(slacks) > count:
            slacks.partition(int(count))
            chosen = graph.slack < slacks[int(count)]
            tied = np.flatnonzero(graph.slack == slacks[int(count)])
            room = int(count) - np.count_nonzero(chosen)
            chosen.flat[np.random.RandomState(self._seed).permutation(tied)[:room]] = True
            if self.lp:
                chosen[self.lp.support[:2]] = True
            chosen &= graph.alive
        if self.tracker.tour:
            tour = np.arange(graph.n), successors(self.tracker.tour)
            chosen[tour] = True if with_tour else graph.alive[tour]
        least_left_out = int(graph.slack.min(where=~chosen, initial=DROPPED))
        ceiling = math.inf if least_left_out == DROPPED else graph.weight_with(least_left_out)
        return chosen, min(ceiling, self.tracker.cost)

    def _assign(self) -> list[int]:
        graph = self.graph
        if graph.n >= _LARGE:
            graph.offer(nearest_neighbour(graph.costs, graph.alive))
        following = cheapest_assignment(graph.costs, graph.alive)
        if following is None:
            if not (self.implied or self.tracker.tour):
                cause = "the arcs can't give each stop a successor of its own"
                self.tracker.figures.message = cause
            self.tracker.raise_bound(math.inf)
            return []
        cycle = patched(graph.costs, following)
        graph.offer(cycle)
        graph.shift(*potentials(graph.costs, graph.alive, following, self.tracker.clock))
        graph.certify(np.zeros(graph.n), np.empty((0, graph.n), bool), np.empty(0))
        return cycle

    def _rounded(self, lp: SubtourLp) -> list[int] | None:
        """A tour that shares as much as it can with the LP's solution."""
        tails, heads, values = lp.support
        following = heaviest_matching(self.graph.n, tails, heads, values)
        return None if following is None else patched(self.graph.costs, following)

    def _start_search(self, neighbours: Ints, cycle: list[int]) -> None:
        graph = self.graph
        self._search = LocalSearch(
            graph.costs, neighbours, cycle, self._seed, self.tracker.clock.checkpoint
        )
        graph.offer(self._search.tour)
        if self._search.cost > graph.budget + 1:
            self.resume_from_best()
