"""Work through the tree: cut and branch at the node of least bound, and give CP-SAT small ones."""

import itertools
import math
from random import Random

from attrs import evolve

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.lp.cut_loop import CutLoop
from cpsat_atsp.bounds.lp.cut_lp import CutLp, narrowed
from cpsat_atsp.bounds.tree.branching import Branching
from cpsat_atsp.bounds.tree.nodes import Node, NodeQueue
from cpsat_atsp.runs.tracker import BY_TREE
from cpsat_atsp.strategies.exact.context import SearchContext
from cpsat_atsp.strategies.exact.core_search import solve_on_cp_sat
from cpsat_atsp.strategies.exact.scheduler import Steps

_COLUMNS_PER_NODE = 6


class TreeSearch:
    """It starts from the root as the cut loop left it. Each worker owns the node that it took."""

    def __init__(self, context: SearchContext, loop: CutLoop) -> None:
        self._context, self._loop, self._top = context, loop, context.domain
        self._branching = Branching(context.parameters)
        self._queue = NodeQueue(
            context.graph, Node.of(self._top, context.lp.warm_start(), self._top)
        )
        self._small = context.parameters.small_node_arcs * context.graph.n
        self._seeds, self._numbers = itertools.count(context.settings.seed), itertools.count(1)

    def share(self) -> float:
        context = self._context
        has_rivals = context.orders_stops and not context.graph.optional.any()
        return 0.25 if has_rivals and context.tracker.bound_by != BY_TREE else 1

    def cp_sat_share(self) -> float:
        return self.share() / 2

    def branching_steps(self) -> Steps:
        """A step pays if it closes its node, or one of the two children."""
        random, figures = Random(next(self._seeds)), self._context.tracker.figures
        while True:
            if node := self._queue.take(lambda node: node.bound):
                figures.tree_nodes = max(figures.tree_nodes, next(self._numbers))
                self._queue.replace(node, children := self._children(node, random))
            yield len(children) < 2 if node else None

    def cp_sat_steps(self) -> Steps:
        def rank(node: Node) -> float:
            return math.inf if node.was_searched or node.arcs > self._small else node.arcs

        while True:
            if node := self._queue.take(rank):
                is_closed = self._is_closed_by_cp_sat(node)
                self._small = 1.03 * self._small if is_closed else 0.8 * min(self._small, node.arcs)
                self._queue.replace(node, [] if is_closed else [evolve(node, was_searched=True)])
            yield is_closed if node else None

    def _domain(self, node: Node) -> Domain:
        domain, latest = node.domain(self._top), self._context.domain
        return domain if latest is self._top else domain.keeping(latest.has(domain.cells))

    def _children(self, node: Node, random: Random) -> list[Node]:
        context, domain = self._context, self._domain(node)
        if domain.closed:
            return []
        with context.tracker.figures.stats.call("lp rows") as call:
            lp, call.succeeded = CutLp(domain, node.start, context.lp.typical), True
            lp.bar(~domain.has(lp.cells))
        *_, domain = domain, *self._loop.run(domain, lp, random)
        if domain.closed:
            return []
        with context.tracker.figures.stats.call("strong branching") as call:
            children = self._branching.children(domain, lp, random)
            call.succeeded = any(child.bound > domain.bound for child, _ in children)
        most = _COLUMNS_PER_NODE * context.graph.n
        return [
            Node.of(child, narrowed(start, child, most), self._top)
            for child, start in children
            if not child.closed
        ]

    def _is_closed_by_cp_sat(self, node: Node) -> bool:
        context, domain = self._context, self._domain(node)
        effort = context.parameters.node_effort * context.graph.n
        # Its own cuts add little to ours, and slow it down.
        return domain.closed or solve_on_cp_sat(
            context, domain.matrix(), -math.inf, node.start.tight_cuts, effort, own_cuts=False
        )
