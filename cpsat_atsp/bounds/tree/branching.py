"""Strong branching, on an arc or on how often a cluster is left.

The LP only suggests where, and at which duals: `Domain.priced` gives the children's bounds.
"""

import math
from random import Random
from typing import NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.cuts.clusters import clusters
from cpsat_atsp.bounds.cuts.cut import Cut, Point
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.lp.cut_lp import CutLp, WarmStart
from cpsat_atsp.bounds.lp.pricing import promising_columns
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.bounds.proof import ProofNode, Split
from cpsat_atsp.problem.arrays import Mask, as_masks
from cpsat_atsp.problem.tours import as_route

_FIRST_TIMES = 5  # as many trials, at the root
_GOOD_ENOUGH = 0.2  # the product of the shares of the gap that the two children close
_COLUMNS_PER_NODE = 6
_FRACTIONAL = 0.2


class Disjunction(NamedTuple):
    """A tour leaves a set of `nodes` at least twice or only once. Or it uses an `arc` or not."""

    nodes: bytes
    arc: tuple[int, int] | None = None

    def block(self, n: int) -> tuple[Mask, Mask, int]:
        """Sources, targets, and the most arcs between them in the second child."""
        if self.arc:
            return np.arange(n) == self.arc[0], np.arange(n) == self.arc[1], 0
        inside = np.frombuffer(self.nodes, bool)
        return inside, ~inside, 1

    def rows(self, n: int) -> list[Cut]:
        """Each child's row. The second counts all the other arcs, to have no negative entry."""
        sources, targets, most = self.block(n)
        more = Cut.of("branch", [sources], [targets], most + 1)
        no_more = Cut.of("branch", [~sources, sources], [np.ones(n, bool), ~targets], n - most)
        return [more, no_more]

    def children(self, domain: Domain, rows: list[Cut | None]) -> list[Domain]:
        """Split a domain in two, and note that in its proof."""
        both = [domain, domain]
        if self.arc:
            tails, heads = domain.arcs
            leaves = tails == self.arc[0]
            enters = heads == self.arc[1]
            both = [domain.keeping(leaves == enters), domain.keeping(~(leaves & enters))]
        if domain.proof:
            sources, targets, most = self.block(domain.graph.n)
            proofs = [ProofNode(), ProofNode()]
            domain.proof.split = Split(sources, targets, most, rows, proofs)
            both = [evolve(k, proof=own) for k, own in zip(both, proofs, strict=True)]
        return both


class _Trial(NamedTuple):
    gain: float  # as a share of the gap
    duals: Duals
    start: WarmStart


class Branching:
    """The choice of where to branch. All threads share it, and the scores of past trials."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._scores: dict[Disjunction, float] = {}

    def children(self, domain: Domain, lp: CutLp, random: Random) -> list[tuple[Domain, WarmStart]]:
        """Split a domain into children that have all its tours. It uses up the LP."""
        point = lp.point
        start = lp.warm_start()
        candidates = self._candidates(point, domain, random) if point else []
        if not candidates:
            return _by_any_arc(domain, start, point)
        # With too few arcs, a child's gain would be lost as soon as they were priced.
        more = promising_columns(domain, lp.cells, _COLUMNS_PER_NODE * lp.n)
        if more.size:
            lp.add_columns(more)
            lp.solve()
        best = self._best(candidates, lp, domain.graph.cutoff + 1)
        if best is None:
            return _by_any_arc(domain, start, point)
        disjunction, trials = best
        rows: list[Cut | None] = [trial.start.rows[-1].cut for trial in trials]
        pairs = zip(disjunction.children(domain, rows), trials, strict=True)
        return [(child.priced(trial.duals), trial.start) for child, trial in pairs]

    def _best(
        self, candidates: list[Disjunction], lp: CutLp, goal: float
    ) -> tuple[Disjunction, list[_Trial]] | None:
        """Try both children of each candidate, and give the one whose gains have most product."""
        base = lp.value
        best = None
        best_score = 0.0
        gap = max(min(goal - base, abs(base) + 1), 1e-3)
        cuts = [cut for each in candidates for cut in each.rows(lp.n)]
        starts = lp.trials(lp.rows_for(cuts), self._parameters.trial_pivots)
        for candidate in candidates if lp.solution else ():
            trials = []
            for _ in range(2):
                start = next(starts)
                if start is None:
                    return best
                gain = min(1, max(1e-3, (lp.value - base) / gap))
                trials.append(_Trial(gain, lp.duals, start))
            score = trials[0].gain * trials[1].gain
            self._scores[candidate] = score
            if score > best_score:
                best = candidate, trials
                best_score = score
            if score >= _GOOD_ENOUGH:
                break
        return best

    def _candidates(self, point: Point, domain: Domain, random: Random) -> list[Disjunction]:
        """List those that did best at other nodes, and new ones near a half on dear arcs."""
        scores = self._scores
        tails, heads, x = point.support
        weights = domain.graph.tracker.instance.weights[tails, heads]
        dearness = weights - weights.min() + 1.0
        shares = {}
        promises = {}
        for k in np.flatnonzero((x > 1e-6) & (x < 1 - 1e-6)).tolist():
            each = Disjunction(b"", (int(tails[k]), int(heads[k])))
            shares[each] = float(x[k])
            promises[each] = float(x[k] * (1 - x[k]) * dearness[k])
        found = clusters(point, 1 - _FRACTIONAL, random, 2)
        is_fractional = found.slacks > _FRACTIONAL
        slacks = found.slacks[is_fractional]
        sets = as_masks(found.nodes[is_fractional], point.n)
        sets ^= sets[:, :1]
        costs = np.einsum("sa,a->s", sets[:, tails] > sets[:, heads], x * dearness) / (1 + slacks)
        for inside, slack, cost in zip(sets, slacks.tolist(), costs.tolist(), strict=True):
            each = Disjunction(inside.tobytes())
            shares[each] = slack
            promises[each] = slack * (1 - slack) * cost
        new = sorted(shares.keys() - scores.keys(), key=lambda k: (-promises[k], k.nodes, k.arc))
        known = [k for k in shares if k in scores and _FRACTIONAL < shares[k] < 1 - _FRACTIONAL]
        known.sort(key=scores.__getitem__, reverse=True)
        trials = self._parameters.branching_trials * (1 if scores else _FIRST_TIMES)
        count = math.ceil(trials / 3)  # of each kind
        chosen = known[:count] + [each for each in new if not each.arc][:count]
        chosen += [each for each in new if each.arc][:count]
        return chosen or list(shares)[: min(1, count)]


def _by_any_arc(
    domain: Domain, start: WarmStart, point: Point | None
) -> list[tuple[Domain, WarmStart]]:
    """Branch on an arc where the LP shows no way, as when its rounding hides a tour's cost."""
    n = domain.graph.n
    tails, heads = domain.arcs
    is_free = np.bincount(tails)[tails] > 1
    if not is_free.any():
        if len(set(heads.tolist())) == n and (route := as_route(heads)):
            domain.graph.offer(route)
        return []
    is_used = np.isin(domain.cells, point.support[0] * n + point.support[1] if point else [])
    chosen = np.lexsort((domain.reduced, ~is_used, ~is_free))[0]
    disjunction = Disjunction(b"", (int(tails[chosen]), int(heads[chosen])))
    return [(child, start) for child in disjunction.children(domain, [None, None])]
