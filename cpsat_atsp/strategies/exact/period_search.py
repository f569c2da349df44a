"""Work through the tree by periods, beside the search's own tree and apart from it."""

import itertools
import threading
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from random import Random
from typing import NamedTuple

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.cuts.cut import Separator
from cpsat_atsp.bounds.periods.boundaries import (
    MOST_BOUNDARIES,
    first_boundaries,
    has_periods,
    missing_boundary,
)
from cpsat_atsp.bounds.periods.branching import PeriodBranching, on_an_arc, skipping, split
from cpsat_atsp.bounds.periods.cut_loop import PeriodLoop, promising_columns
from cpsat_atsp.bounds.periods.network import PeriodNetwork
from cpsat_atsp.bounds.periods.nodes import PeriodNode
from cpsat_atsp.bounds.periods.period_lp import Flow, PeriodLp
from cpsat_atsp.bounds.periods.pricing import Priced
from cpsat_atsp.bounds.periods.separation import Separation
from cpsat_atsp.bounds.tree.nodes import NodeQueue
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.tours import as_route
from cpsat_atsp.runs.tracker import BY_PERIODS
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.scheduler import Steps

_ROOT_LOOP = PeriodLoop(rounds=3, tailing_off=0.005)
_NODE_LOOP = PeriodLoop(rounds=2, tailing_off=0.01)
_FIRST_EVIDENCE = 12  # nodes at which the LP exploits the lack of one boundary


class _Model(NamedTuple):
    network: PeriodNetwork
    separation: Separation


def period_search(
    context: SearchContext, separators: Sequence[Separator], count_node: Callable[[], None]
) -> "PeriodSearch | None":
    """The search, if the stops have hours of their own and it is of use.

    Of the main tree's `separators`, it takes those for the rules that the periods don't know.
    """
    graph, table = context.graph, context.tracker.instance.timetable
    parameters = context.parameters
    if not (table and context.uses(BY_PERIODS)) or graph.n > parameters.most_period_nodes:
        return None
    if not (_is_of_use(context) and has_periods(table)):
        return None
    boundaries = first_boundaries(table, parameters.copies_per_stop)
    wanted = ["fixed edges", "path cuts"] + ["precedence cuts"] * bool(context.rules.before)
    own = [each for each in separators if each.name in wanted]
    return PeriodSearch(context, boundaries, own, count_node)


def _is_of_use(context: SearchContext) -> bool:
    """Whether the quicker bounds are blind here.

    The walks skip no stop, see no gap and need a tour to beat. Only the labels see lateness, and
    they see all waiting.
    """
    graph, table = context.graph, context.tracker.instance.timetable
    if graph.may_be_late or context.proof:
        return False
    has_gaps = bool(table and len(table.gaps))
    may_skip = bool(graph.optional.any())
    return may_skip or (has_gaps and not graph.waits) or context.tracker.tour is None


