"""The tables that the dynamic programme reads, for tours built from their start or their end."""

from typing import Self

import numpy as np
from attrs import frozen

from cpsat_atsp.bounds import extension as x
from cpsat_atsp.bounds.candidates import Candidates
from cpsat_atsp.bounds.charges import CutCharges
from cpsat_atsp.bounds.cuts import Crossing
from cpsat_atsp.bounds.layers import Guide
from cpsat_atsp.problem.arrays import Ints, Mask, as_words
from cpsat_atsp.problem.implications import Implications

NO_LIMIT = 1 << 60


@frozen(eq=False)
class Direction:
    """Backwards, every arc is turned round and time runs the other way."""

    is_backwards: bool
    implied: Implications
    return_costs: Ints
    can_return: Mask
    marks: Ints
    tables: list[Ints]  # the last arguments of `extension.extend`

    @classmethod
    def of(cls, graph: Candidates, implied: Implications, guide: Guide, backwards: bool) -> Self:
        n, (tails, heads) = graph.n, np.nonzero(graph.alive)
        slacks = graph.slack[tails, heads].clip(max=NO_LIMIT)
        order = np.lexsort((slacks, heads if backwards else tails))
        tails, heads, slacks = tails[order], heads[order], slacks[order]
        firsts, crossed, cuts = _crossings(graph, tails, heads, backwards)
        costs, alive = graph.costs, graph.alive
        if backwards:
            tails, heads, costs, alive, implied = heads, tails, costs.T, alive.T, implied.mirrored
            guide = guide.mirrored
        columns = heads, slacks, costs[tails, heads], implied.legs[tails, heads]
        arcs = np.column_stack([*(np.append(each, 0) for each in columns), firsts])
        first_deadlines, deadlines = _deadlines(implied)
        marks = np.random.RandomState(0).randint(2**62, size=n, dtype=np.int64)
        own = np.column_stack([implied.earliest, implied.latest, marks, as_words(implied.before.T)])
        first_arcs = np.searchsorted(tails, np.arange(n + 1))
        stops = np.column_stack([first_arcs, first_deadlines, np.vstack([own, own[:1]])])
        walks = guide.moves, guide.ahead, guide.behind
        tables = map(np.ascontiguousarray, (stops, arcs, deadlines, crossed, cuts, *walks))
        return cls(backwards, implied, costs[:, 0].copy(), alive[:, 0].copy(), marks, list(tables))

    def empty_path(self) -> Ints:
        paths = np.zeros((1, x.VISITED + self.tables[0].shape[1] - x.PREDECESSORS), np.int64)
        paths[0, x.TIME], paths[0, x.VISITED] = self.implied.earliest[0], 1
        return paths


def _crossings(
    graph: Candidates, tails: Ints, heads: Ints, backwards: bool
) -> tuple[Ints, Ints, Ints]:
    """Where each arc's cuts start in a list, that list, and the cuts."""
    priced = graph.charges.priced if isinstance(graph.charges, CutCharges) else []
    cuts = [(cut, price) for cut, price in priced if isinstance(cut, Crossing) and price]
    arcs = [np.flatnonzero(cut.coefficients(tails, heads)) for cut, _ in cuts]
    every = np.concatenate([tails[:0], *arcs])
    order = np.argsort(every, kind="stable")
    crossed = np.repeat(np.arange(len(cuts)), [len(each) for each in arcs])[order]
    done = np.array([cut.done for cut, _ in cuts], bool).reshape(-1, graph.n)
    ahead = np.array([cut.ahead for cut, _ in cuts], bool).reshape(-1, graph.n)
    done, ahead = (ahead, done) if backwards else (done, ahead)
    prices = np.array([price for _, price in cuts], np.int64)
    table = np.column_stack([prices, as_words(done), as_words(ahead)])
    return np.searchsorted(every[order], np.arange(len(tails) + 1)), crossed, table


def _deadlines(implied: Implications) -> tuple[Ints, Ints]:
    """Only those that can come before a stop's own window closes."""
    times = implied.latest - implied.quickest
    matters = (times < implied.latest[:, None]) & ~implied.before.T
    matters[:, 0] = False
    nodes, others = np.nonzero(matters)
    order = np.lexsort((times[nodes, others], nodes))
    firsts = np.searchsorted(nodes, np.arange(len(times) + 1))
    return firsts, np.column_stack([times[nodes, others], others])[order]
