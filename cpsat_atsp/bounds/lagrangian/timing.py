"""Walks that also keep to the time windows. The bounds of those that don't lead the search."""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from cpsat_atsp.bounds.lagrangian import timed_walks
from cpsat_atsp.bounds.lagrangian.guide import ANY_TIME, Guide, Staircases
from cpsat_atsp.bounds.lagrangian.timed_walks import (
    Label,
    LayerLimits,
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


class _Outcome(NamedTuple):
    labels: Records[Label]
    home: int  # the label of a least walk, or 0 if none was found
    reached: int  # every label of less bound is settled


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
        labels, label, reached = self._search(timed, most, goes_on=False)
        if not label and reached <= most:
            return None
        parents, states = labels["parent"], labels["state"]
        walk = [0]
        while label:
            label = parents[label]
            walk.append(states[label] % len(network.outward))
        return np.array(walk[::-1])

    def guide(self, guide: Guide, network: Network, most: int) -> Guide:
        """Make a guide's bounds depend on the time, for the walks of weight `most` or less."""
        behind, forwards = self._behind(self.known, guide, network.outward, most)
        turned = guide.mirrored
        ahead, backwards = self._behind(self.known.mirrored, turned, network.inward, most)
        with_ahead = turned._replace(behind=ahead).mirrored
        least = max(guide.least, min(forwards, backwards))
        return with_ahead._replace(behind=behind, least=least)

    def _behind(
        self, known: Propagation, guide: Guide, weights: Int32Matrix, most: int
    ) -> tuple[Staircases, int]:
        """Find the least weight up to each move by time, and a bound on all walks."""
        moves = np.nonzero(guide.moves != NO_MOVE)
        states = guide.moves[moves] * len(weights) + moves[1]  # that each move leads to
        ahead = guide.ahead.least[moves]
        rests = np.zeros_like(guide.moves)
        rests.put(states, ahead)
        timed = _timed(known, guide.moves, rests=rests, weights=weights)
        labels, home, reached = self._search(timed, most, goes_on=True)
        least = int(labels[home].weight) if home else reached

        # Each settled label is a step. A state's last step stands for all that aren't settled.
        settled = np.flatnonzero(labels["is_settled"])
        unsettled = np.maximum(reached - ahead, guide.behind.least[moves])
        step_states = np.append(labels["state"][settled], states)
        step_times = np.append(labels["time"][settled], np.full(len(states), ANY_TIME))
        step_weights = np.append(labels["weight"][settled], unsettled)
        order = np.argsort(step_states << 32 | step_weights, kind="stable")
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
        return behind, least

    def _search(self, network: TimedNetwork, most: int, goes_on: bool) -> _Outcome:
        capacity = self.most_labels + len(network.weights) + 2
        space = Workspace(
            search=new_record(Search),
            labels=new_records(Label, capacity),
            heap=np.empty(capacity, np.int64),
            states=new_records(StateLabels, network.moves.size),
            layers=new_records(LayerLimits, len(network.moves)),
        )
        self.kernels.settle(network, most, goes_on, space)
        search = space.search
        return _Outcome(space.labels[: search.labels], int(search.home), int(search.reached))


def _timed(
    known: Propagation, moves: Int32Matrix, *, rests: Int32Matrix, weights: Int32Matrix
) -> TimedNetwork:
    return TimedNetwork(
        moves=moves,
        rests=rests,
        weights=weights,
        nearest=np.argsort(weights),
        legs=np.ascontiguousarray(known.legs),
        windows=StopWindows.one_each(known.earliest, known.latest),
    )
