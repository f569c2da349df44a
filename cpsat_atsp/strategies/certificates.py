"""Write down a proof in the format of docs/certificates.md."""

import gzip
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.bounds.cuts.adjacency import edge_cut
from cpsat_atsp.bounds.cuts.cut import Cut
from cpsat_atsp.bounds.duals import ScaledDuals
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.bounds.proof import ProofNode
from cpsat_atsp.formats.drafts import replacing
from cpsat_atsp.problem.arrays import Mask
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.minima import row_and_column_minima
from cpsat_atsp.problem.routes import Route
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.runs.result import Result
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.supervisor import supervise
from cpsat_atsp.runs.tracker import Tracker
from cpsat_atsp.strategies.exact.branch_and_cut import branch_and_cut
from cpsat_atsp.strategies.exact.context import SearchContext

NOT_WRITTEN = "the certificate wasn't written"  # in a result's message, before the cause


def least_weight(problem: Instance) -> int:
    """The bound from the least weight of each row and column, which every certificate proves."""
    out, into = row_and_column_minima(problem.weights, problem.allowed)
    return sum(out.tolist()) + sum(into.tolist())


class Certifier:
    """Runs the branch-and-cut by steps that can be checked, and keeps them."""

    def __init__(self, route: Route, settings: Settings, parameters: Parameters) -> None:
        self._route, self._settings, self._parameters = route, settings, parameters
        self._context: SearchContext | None = None

    def prove(self, tracker: Tracker) -> None:
        self._context = SearchContext(tracker, self._settings, self._parameters, ProofNode())
        branch_and_cut(self._context)

    def write(self, path: Path, problem: Instance, result: Result) -> Result:
        """The run's result, with no more of a proof than the certificate has."""
        if result.status == "infeasible" and not self._refutes(problem, result.seconds):
            cause = "there is no tour, but the run ended before that was certified"
            result = evolve(result, status="unknown", message=cause, closed_by=None, proven_by=None)
            self._context = None
        context, route = self._context, self._route
        graph = context.graph if context else Graph(Tracker(problem))
        rules = route.instance.rules or Rules()
        bound = graph.tracker.bound
        if bound == -math.inf:
            bound = least_weight(problem)
        claim = {
            "format": "cpsat-atsp-certificate",
            "version": 1,
            "stops": route.instance.n,
            "open": route.open,
            "start": route.start,
            "end": route.end,
            "fixed_arcs": rules.fixed,
            "fixed_edges": rules.joined,
            "tour": result.tour and route.to_user(result.tour),
            "bound": None if result.proven else bound,
        }
        lines = _Lines(graph, route).of((context and context.proof) or ProofNode())
        with replacing(path) as draft, gzip.open(draft, "wt", compresslevel=4) as file:
            print(json.dumps(claim), file=file)
            file.writelines(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
        return result

    def _refutes(self, problem: Instance, seconds_used: float) -> bool:
        """Prove again that there is no tour, where all arcs are free."""
        rules, allowed = problem.rules or Rules(), problem.allowed.copy()
        allowed[:, 0] &= not rules.before  # which stands for a fixed arc into an open route's start
        free = evolve(problem, weights=0 * problem.weights, allowed=allowed, unrounded=None)
        seconds = max(1.0, self._settings.time_limit - seconds_used)
        tracker = Tracker(under(free, Rules(joined=rules.joined)), seconds)
        if error := supervise(lambda: self.prove(tracker), tracker, None).error:
            raise error
        return tracker.bound == math.inf


class _Lines:
    """In the user's weights and numbering, where a free start comes last."""

    def __init__(self, graph: Graph, route: Route) -> None:
        self._graph, self._numbers = graph, dict[Cut, int]()
        n, rules = graph.n, graph.tracker.instance.rules
        self._nodes = np.argsort([n - 1] * (route.start is None) + route.to_user(range(n)))
        self._edges = [edge_cut(n, edge) for edge in rules.joined] if rules and n > 2 else []

    def of(self, context: ProofNode) -> Iterator[list[Any]]:
        """The lines after the claim."""
        yield self._minima()
        nothing = np.zeros(self._graph.n, np.int64)
        yield from self._duals(ScaledDuals(1, nothing, [], nothing[:0]), [])  # the assignment's
        pending: list[tuple[ProofNode, list[Cut | None]]] = [(context, [])]
        while pending:
            node, rows = pending.pop()
            split = node.split
            for duals in list(node.steps):
                yield from self._duals(duals, rows)
            if split:
                yield ["branch", self._bits(split.sources), self._bits(split.targets), split.most]
                pending += [(split.children[k], [*rows, split.rows[k]]) for k in (1, 0)]
            else:
                yield ["close"]

    def _minima(self) -> list[Any]:
        """The step behind `least_weight`, which is the bound of a run that is stopped at once."""
        problem = self._graph.tracker.instance
        _, into = row_and_column_minima(problem.weights, problem.allowed)
        return ["duals", 1, into[self._nodes].tolist(), [], [], []]

    def _duals(self, duals: ScaledDuals, rows: list[Cut | None]) -> Iterator[list[Any]]:
        graph, scale = self._graph, duals.scale
        own = dict.fromkeys(self._edges, scale * graph.edge_charge)
        for cut, multiplier in zip(duals.cuts, duals.multipliers.tolist(), strict=True):
            own[cut] = own.get(cut, 0) + multiplier
        on_branchings = [graph.unit * own.pop(row, 0) if row else 0 for row in rows]
        for cut in own:
            if cut not in self._numbers:
                self._numbers[cut] = len(self._numbers)
                yield self._definition(cut)
        into = graph.unit * duals.into.astype(object) + scale * graph.potentials.astype(object)
        on_cuts = [self._numbers[cut] for cut in own], [graph.unit * y for y in own.values()]
        yield ["duals", scale, into[self._nodes].tolist(), *on_cuts, on_branchings]

    def _definition(self, cut: Cut) -> list[Any]:
        blocks = max(int(cut.sources.max()).bit_length(), 1)
        sets = [cut.sources >> k & 1 > 0 for k in range(blocks)]
        if cut.family == "zero-half":
            sets[1] = cut.targets & 2 > 0
        return [cut.family, *map(self._bits, sets)]

    def _bits(self, nodes: Mask) -> int:
        return int.from_bytes(
            np.packbits(nodes[self._nodes], bitorder="little").tobytes(), "little"
        )
