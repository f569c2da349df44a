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
    """The tree, from the root as the cut loop left it. Each worker owns the node that it took."""

    def __init__(self, context: SearchContext, loop: CutLoop) -> None:
        self._context = context
        self._loop = loop
        self._top = context.domain
        self._branching = Branching(context.parameters)
        root = Node.of(self._top, context.lp.warm_start(), self._top)
        self._queue = NodeQueue(context.graph, root)
        self._small = context.parameters.small_node_arcs * context.graph.n  # arcs, for CP-SAT
        self._seeds = itertools.count(context.settings.seed)
        self._numbers = itertools.count(1)

    def share(self) -> float:
        """Its share of the workers' time, which is less while another bounder is ahead."""
        context = self._context
        has_rivals = context.orders_stops and not context.graph.optional.any()
        return 0.25 if has_rivals and context.tracker.bound_by != BY_TREE else 1

    def cp_sat_share(self) -> float:
        """The share of CP-SAT on the nodes."""
        return self.share() / 2

    def count_node(self) -> None:
        """Add one to the run's figure of the nodes that were worked on, in this tree or another."""
        figures = self._context.tracker.figures
        figures.tree_nodes = max(figures.tree_nodes, next(self._numbers))

    def branching_steps(self) -> Steps:
        """Split the node of least bound. A step pays if it closes that, or one of its children."""
        random = Random(next(self._seeds))
        while True:
            node = self._queue.take(lambda node: node.bound)
            if node is None:
                yield None
                continue
            self.count_node()
            children = self._children(node, random)
            self._queue.replace(node, children)
            yield len(children) < 2

    def cp_sat_steps(self) -> Steps:
        """Give CP-SAT the node with fewest arcs. What counts as small follows its successes."""

        def rank(node: Node) -> float:
            return math.inf if node.was_searched or node.arcs > self._small else node.arcs

        while True:
            node = self._queue.take(rank)
            if node is None:
                yield None
            elif self._is_closed_by_cp_sat(node):
                self._small *= 1.03
                self._queue.replace(node, [])
                yield True
            else:
                self._small = 0.8 * min(self._small, node.arcs)
                self._queue.replace(node, [evolve(node, was_searched=True)])
                yield False

    def _domain(self, node: Node) -> Domain:
        """The node's domain, without the arcs that the root has lost since."""
        domain = node.domain(self._top)
        latest = self._context.domain
        return domain if latest is self._top else domain.keeping(latest.has(domain.cells))

    def _children(self, node: Node, random: Random) -> list[Node]:
        context = self._context
        domain = self._domain(node)
        if domain.closed:
            return []
        with context.tracker.figures.stats.call("lp rows") as call:
            lp = CutLp(domain, node.start, context.lp.typical)
            lp.bar(~domain.has(lp.cells))
            call.succeeded = True
        for priced in self._loop.run(domain, lp, random):
            domain = priced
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
        context = self._context
        domain = self._domain(node)
        effort = context.parameters.node_effort * context.graph.n
        cuts = [row.cut for row in node.start.tight_rows]
        # Its own cuts add little to ours, and slow it down.
        return domain.closed or solve_on_cp_sat(
            context, domain.matrix(), -math.inf, cuts, effort, own_cuts=False
        )
