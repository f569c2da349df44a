"""Split the case of least bound, and have CP-SAT rule out those that are small enough for it."""

import math
import time
from collections.abc import Callable

from attrs import evolve

from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.cases import Case, Cases
from cpsat_atsp.bounds.cutter import Cutter, Separator
from cpsat_atsp.bounds.splitter import Splitter
from cpsat_atsp.strategies.sideline import POLL
from cpsat_atsp.strategies.sparse_search import Outcome, SparseSearch

_FIRST_ARCS_PER_NODE = 6  # of a small case. CP-SAT's successes and failures then move it
# The deterministic time that CP-SAT gets for it. A split counts as the same against a limit.
_EFFORT_PER_NODE = 0.002


class Casework:
    """It starts from one case: the whole graph, as the `cutter` left it."""

    def __init__(
        self, graph: Candidates, cutter: Cutter, cycle: list[int], search: SparseSearch
    ) -> None:
        self._graph, self._search, self._splitter = graph, search, Splitter(graph, cycle)
        self._cases = Cases(graph.tracker)
        certificate = cutter.lp.certificate(cutter.typical)
        self._cases.replace(None, [Case.of(graph, (), certificate, cutter.lp.support[:2])])
        self._most_arcs: float = _FIRST_ARCS_PER_NODE * graph.n
        self._effort = self._long_effort = _EFFORT_PER_NODE * graph.n
        self._is_stopped = False  # by a limit that the user set

    @property
    def bound(self) -> float:
        return self._cases.least_bound()

    def finish(self, separator: Separator, take_turn: Callable[[], None]) -> None:
        """Other work can `take_turn` after each split."""
        tracker = self._graph.tracker
        effort_left = self._search.settings.deterministic_limit or math.inf
        while not (tracker.closed or self._is_stopped) and effort_left > 0:
            tracker.enter("search")
            has_searched = self._search_one()
            if self.split_one(separator):
                effort_left -= self._effort
            elif not has_searched:  # the other core has the only case
                time.sleep(POLL)
            take_turn()

    def split_one(self, separator: Separator) -> bool:
        if case := self._cases.take(lambda case: case.can_be_split, lambda case: case.bound):
            self._cases.replace(case, self._splitter.parts(case, separator))
        return case is not None

    def _search_one(self) -> bool:
        if case := self._cases.take(self._suits_the_solver, lambda case: case.arcs):
            self._cases.replace(case, self._left_by_search(case))
        return case is not None

    def _suits_the_solver(self, case: Case) -> bool:
        return not case.can_be_split or (case.arcs <= self._most_arcs and not case.was_searched)

    def _left_by_search(self, case: Case) -> list[Case]:
        graph = case.graph(self._graph)
        graph.add_detours()
        if graph.closed or not graph.reaches_every_node:
            return []
        ceiling = min(self._cases.least_bound(without=case), graph.tracker.cost)
        effort = self._effort if case.can_be_split else self._long_effort
        # Its own cuts add little to the parity cuts, and slow it down.
        own_cuts = not case.can_be_split
        outcome = self._search.among(graph.alive, ceiling, effort, (), case.rows, own_cuts)
        self._is_stopped |= outcome is Outcome.STOPPED
        if outcome is Outcome.FINISHED:
            self._most_arcs *= 1.03
            return []
        self._most_arcs = 0.8 * min(self._most_arcs, case.arcs)
        self._long_effort = max(self._long_effort, 2 * effort)
        return [evolve(case, was_searched=True)]
