"""What all parts of a search share: the presolve, the root's LP, and the arcs that they leave."""

import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random

import numpy as np

from cpsat_atsp.bounds.assignment import cheapest_assignment, potentials
from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.duals import Duals
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lagrangian.guide import Guide
from cpsat_atsp.bounds.lp.cut_loop import CutLoop
from cpsat_atsp.bounds.lp.cut_lp import CutLp, WarmStart
from cpsat_atsp.bounds.lp.pricing import first_columns
from cpsat_atsp.bounds.lp.probing import Probing
from cpsat_atsp.bounds.one_tree import BY_ONE_TREE
from cpsat_atsp.bounds.parameters import Parameters
from cpsat_atsp.bounds.proof import ProofNode
from cpsat_atsp.bounds.symmetry import order_twins, ordered_twins
from cpsat_atsp.heuristics.lin_kernighan.distances import asymmetry
from cpsat_atsp.heuristics.patching import nearest_neighbour, patched
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.presolve import day_limits, propagate, propagated
from cpsat_atsp.problem.rules.kind import Shortcut
from cpsat_atsp.problem.rules.propagation import FAR, ImpossibleError, Propagation
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.tours import successors
from cpsat_atsp.runs.settings import Settings
from cpsat_atsp.runs.tracker import BY_ASSIGNMENT, BY_INSPECTION, BY_LP, Tracker

LARGE = 500  # nodes, from which the relaxations are slow enough for rough tours to come first
_MOST_NODES_FOR_ORDERED_TWINS = 1000
# Of `asymmetry`. Roads have up to 0.06. From about 0.2 on, the assignment gives a good tour.
SYMMETRIC, NEARLY_SYMMETRIC = 0.001, 0.15
# The checker of certificates has no step for these.
_UNCERTIFIED = ("symmetry", "detours", "cp-sat on nodes", BY_ONE_TREE)
_SHORTCUTS = {
    "dynamic programming": Shortcut.LABELS,
    "cp-sat on the core": Shortcut.CP_SAT,
    "cp-sat on nodes": Shortcut.CP_SAT,
}