class PeriodSearch:
    """Each worker owns the node that it took. The `separators` are for the graph's own arcs.

    Where the LP exploits a period that is too long, that is split, for all nodes from then on.
    If the LP solver fails at a node, this search ends, and the bound that it has given stays.
    """

    def __init__(
        self,
        context: SearchContext,
        boundaries: Ints,
        separators: list[Separator],
        count_node: Callable[[], None],
    ) -> None:
        table = context.tracker.instance.timetable
        assert table
        self._context, self._table, self._separators = context, table, separators
        self._count_node = count_node
        self._remoteness = table.travel + table.travel.T
        self._branching = PeriodBranching(self._remoteness)
        self._model = self._model_with(boundaries)
        root = PeriodNode.root(self._model.network, context.domain.bound)
        self._queue = NodeQueue(context.graph, root, BY_PERIODS)
        self._is_rooted = self._is_stuck = False
        self._evidence: Counter[int] = Counter()  # nodes, for each missing boundary
        self._needed_evidence = _FIRST_EVIDENCE
        self._seeds = itertools.count(context.settings.seed)
        self._lock = threading.Lock()

    def share(self) -> float:
        """Its share of the workers' time."""
        if self._context.tracker.bound_by == BY_PERIODS:
            return 4
        return 0.25 if self._is_rooted else 1

    def steps(self) -> Steps:
        """Split the node of least bound. Each pricing is a step."""
        random = Random(next(self._seeds))
        while _is_of_use(self._context) and not self._is_stuck:
            node = self._queue.take(lambda node: node.bound)
            if node is None:
                yield None
                continue
            self._count_node()
            children = yield from self._children(node, random)
            if children is None:
                self._is_stuck = True
                return
            self._is_rooted = True
            self._queue.replace(node, children)
            yield len(children) < 2

    def _children(
        self, node: PeriodNode, random: Random
    ) -> Generator[bool, None, list[PeriodNode] | None]:
        """Nodes that have all its better tours, or None if there is no way on."""
        context, graph = self._context, self._context.graph
        network, separation = self._model
        if node.network is not network:
            node = node.within(network)
        has_arc = node.has_arc & context.domain.has(network.cells)
        lp = PeriodLp(network, node.bound, node.start, context.lp.typical)
        loop = _ROOT_LOOP if node.is_root else _NODE_LOOP
        last = None
        for last in loop.run(lp, has_arc, separation, random):
            has_risen = last.bound > node.bound
            node = evolve(node, bound=max(node.bound, last.bound))
            if node.is_root:
                graph.prove(node.bound, BY_PERIODS)
            yield has_risen
        flow = lp.flow
        following = flow.by_stop.successors if flow else None
        route = None if following is None else as_route(following)
        if route:
            graph.offer(route)
        if node.bound > graph.cutoff:
            return []
        if flow is None or last is None:
            return None
        self._refine(flow, is_route=route is not None)
        if route and self._model.network is not network:
            return [evolve(node, start=lp.warm_start())]
        with context.tracker.figures.stats.call("period branching") as call:
            children = self._split(node, lp, flow, last)
            call.succeeded = children is not None
        return children

    def _split(
        self, node: PeriodNode, lp: PeriodLp, flow: Flow, last: Priced
    ) -> list[PeriodNode] | None:
        graph = self._context.graph
        tails, heads = np.divmod(np.unique(node.network.cells[last.arcs]), graph.n)
        choices = np.bincount(tails, minlength=graph.n)
        if (choices <= 1).all():
            if len(set(heads.tolist())) == graph.n and (only_route := as_route(heads)):
                graph.offer(only_route)
            return []
        # With too few arcs, a child's gain would be lost as soon as they were priced.
        lp.add_columns(promising_columns(last, lp))
        if not lp.solve():
            return None
        most_skips = self._skips_in_doubt(node, flow)
        if most_skips is not None:
            starts = split(lp, skipping(node.network.copies, most_skips))
        elif candidates := self._branching.candidates(flow):
            starts = self._branching.best(lp, candidates)
        else:
            starts = split(lp, on_an_arc(flow, choices))
        if starts is None:
            return None
        more, no_more = (node.child(last, start) for start in starts)
        return [more, no_more if most_skips is None else evolve(no_more, most_skips=most_skips)]

    def _skips_in_doubt(self, node: PeriodNode, flow: Flow) -> int | None:
        """One less than the best tour skips, if the node has yet to be split there.

        Most of the gap is often the question whether one more stop fits. Strong branching would put
        that off, since one child gains nothing, and then ask it again in every branch.
        """
        tour = self._context.tracker.tour
        if tour is None:
            return None
        skipped = self._context.graph.n - len(tour)
        tails, heads, x = flow.by_stop.support
        is_in_doubt = x[tails == heads].sum() < skipped - 0.02 and skipped <= node.most_skips
        return skipped - 1 if is_in_doubt else None

    def _refine(self, flow: Flow, is_route: bool) -> None:
        """Add a boundary whose lack a route exploits, or the flows at many nodes do.

        Each makes all later nodes slower, and so needs more evidence than the one before.
        """
        path = flow.heaviest_path()
        with self._lock:
            boundaries = self._model.network.boundaries
            missing = missing_boundary(path, self._table, boundaries)
            if missing is None or len(boundaries) >= MOST_BOUNDARIES:
                return
            self._evidence[missing] += 1
            if is_route or self._evidence[missing] >= self._needed_evidence:
                self._needed_evidence *= 2
                self._model = self._model_with(np.sort(np.append(boundaries, missing)))

    def _model_with(self, boundaries: Ints) -> _Model:
        context = self._context
        assert context.propagation
        with context.tracker.figures.stats.call("periods") as call:
            network = PeriodNetwork.of(context.domain, context.propagation, boundaries)
            call.succeeded = True
            return _Model(network, Separation(network, self._remoteness, self._separators))
