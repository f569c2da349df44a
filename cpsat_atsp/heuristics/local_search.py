"""Local search that never reverses a stretch of the tour, since costs differ by direction."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from random import Random

import numpy as np

from cpsat_atsp.problem.arrays import Ints

_KICK_SPAN = 30  # positions
_LONG_STRETCH = 30


class LocalSearch:
    """Swaps two neighbouring stretches of any length, which includes every Or-opt move."""

    def __init__(
        self,
        costs: Ints,
        neighbours: Ints,
        tour: Sequence[int],
        seed: int,
        checkpoint: Callable[[], None],
    ) -> None:
        self._checkpoint = checkpoint
        self._costs = [memoryview(row) for row in costs]  # several times faster than NumPy here
        self._neighbours = [
            [(j, self._costs[i][j]) for j in heads] for i, heads in enumerate(neighbours.tolist())
        ]
        self._random = Random(seed)
        self.restart(tour)

    @property
    def tour(self) -> list[int]:
        return self._tour.tolist()

    def restart(self, tour: Sequence[int]) -> None:
        # Quick to read one node at a time, and NumPy can write long stretches of them.
        self._tour, self._place = array("q", tour), array("q", np.argsort(tour).tolist())
        self._places = np.frombuffer(self._place, np.int64)
        self.cost = sum(self._costs[tour[k - 1]][tour[k]] for k in range(len(tour)))
        self._descend(tour)

    def kick(self, times: int, *, keep_worse: bool = False) -> None:
        """Shake the tour and descend again, keeping each result that is no worse."""
        n, costs, random = len(self._tour), self._costs, self._random.random
        if n < 8:
            return
        longest = max(1, min(_KICK_SPAN, n - 2) // 3)
        for _ in range(times):
            tour, before = self._tour, (self._tour[:], self._place[:], self.cost)
            # A double bridge: three stretches in the opposite order, which no one swap undoes.
            p = int(random() * n)
            q = p + 1 + int(random() * longest)
            r = q + 1 + int(random() * longest)
            s = r + 1 + int(random() * longest)
            a, b, c, d = (tour[k % n] for k in (p, q, r, s))
            a2, b2, c2, d2 = (tour[(k + 1) % n] for k in (p, q, r, s))
            self.cost += costs[a][c2] + costs[d][b2] + costs[c][a2] + costs[b][d2]
            self.cost -= costs[a][a2] + costs[b][b2] + costs[c][c2] + costs[d][d2]
            nodes = self._stretch(p + 1, s - p)
            self._write(p + 1, nodes[r - p :] + nodes[q - p : r - p] + nodes[: q - p])
            self._descend((a, b, c, d))
            if self.cost > before[2] and not keep_worse:
                self._tour[:], self._place[:], self.cost = before

    def _descend(self, nodes: Iterable[int]) -> None:
        pending = set(nodes)
        while pending:
            pending.update(self._improve_after(pending.pop()))

    def _improve_after(self, a: int) -> tuple[int, ...]:
        """Turn a, a2 ... b, b2 ... c, c2 into a, b2 ... c, a2 ... b, c2, if that gains."""
        tour, place, costs, neighbours = self._tour, self._place, self._costs, self._neighbours
        n = len(tour)
        start = place[a] + 1
        a2 = tour[start - n]
        removed = costs[a][a2]
        for b2, added in neighbours[a]:
            if added >= removed:
                continue
            b = tour[place[b2] - 1]
            so_far = removed - added + costs[b][b2]
            first = (place[b2] - start) % n
            for c2, added_too in neighbours[b]:
                if added_too < so_far and (both := (place[c2] - start) % n) > first:
                    c = tour[place[c2] - 1]
                    gain = so_far - added_too + costs[c][c2] - costs[c][a2]
                    if gain > 0:
                        self.cost -= gain
                        self._swap(start, first, both - first)
                        return a, b, c
        return ()

    def _swap(self, start: int, first: int, second: int) -> None:
        """Swapping any two of a cycle's three stretches is one move, so move the short ones."""
        self._checkpoint()
        third = len(self._tour) - first - second
        if first > second and first > third:
            start, first, second = start + first, second, third
        elif second > third:
            start, first, second = start + first + second, third, first
        nodes = self._stretch(start, first + second)
        self._write(start, nodes[first:] + nodes[:first])

    def _stretch(self, start: int, length: int) -> "array[int]":
        start %= len(self._tour)
        nodes = self._tour[start : start + length]
        return nodes + self._tour[: length - len(nodes)]

    def _write(self, start: int, nodes: "array[int]") -> None:
        start %= len(self._tour)
        if (room := len(self._tour) - start) < len(nodes):
            self._write(0, nodes[room:])
            nodes = nodes[:room]
        self._tour[start : start + len(nodes)] = nodes
        if len(nodes) > _LONG_STRETCH:
            self._places[np.frombuffer(nodes, np.int64)] = np.arange(start, start + len(nodes))
        else:
            place = self._place
            for k, node in enumerate(nodes, start):
                place[node] = k
