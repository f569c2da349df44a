"""The open nodes of the tree, which between them have every tour that could beat the best."""

import math
import threading
from collections.abc import Callable, Iterable
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from cpsat_atsp.bounds.domain import Domain
from cpsat_atsp.bounds.graph import Graph
from cpsat_atsp.bounds.lp.cut_lp import WarmStart
from cpsat_atsp.bounds.proof import ProofNode
from cpsat_atsp.runs.tracker import BY_TREE


@frozen(eq=False)
class Node:
    """The better tours that obey the branching rows in `start`, on `arcs` of the root's arcs."""

    bound: float
    arcs: int
    start: WarmStart
    _bits: NDArray[np.uint8]
    _proof: ProofNode | None
    was_searched: bool = False  # by CP-SAT

    @classmethod
    def of(cls, domain: Domain, start: WarmStart, root: Domain) -> Self:
        """Pack a domain, as a bit for each of the root's arcs."""
        bits = np.packbits(domain.has(root.cells))
        return cls(domain.bound, len(domain), start, bits, domain.proof)

    def domain(self, root: Domain) -> Domain:
        """Unpack its domain, with the root's reduced costs, which hold for every node."""
        own = np.unpackbits(self._bits, count=len(root)).view(bool)
        is_affordable = root.reduced <= root.room
        return evolve(root, bound=self.bound, proof=self._proof).keeping(own & is_affordable)


class Bounded(Protocol):
    """A node of any tree."""

    @property
    def bound(self) -> float: ...


_Node = TypeVar("_Node", bound=Bounded)


class NodeQueue(Generic[_Node]):
    """The open nodes, which all threads share. The least of their bounds is the run's."""

    def __init__(self, graph: Graph, first: _Node, method: str = BY_TREE) -> None:
        self._graph = graph
        self._method = method
        self._lock = threading.Lock()
        self._waiting = [first]
        self._taken: list[_Node] = []

    def take(self, rank: Callable[[_Node], float]) -> _Node | None:
        """Take the node of least finite rank, which the caller must `replace`."""
        with self._lock:
            node = min(self._waiting, key=rank, default=None)
            if node is None or rank(node) == math.inf:
                return None
            self._waiting.remove(node)
            self._taken.append(node)
            return node

    def replace(self, node: _Node, children: Iterable[_Node]) -> None:
        """Put children in a node's place. They must have all its better tours."""
        with self._lock:
            self._taken.remove(node)
            cutoff = self._graph.cutoff
            self._waiting = [each for each in (*self._waiting, *children) if each.bound <= cutoff]
        self._graph.prove(self.bound, self._method)

    @property
    def bound(self) -> float:
        with self._lock:
            return min((node.bound for node in self._waiting + self._taken), default=math.inf)
