"""Strong branching by periods: on what a tour does in a cluster of stops, and by when.

An LP by periods mixes plans, such as the west in the morning and the west in the afternoon.
Branching on single arcs would hardly tell those apart.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from cpsat_atsp.bounds.cuts.cut import Cut
from cpsat_atsp.bounds.periods.network import Copies, PeriodNetwork
from cpsat_atsp.bounds.periods.period_lp import Flow, PeriodLp, PeriodStart
from cpsat_atsp.bounds.periods.rows import CutRow
from cpsat_atsp.problem.arrays import Floats, Ints, Mask

_FRACTIONAL = 0.02
_TRIED_AGAIN, _TRIED_NEW = 4, 3  # candidates at each node
_FIRST_NODES, _FIRST_TIMES = 7, 4  # so many nodes try so many times as many
_PIVOTS = 50


class Question(NamedTuple):
    """How often a tour does something in one cluster. `time` is a boundary, where one matters."""

    kind: str
    time: int
    cluster: int


class Disjunction(NamedTuple):
    """A tour has more than `most` arcs from the sources to the targets, or it hasn't."""

    sources: Mask
    targets: Mask
    most: int

    @property
    def rows(self) -> list[CutRow]:
        more = Cut.of("branch", [self.sources], [self.targets], self.most + 1)
        no_more = Cut.of("branch", [self.sources], [self.targets], self.most)
        return [CutRow(more), CutRow(no_more, sign=-1)]


class Candidate(NamedTuple):
    question: Question
    value: float
    disjunction: Disjunction


def skipping(copies: Copies, most: int) -> Disjunction:
    """On whether a tour skips more than so many stops."""
    return Disjunction(copies.are_skips, copies.are_skips, most)


class PeriodBranching:
    """The choice of where to branch. All threads share it, and the gains of past trials."""

    def __init__(self, remoteness: Ints) -> None:
        self._clusters, self._isolation = _clusters(remoteness)
        self._gains: dict[Question, Floats] = {}  # each child's for a unit of change, and a count
        self._nodes = 0

    def candidates(self, flow: Flow) -> list[Candidate]:
        """Those worth a trial. There are none if the flow's answers are all whole numbers."""
        return self._worth_a_trial(list(self._fractional(flow)))

    def best(self, lp: PeriodLp, candidates: list[Candidate]) -> list[PeriodStart] | None:
        """Where each child's LP starts, with its row last. None if the LP solver fails.

        It uses up the LP.
        """
        base = lp.value
        gap = max(lp.network.graph.cutoff + 1 - base, 1e-3)
        rows = [row for each in candidates for row in each.disjunction.rows]
        trials = lp.trials(rows, _PIVOTS)
        best, best_score = None, 0.0
        for question, value, _ in candidates:
            starts, gains = [], []
            for _ in range(2):
                if (start := next(trials)) is None:
                    return best
                starts.append(start)
                gains.append(min(gap, max(3e-4 * min(gap, abs(base) + 1), lp.value - base)))
            share = value % 1
            for_a_unit = np.array([gains[0] / (1 - share), gains[1] / share, 1])
            self._gains[question] = self._gains.get(question, 0) + for_a_unit
            if gains[0] * gains[1] > best_score:
                best, best_score = starts, gains[0] * gains[1]
        return best

    def _fractional(self, flow: Flow) -> Iterator[Candidate]:
        tails, heads = flow.ends
        for kind, time, sources, targets in _blocks(flow.network, self._clusters):
            values = np.einsum("ca,a->c", sources[:, tails] & targets[:, heads], flow.x)
            is_fractional = abs(values - values.round()) > _FRACTIONAL
            for cluster in np.flatnonzero(is_fractional).tolist():
                value = float(values[cluster])
                disjunction = Disjunction(sources[cluster], targets[cluster], math.floor(value))
                yield Candidate(Question(kind, time, cluster), value, disjunction)

    def _worth_a_trial(self, candidates: list[Candidate]) -> list[Candidate]:
        """Those that did best at other nodes, and new ones near a half in remote clusters."""

        def promise(candidate: Candidate) -> float:
            share = candidate.value % 1
            weight = self._isolation[candidate.question.cluster]
            if (gains := self._gains.get(candidate.question)) is not None:
                weight = gains[0] * gains[1] / gains[2] ** 2
            return share * (1 - share) * weight

        self._nodes += 1
        times = _FIRST_TIMES if self._nodes <= _FIRST_NODES else 1
        places = {True: times * _TRIED_AGAIN, False: times * _TRIED_NEW}
        chosen = {}
        for each in sorted(candidates, key=promise, reverse=True):
            was_tried = each.question in self._gains
            # Two questions about one cluster with the same fraction are mostly the same question.
            likeness = each.question.cluster, round(abs(each.value - round(each.value)), 5)
            if places[was_tried] and likeness not in chosen:
                places[was_tried] -= 1
                chosen[likeness] = each
        return list(chosen.values())


def on_an_arc(flow: Flow, choices: Ints) -> Disjunction:
    """On a stop's successor in the flow, for a stop that has more than one of these `choices`."""
    tails, heads, x = flow.by_stop.support
    arc = np.lexsort((abs(x - 0.5), choices[tails] == 1))[0]
    stops = flow.network.copies.stops
    return Disjunction(stops == tails[arc], stops == heads[arc], 0)


def split(lp: PeriodLp, disjunction: Disjunction) -> list[PeriodStart] | None:
    """Where each child's LP starts, for a disjunction that is already chosen."""
    starts = [start for start in lp.trials(disjunction.rows, _PIVOTS) if start]
    return starts if len(starts) == 2 else None


def _clusters(remoteness: Ints) -> tuple[Mask, Floats]:
    """Each stop, and each set that average linkage merges. And how far each is from the others."""
    n = len(remoteness)
    clusters = list(np.eye(n, dtype=bool))
    merges = linkage(squareform(remoteness.astype(float), checks=False), "average")
    for first, second in merges[:, :2].astype(np.int64).tolist():
        clusters.append(clusters[first] | clusters[second])
    farthest = int(remoteness.max())
    nearest = [remoteness[each][:, ~each].min(initial=farthest) for each in clusters]
    return np.array(clusters), np.array(nearest) + 0.03 * float(np.median(remoteness)) + 1


def _blocks(network: PeriodNetwork, clusters: Mask) -> Iterator[tuple[str, int, Mask, Mask]]:
    """Each kind of question and its time, with the sources and the targets for each cluster."""
    copies = network.copies
    inside = clusters[:, copies.stops]
    yield "skips", 0, inside & copies.are_skips, inside
    yield "enters", 0, ~inside, inside
    for period, time in enumerate(network.boundaries.tolist()):
        is_before = copies.periods <= period
        yield "enters before", time, ~inside, inside & is_before
        yield "enters after", time, ~inside, inside & ~is_before
        yield "is there", time, inside & is_before, np.broadcast_to(~is_before, inside.shape)