class SearchContext:
    """What all components share. Only the thread at the root uses `lp` while the cut loop runs.

    Any thread may read `domain`, `guided` and `walks`, which are immutable, and call `restrict`.
    `guided` is the domain of best completion bounds. `propagation` is None unless rules order the
    stops.
    """

    domain: Domain
    guided: tuple[Domain, Guide]
    lp: CutLp
    duals: Duals

    def __init__(
        self,
        tracker: Tracker,
        settings: Settings,
        parameters: Parameters,
        proof: ProofNode | None = None,
    ) -> None:
        self.proof = proof
        self.tracker, self.settings, self.parameters = tracker, settings, parameters
        self.n = tracker.instance.n
        self.rules = tracker.instance.rules or Rules()
        self.propagation: Propagation | None = None
        self.cycle: list[int] = []  # through all nodes, though it may break rules
        self.walks: Sequence[Ints] = ()  # the latest of the Lagrangian bound, without the depot
        self._lock = threading.Lock()
        self._graph: Graph | None = None
        self._graph_lock = threading.Lock()

    @property
    def graph(self) -> Graph:
        """It copies the matrix, and so is made only when it is first needed."""
        if self._graph is None:
            with self._graph_lock:
                self._graph = self._graph or Graph(self.tracker)
        return self._graph

    @cached_property
    def asymmetry(self) -> float:
        return asymmetry(self.tracker.instance)

    @property
    def orders_stops(self) -> bool:
        """Whether it matters where in the tour a stop is, as under windows or precedences."""
        return self.propagation is not None

    def uses(self, name: str) -> bool:
        """Whether the parameters, the certificate and the rules all allow a part of the search."""
        if name in self.parameters.without or (self.proof and name in _UNCERTIFIED):
            return False
        needed = _SHORTCUTS.get(name, Shortcut.NONE)
        if needed and self.rules.penalties:
            needed |= Shortcut.SKIPPED_STOPS
        return self.rules.permit(needed)

    def presolve(self) -> None:
        """Propagate the rules, and solve the assignment relaxation."""
        tracker, graph = self.tracker, self.graph
        tracker.enter("assignment")
        graph.prove(0, BY_ASSIGNMENT)
        try:
            if self.rules.orders_stops:
                with tracker.figures.stats.call("propagation") as call:
                    self.propagation = self._propagated()
                    call.succeeded = not np.array_equal(graph.arcs, self.propagation.arcs)
                    graph.arcs &= self.propagation.arcs
        except ImpossibleError as error:
            tracker.figures.message = str(error) or None
            graph.prove(math.inf, BY_INSPECTION)
            return
        if self.propagation:
            graph.count_lateness(self.propagation)
        table = tracker.instance.timetable
        if self.propagation and table and graph.waits:
            leaves, returns = day_limits(tracker.instance, self.propagation)
            tracker.raise_bound((returns - leaves) * table.wait_weight, BY_INSPECTION)
        with tracker.figures.stats.call("assignment") as call:
            self._assign()
            call.succeeded = True

    def start_lp(self, cycle: list[int]) -> None:
        """Break symmetry, and give the LP its first arcs, those of a `cycle` among them."""
        graph, instance = self.graph, self.tracker.instance
        self.tracker.enter("lp bound")
        if self.uses("symmetry") and self.rules.permit(Shortcut.TWINS):
            order_twins(graph.costs, instance.allowed, graph.arcs)
        self.domain = Domain.of(graph, self.proof)
        self.guided = self.domain, Guide.blank(graph.n)
        self.duals = Duals(np.zeros(graph.n), [], np.empty(0))
        cells, typical = first_columns(self.domain, successors(cycle, graph.n))
        self.lp = CutLp(self.domain, WarmStart(cells), typical)

    def cut_and_price(self, loop: CutLoop) -> Iterator[bool]:
        self.tracker.enter("lp bound")
        for domain in loop.run(self.domain, self.lp, Random(self.settings.seed)):
            has_risen = domain.bound > self.domain.bound
            self._publish(domain)
            self.duals = self.lp.duals if self.lp.solution else self.duals
            yield has_risen

    def narrow(self) -> Domain:
        """Drop what the best tour now rules out. The domain given back ranks the arcs best."""
        domain = self.domain.trimmed()
        if self.uses("detours"):
            domain = domain.with_detours()
        self.restrict(domain, BY_LP)
        self.tracker.figures.arcs_kept = 0 if self.tracker.closed else len(domain)
        return domain

    def restrict(self, other: Domain, by: str) -> None:
        """Keep only the arcs that another domain of the whole instance has too."""
        with self._lock:
            self.domain = self.domain.keeping(other.has(self.domain.cells))
        self.graph.prove(max(other.bound, self.domain.bound), by)

    def probe(self, work: float) -> None:
        """Slower than `narrow`, and worth it only before a search on a weak formulation."""
        if self.tracker.cost < math.inf and work >= self.graph.n * len(self.domain) ** 2:
            self.tracker.enter("lp bound")
            with self.tracker.figures.stats.call("probing") as call:
                domain = Probing(self.domain, self.duals.cuts, work).run()
                call.succeeded = len(domain) < len(self.domain)
            self._publish(domain)

    def _publish(self, domain: Domain) -> None:
        with self._lock:
            self.domain, self.guided = domain, (domain, self.guided[1])
        self.graph.prove(domain.bound, BY_LP)

    def _propagated(self) -> Propagation:
        instance = self.tracker.instance
        known = propagated(instance, self.tracker.clock.checkpoint)
        if self._may_order_twins():
            costs: Ints = np.where(instance.allowed, instance.weights, FAR)
            if ((before := ordered_twins(costs, known)) != known.before).any():
                known.before = before
                propagate(self.rules, known)
        return known

    def _may_order_twins(self) -> bool:
        if not self.uses("symmetry") or self.graph.n > _MOST_NODES_FOR_ORDERED_TWINS:
            return False
        # Waiting that counts can tell twins apart, and so can times that were rounded alike.
        table = self.tracker.instance.timetable
        if self.graph.waits or (table and not table.is_exact):
            return False
        return self.rules.permit(Shortcut.ORDERED_TWINS)

    def _assign(self) -> None:
        tracker, graph = self.tracker, self.graph
        if graph.n >= LARGE and not tracker.tour and self.uses("patching"):
            graph.offer(nearest_neighbour(graph.costs, graph.arcs))
        if (following := cheapest_assignment(graph.costs, graph.arcs)) is None:
            if not (self.orders_stops or tracker.tour):
                tracker.figures.message = "the arcs can't give each stop a successor of its own"
            self.cycle = list(range(graph.n))
            graph.prove(0 if self.proof else math.inf, BY_ASSIGNMENT)  # the LP's duals can show it
            return
        self.cycle = patched(graph.costs, following)
        if self.uses("patching"):
            graph.offer(self.cycle)
        graph.shift(potentials(graph.costs, graph.arcs, following, tracker.clock)[1])
        graph.prove(0, BY_ASSIGNMENT)
