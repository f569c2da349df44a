"""Split a case in two where that raises both bounds most.

The LP only suggests where, and at which prices: `Candidates.certify` gives the bounds.
"""

from random import Random
from typing import NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.cases import Case
from cpsat_atsp.bounds.clusters import as_masks, unions
from cpsat_atsp.bounds.cut_lp import Certificate, CutLp
from cpsat_atsp.bounds.cuts import Side
from cpsat_atsp.bounds.cutter import Cutter, Separator

_ROUNDS, _WORTHWHILE = 2, 0.1  # of cuts, and the share of a case's gap that they must close
_NEW_SETS, _NEW_ARCS, _KNOWN = 2, 1, 2  # splits tried in each case
_FIRST_TIMES = 5  # as many, in the first
_GOOD_ENOUGH = 0.2  # the product of the shares of the gap that the two sides close
_ARCS_PER_NODE = 6
_FRACTIONAL = 0.2


class _Split(NamedTuple):
    """On how often a set of `nodes` is left, or else on whether an arc is used."""

    nodes: int
    arc: tuple[int, int] | None = None

    def sides(self, n: int) -> tuple[Side, Side]:
        if self.arc:
            return Side.both(np.arange(n) == self.arc[0], np.arange(n) == self.arc[1], 0)
        inside = as_masks([self.nodes], n)[0]
        return Side.both(inside, ~inside, 1)


class _Trial(NamedTuple):
    side: Side
    gain: float  # as a share of the gap
    certificate: Certificate


class Splitter:
    """Threads can share it, each with a separator of its own."""

    def __init__(self, whole: Candidates, cycle: list[int]) -> None:
        self._whole, self._cycle = whole, cycle
        self._scores: dict[_Split, float] = {}

    def parts(self, case: Case, separator: Separator) -> list[Case]:
        """None if the case is ruled out, and only itself if there is nothing to split it on."""
        graph = case.graph(self._whole)
        if graph.closed:
            return []
        cutter = Cutter(graph, self._cycle, case.rows, case.columns, separator)
        while cutter.advance(_ROUNDS, _WORTHWHILE):
            pass
        if graph.closed:
            return []
        lp = cutter.lp
        splits = self._promising(lp, separator.random) if cutter.is_solved else []
        columns = lp.support[:2]
        # With too few arcs, a side's gain would be lost as soon as they were priced.
        cutter.add_arcs(_ARCS_PER_NODE * graph.n)
        trials = self._best(splits, cutter, graph.budget + 1)
        if not trials:
            return [evolve(case, bound=graph.bound, can_be_split=False)]
        parts = []
        for side, _, certificate in trials:
            part = graph.part(graph.alive.copy())
            part.certify(*certificate)
            if not part.closed:
                parts.append(Case.of(part, (*case.sides, side), certificate, columns))
        return parts

    def _best(self, splits: list[_Split], cutter: Cutter, goal: float) -> list[_Trial]:
        lp, base = cutter.lp, cutter.value
        gap = max(min(goal - base, abs(base) + 1), 1e-3)
        rows = [[(side, lp.add_dormant(side)) for side in split.sides(lp.n)] for split in splits]
        best: list[_Trial] = []
        best_score = 0.0
        for split, sides in zip(splits, rows, strict=True):
            trials = []
            for side, number in sides:
                with lp.waking(number):
                    if not lp.solve():
                        return best
                gain = min(1.0, max(1e-3, (cutter.value - base) / gap))
                trials.append(_Trial(side, gain, lp.certificate(cutter.typical)))
            self._scores[split] = score = trials[0].gain * trials[1].gain
            if score > best_score:
                best, best_score = trials, score
            if score >= _GOOD_ENOUGH:
                break
        return best

    def _promising(self, lp: CutLp, random: Random) -> list[_Split]:
        """Those that did best in other cases, and new ones that are near a half on dear arcs."""
        n, (tails, heads, x) = lp.n, lp.support
        arcs = list(zip(tails.tolist(), heads.tolist(), x.tolist(), strict=True))
        shares = {_Split(0, (i, j)): value for i, j, value in arcs if 1e-6 < value < 1 - 1e-6}
        for slack, _, nodes in unions(n, arcs, [0] * len(arcs), random):
            if _FRACTIONAL < slack < 1 - _FRACTIONAL:
                shares[_Split(nodes ^ ((1 << n) - 1) if nodes & 1 else nodes)] = slack
        weights = self._whole.tracker.instance.weights[tails, heads]
        dearness = weights - weights.min() + 1.0

        def promise(split: _Split) -> float:
            used = x * split.sides(n)[0].coefficients(tails, heads)
            return shares[split] * (1 - shares[split]) * float(dearness @ used / used.sum())

        new = sorted(
            (each for each in shares if each not in self._scores), key=promise, reverse=True
        )
        known = [each for each in shares if abs(shares[each] - 0.5) < 0.5 - _FRACTIONAL]
        known = [each for each in known if each in self._scores]
        known.sort(key=self._scores.__getitem__, reverse=True)
        times = 1 if self._scores else _FIRST_TIMES
        chosen = known[:_KNOWN] + [each for each in new if not each.arc][: times * _NEW_SETS]
        chosen += [each for each in new if each.arc][: times * _NEW_ARCS]
        return chosen or list(shares)[:1]
