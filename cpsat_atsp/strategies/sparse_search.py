"""CP-SAT looks for a better tour among a few arcs, with the rows that the LP found useful."""

import math
from collections.abc import Iterable
from enum import Enum, auto

from attrs import evolve, frozen

from cpsat_atsp.bounds.cuts import Cut, SparseRow
from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.draft import Draft
from cpsat_atsp.formulations.lookup import resolve
from cpsat_atsp.formulations.memory import check_fits
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.rule_rows import obey_implied_rules, obey_rules
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.implications import Implications
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.solvers.presets import sparse_circuit_tuning
from cpsat_atsp.solvers.search import search
from cpsat_atsp.strategies.whole_model import apply_potentials

_FEW_ARCS = 2500  # searched at once, since a first round would cost more than it saves


def next_count(count: float, left: int) -> float:
    return math.inf if left <= max(_FEW_ARCS, 2.5 * count) else count


class Outcome(Enum):
    FINISHED = auto()
    OUT_OF_EFFORT = auto()
    STOPPED = auto()  # by an interruption, or by a limit that the user set


@frozen
class SparseSearch:
    tracker: Tracker
    settings: Settings
    implied: Implications | None = None

    def among(
        self,
        arcs: Mask,
        ceiling: float,
        effort: float,
        sets: Iterable[Mask] = (),
        cuts: Iterable[Cut] = (),
        own_cuts: bool = True,
    ) -> Outcome:
        """Tours that these arcs and rows leave out weigh `ceiling` or more.

        `effort` is in deterministic time.
        """
        tracker, settings = self.tracker, self.settings
        tracker.figures.arcs_kept = int(arcs.sum())
        tracker.enter("building")
        with tracker.figures.building:
            draft = self._draft(arcs, sets, cuts)
        if tracker.closed:
            return Outcome.FINISHED
        own_limit = (tracker.figures.deterministic_time or 0) + effort
        limit = min(settings.deterministic_limit or math.inf, own_limit)
        tuning = sparse_circuit_tuning(settings.workers, own_cuts)
        if search(draft, evolve(settings, deterministic_limit=limit), tracker, ceiling, tuning):
            return Outcome.FINISHED
        # CP-SAT may give up a little before its limit.
        is_spent = (tracker.figures.deterministic_time or 0) >= own_limit - effort / 4
        return Outcome.OUT_OF_EFFORT if is_spent and limit == own_limit else Outcome.STOPPED

    def _draft(self, arcs: Mask, sets: Iterable[Mask], cuts: Iterable[Cut]) -> Draft:
        tracker, circuit = self.tracker, resolve("circuit")
        check_fits(tracker.instance, circuit, int(arcs.sum()))
        draft = Draft(tracker.instance, circuit.name, tracker.clock, arcs)
        rows.circuit(model := Model(draft, tracker.clock))
        if self.implied:
            obey_implied_rules(model, self.implied)
        else:
            obey_rules(model, circuit.linear, has_positions=False)
        apply_potentials(draft, self.settings, tracker.clock)
        for inside in sets:
            draft.must_leave(inside)
        for cut in cuts:
            tracker.clock.checkpoint()
            row = SparseRow.of(cut, model.n, draft.tails, draft.heads)
            draft.at_least(row.coefficients(draft.tails, draft.heads), row.least)
        if tracker.tour:
            draft.cut_off(int(tracker.cost))
        return draft
