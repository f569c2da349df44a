"""Walks that also keep to the time windows. The bounds of those that don't lead the search."""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from cpsat_atsp.bounds.lagrangian import timed_walks
from cpsat_atsp.bounds.lagrangian.guide import ANY_TIME, Guide, Staircases
from cpsat_atsp.bounds.lagrangian.timed_walks import (
    Label,
    Search,
    StateLabels,
    TimedNetwork,
    Workspace,
)
from cpsat_atsp.bounds.lagrangian.walks import NO_MOVE, Network
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.kernels import Int32Matrix, Records, new_record, new_records
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timing.segments import StopWindows

_ENTRIES_PER_LABEL = 6  # in the states' lists of next stops
_PAUSES = 50  # in the longest search, at which the time limit can end it
_NOTHING_AHEAD = Staircases.flat(np.zeros((0, 0), np.int32))


class _Budget(NamedTuple):
    """How many labels a search may make."""

    labels: int
    further: int  # once it has a least walk


class _Outcome(NamedTuple):
    labels: Records[Label]
    home: int  # the label of a least walk, or 0 if none was found
    reached: int  # every label of less bound is settled


class _Side(NamedTuple):
    """What a search from one end found."""

    behind: Staircases  # the least weight up to each move, by time
    least: int  # a bound on all walks
    reached: int  # it knows every walk that weighs less
    labels: int  # how many it made


class Timed(NamedTuple):
    """A guide with time."""

    guide: Guide
    least: int  # a bound on all walks; the guide's own is one that both of its ends know
    most: int  # the guide holds for the walks up to this weight


@frozen(eq=False)
class Timing:
    """Searches for walks that are on time. Each makes at most `most_labels`."""

    kernels: timed_walks.Kernels
    known: Propagation
    most_labels: int

    def least_walk(self, network: Network, most: int) -> Ints | None:
        """Find the least walk of weight `most` or less, as `StateSpace.least_walk` gives it.

        None if that takes too many labels.
        """
        timed = _timed(self.known, network.moves, rests=network.rests, weights=network.outward)
        labels, label, reached = self._search(timed, most, _Budget(self.most_labels, further=0))
        if not label and reached <= most:
            return None
        parents, states = labels["parent"], labels["state"]
        walk = [0]
        while label:
            label = parents[label]
            walk.append(states[label] % len(network.outward))
        return np.array(walk[::-1])

    def guide(
        self, guide: Guide, network: Network, most: int, effort: float, may_lower: bool
    ) -> Timed:
        """Make a guide's bounds depend on the time, for the walks of weight `most` or less.

        After its least walk, a search goes on for the share `effort` of its labels. If it
        `may_lower` the limit to what that reaches, the guide is sharper and quicker to make.
        """
        further = int(effort * self.most_labels)
        budget = _Budget(self.most_labels, further)
        forwards = self._behind(self.known, guide, network.outward, most, budget, _NOTHING_AHEAD)
        if may_lower:
            most = min(most, forwards.reached - 1)
        # The way back is often the harder. It drops the labels that no walk from the depot reaches
        # in time within the limit, so its bounds may be too high for any heavier walk.
        in_time = guide._replace(behind=forwards.behind).mirrored.ahead
        labels = self.most_labels if forwards.reached > most else max(further, forwards.labels)
        known, turned = self.known.mirrored, guide.mirrored
        backwards = self._behind(
            known, turned, network.inward, most, _Budget(labels, labels), in_time
        )

        with_ahead = turned._replace(behind=backwards.behind).mirrored
        by_both = max(guide.least, min(forwards.least, backwards.least))
        timed = with_ahead._replace(behind=forwards.behind, least=by_both)
        return Timed(timed, max(by_both, forwards.least, backwards.least), most)

    def _behind(
        self,
        known: Propagation,
        guide: Guide,
        weights: Int32Matrix,
        most: int,
        budget: _Budget,
        in_time: Staircases,
    ) -> _Side:
        """Search from one end. `in_time` has bounds on the rest of a walk."""
        moves = np.nonzero(guide.moves != NO_MOVE)
        states = guide.moves[moves] * len(weights) + moves[1]  # that each move leads to
        ahead = guide.ahead.least[moves]
        rests = np.zeros_like(guide.moves)
        rests.put(states, ahead)
        timed = _timed(known, guide.moves, rests=rests, weights=weights)._replace(ahead=in_time)
        labels, home, reached = self._search(timed, most, budget)
        least = int(labels[home].weight) if home else reached
        known.checkpoint()

        # Each label is a step. A state's last step stands for all that aren't settled.
        unsettled = np.maximum(reached - ahead, guide.behind.least[moves])
        step_states = np.append(labels["state"], states)
        step_times = np.append(labels["time"], np.full(len(states), ANY_TIME))
        step_weights = np.append(labels["weight"], unsettled)
        order = np.argsort(step_states << 32 | step_weights, kind="stable")
        known.checkpoint()
        step_states, step_weights = step_states[order], step_weights[order]

        firsts = np.searchsorted(step_states, states)
        lowest = np.zeros(guide.moves.size, np.int64)
        lowest[states] = step_weights[firsts]
        behind = Staircases(
            least=np.zeros_like(guide.moves),
            first_step=np.zeros_like(guide.moves),
            times=step_times[order],
            extras=step_weights - lowest[step_states],
        )
        behind.least[moves] = step_weights[firsts]
        behind.first_step[moves] = firsts
        return _Side(behind, least, reached, len(labels))

    def _search(self, network: TimedNetwork, most: int, budget: _Budget) -> _Outcome:
        capacity = budget.labels + len(network.weights) + 2
        space = Workspace(
            search=new_record(Search),
            labels=new_records(Label, capacity),
            heap=np.empty(capacity, np.int64),
            states=new_records(StateLabels, network.moves.size),
            lists=np.empty(_ENTRIES_PER_LABEL * capacity, np.int64),
            deadlines=np.empty(len(network.moves), np.int64),
        )
        at_once = 1 + self.most_labels // _PAUSES
        while not self.kernels.settle(network, most, budget.further, space, at_once):
            self.known.checkpoint()
        search = space.search
        return _Outcome(space.labels[: search.labels], int(search.home), int(search.reached))


def _timed(
    known: Propagation, moves: Int32Matrix, *, rests: Int32Matrix, weights: Int32Matrix
) -> TimedNetwork:
    return TimedNetwork(
        moves=moves,
        rests=rests,
        weights=weights,
        legs=np.ascontiguousarray(known.legs),
        windows=StopWindows.one_each(known.earliest, known.latest),
        ahead=_NOTHING_AHEAD,
    )
