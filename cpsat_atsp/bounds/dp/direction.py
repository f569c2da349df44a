"""Build the dynamic programme's tables, for tours built from their start or from their end."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen

from cpsat_atsp.bounds.cuts.zero_half import sets_of
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.dp.labels import Labels
from cpsat_atsp.bounds.dp.tables import NO_LIMIT, NO_STOP, Arcs, Crossings, Deadlines, Stops, Tables
from cpsat_atsp.bounds.duals import ScaledDuals
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lateness.deadlines import last_starts_ahead_of_twins
from cpsat_atsp.bounds.lateness.tables import NEVER_LATE, late_tables
from cpsat_atsp.problem.arrays import WORD_BITS, Ints, Mask, as_words
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.rules.propagation import Propagation
from cpsat_atsp.problem.rules.timing.segments import StopWindows


@frozen(eq=False)
class Direction:
    """One way to build tours. Backwards, each arc is turned round and time runs the other way.

    The way back sees no waiting, no lateness and no gaps between a stop's windows.
    """

    is_backwards: bool
    known: Propagation
    return_costs: Ints
    can_return: Mask
    needed: Ints  # the set of the stops that no better tour skips
    tables: Tables

    @classmethod
    def of(
        cls,
        domain: Domain,
        known: Propagation,
        guide: Guide,
        backwards: bool,
        orders_twins: bool = False,
    ) -> Self:
        """The direction that uses the domain's arcs, at its reduced costs.

        If it `orders_twins`, its labels have one best tour, and needn't have every better one.
        """
        assert domain.duals, "reduced costs with detours don't add up"
        graph = domain.graph
        problem = graph.tracker.instance
        table = problem.timetable
        tails, heads = domain.arcs
        reduced = domain.reduced.clip(max=NO_LIMIT)
        skip_charges = domain.matrix(reduced, NO_LIMIT).diagonal()
        order = np.lexsort((reduced, heads if backwards else tails))
        tails, heads, reduced = tails[order], heads[order], reduced[order]
        crossings = _crossings(domain.duals, tails, heads, backwards)

        # Each stop that is served takes its penalty off, and the way home adds them all.
        penalties = graph.costs.diagonal() * graph.optional
        costs = graph.costs - penalties
        alive = domain.matrix()
        if backwards:
            tails, heads = heads, tails
            costs, alive = costs.T, alive.T
            known, guide = known.mirrored, guide.mirrored
        arcs = Arcs(
            first=np.searchsorted(tails, np.arange(graph.n + 1)),
            heads=heads,
            reduced=reduced,
            costs=costs[tails, heads],
            legs=known.legs[tails, heads],
        )
        stops = Stops(
            marks=np.random.RandomState(0).randint(2**62, size=graph.n, dtype=np.int64),
            predecessors=as_words(known.before.T),
            partners=_partners(problem),
        )
        lateness = NEVER_LATE
        last_starts = known.latest - known.quickest
        if table and graph.may_be_late and not backwards:
            lateness = late_tables(table, known)
            if orders_twins:
                last_starts = np.minimum(last_starts, last_starts_ahead_of_twins(problem, known))
        tables = Tables(
            arcs=arcs,
            stops=stops,
            windows=_windows(problem, known, backwards),
            deadlines=_deadlines(known, last_starts, skip_charges),
            crossings=crossings,
            guide=guide,
            lateness=lateness,
            wait_cost=table.wait_weight if table and graph.waits and not backwards else 0,
            scale=domain.scale,
        )
        return cls(
            is_backwards=backwards,
            known=known,
            return_costs=costs[:, 0] + penalties.sum(),
            can_return=alive[:, 0].copy(),
            needed=as_words(~alive.diagonal()[None]),
            tables=tables,
        )

    @property
    def words(self) -> int:
        """In a set of stops."""
        return self.needed.shape[1]

    @property
    def most_children(self) -> int:
        """More than one label can have."""
        return len(self.tables.windows.opens) + 1

    def costs_home(self, lasts: Ints, times: Ints) -> Ints:
        """What it costs to end a tour from these stops, whose service starts at these times."""
        costs = self.return_costs[lasts]
        lateness = self.tables.lateness
        if len(lateness.due):
            ticks_late = (times + self.known.legs[lasts, 0] - lateness.due[0]).clip(0)
            costs += lateness.weights[0] * ticks_late
        return costs

    def first_label(self, leeway: int = 0) -> Labels:
        """The path that has only the depot."""
        labels = Labels.blank(1, self.words)
        labels.time[0] = self.known.earliest[0]
        labels.leeway[0] = leeway
        overdue = self.tables.lateness.overdue
        labels.cost[0] = overdue
        labels.reduced[0] = min(NO_LIMIT, overdue * self.tables.scale)
        labels.visited[0, 0] = 1
        return labels


def _windows(problem: Instance, known: Propagation, backwards: bool) -> StopWindows:
    if problem.timetable is None or backwards:
        return StopWindows.one_each(known.earliest, known.latest)
    first, spans = problem.timetable.spans(known.earliest, known.latest)
    return StopWindows(first, spans[:, 0].copy(), spans[:, 1].copy())


def _partners(problem: Instance) -> Ints:
    """For each stop but the depot, the other ends of two of its fixed edges. No tour has more."""
    partners = np.full((problem.n, 2), NO_STOP)
    for a, b in problem.rules.joined.distinct() if problem.rules else ():
        for node, partner in ((a, b), (b, a)):
            partners[node, 1] = partners[node, 0]
            partners[node, 0] = partner
    partners[0] = NO_STOP
    return partners


class _Slack(NamedTuple):
    """One way to leave slack in a cut: by any of the `arcs`, except at the `moment`."""

    multiplier: int
    parity_bit: int
    arcs: Mask
    moment: tuple[Mask, Mask]


def _crossings(duals: ScaledDuals, tails: Ints, heads: Ints, backwards: bool) -> Crossings:
    """List the cuts that each of these arcs crosses."""
    slacks = list(_ways_to_slack(duals, tails, heads))
    arcs_of_each = [np.flatnonzero(each.arcs) for each in slacks]
    arcs = np.concatenate([np.empty(0, np.int64), *arcs_of_each])
    cuts = np.repeat(np.arange(len(slacks)), [len(each) for each in arcs_of_each])
    order = np.argsort(arcs, kind="stable")
    moments = np.array([each.moment for each in slacks], bool).reshape(-1, 2, len(duals.into))
    done, ahead = moments[:, 0], moments[:, 1]
    if backwards:
        done, ahead = ahead, done
    return Crossings(
        first=np.searchsorted(arcs[order], np.arange(len(tails) + 1)),
        cuts=cuts[order],
        multipliers=np.array([each.multiplier for each in slacks], np.int64),
        parity_bits=np.array([each.parity_bit for each in slacks], np.int64),
        done=as_words(done),
        ahead=as_words(ahead),
    )


def _ways_to_slack(duals: ScaledDuals, tails: Ints, heads: Ints) -> Iterator[_Slack]:
    """Each way that labels can follow, for the cuts of the highest multipliers first.

    A zero-half cut has a unit of slack for any two odd arcs or further exits from its sets.
    """
    free_bits = (1 << k for k in range(WORD_BITS - 1))
    everyone = np.ones(len(duals.into), bool)
    never = everyone, everyone
    for k in np.argsort(-duals.multipliers, kind="stable").tolist():
        cut, multiplier = duals.cuts[k], int(duals.multipliers[k])
        if cut.moment:
            yield _Slack(multiplier, 0, cut.coefficients(tails, heads) > 0, cut.moment)
        elif cut.family == "zero-half" and (bit := next(free_bits, 0)):
            is_odd = np.bitwise_count(cut.sources[tails] & cut.targets[heads]) & 1 > 0
            yield _Slack(multiplier, bit, is_odd, never)
            for inside in sets_of(cut):
                last_exit = inside, np.zeros_like(inside)
                yield _Slack(multiplier, bit, inside[tails] > inside[heads], last_exit)


def _deadlines(known: Propagation, times: Ints, skip_charges: Ints) -> Deadlines:
    """List the last starts at one stop with another left that can pass before the first closes."""
    matters = (times < known.latest[:, None]) & ~known.before.T
    matters[:, 0] = False
    stops, others = np.nonzero(matters)
    order = np.lexsort((times[stops, others], stops))
    stops, others = stops[order], others[order]
    return Deadlines(
        first=np.searchsorted(stops, np.arange(len(times) + 1)),
        times=times[stops, others],
        others=others,
        charges=skip_charges[others],
    )
