"""Check a certificate of cpsat-atsp: python verify_certificate.py MATRIX FILE

MATRIX has n lines of n integers, with x for no arc. docs/certificates.md has the format. Call a
tour *better* if it costs `cutoff` or less. The proof is a tree, and at each of its nodes we hold
the arcs that a better tour there could use. If every leaf runs out of arcs, there is none.
"""

import gzip
import json
import sys
import zlib
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

Array = Any
DAMAGE = LookupError, TypeError, ValueError, RecursionError, EOFError, zlib.error, gzip.BadGzipFile
LARGEST, LONGEST_LINE, MOST_EXPANSION, DEEPEST = 2**128, 2**24, 300, 10_000


class RefusedError(Exception):
    """The certificate proves nothing, for this reason."""

    claim: dict[str, Any] | None = None  # its first line, if that states a problem


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise RefusedError(reason)


def integers(values: Any, least: int, limit: int) -> list[int]:
    are_fine = type(values) is list and all(type(k) is int and least <= k < limit for k in values)
    require(are_fine, "a number is no integer, or is out of range")
    return list(values)


def pairs(values: Any, stops: int) -> list[list[int]]:
    """Fixed arcs or edges. Anything but two different stops would make a false cut."""
    require(type(values) is list, "the fixed arcs or edges are no list")
    for pair in values:
        ends = integers(pair, 0, stops)
        require(len(ends) == len(set(ends)) == 2, "a fixed arc or edge is no pair of stops")
    return list(values)


def members(bits: Any, n: int) -> Array:
    """A set of nodes is a number, in which node k is bit k."""
    octets = integers([bits], 0, 1 << n)[0].to_bytes(n // 8 + 1, "little")
    return np.unpackbits(np.frombuffer(octets, np.uint8), bitorder="little")[:n] == 1


class Problem:
    """The route in the claim as a closed tour: an open one returns to its start for nothing."""

    def __init__(self, costs: Array, exists: Array, claim: dict[str, Any]) -> None:
        stops, start, end, is_open = len(costs), claim["start"], claim["end"], claim["open"]
        require(claim["stops"] == stops, f"it is for another size than {stops} stops")
        integers([k for k in (start, end) if k is not None], 0, stops)
        is_closed = is_open is False and end is None and start is not None
        require(is_open is True or is_closed, "this is no kind of route")
        require(start is None or start != end, "an open route can't end at its start")
        fixed = pairs(claim["fixed_arcs"], stops)
        self.edges = pairs(claim["fixed_edges"], stops)
        self.n = n = stops + (start is None)  # a free start is one more node, left for nothing
        self.costs, self.exists = np.zeros((n, n), costs.dtype), np.ones((n, n), bool)
        self.costs[:stops, :stops], self.exists[:stops, :stops] = costs, exists
        self.home = stops if start is None else start
        if is_open:
            self.costs[:, self.home] = 0
            self.exists[:, self.home] = True if end is None else np.arange(n) == end
            fixed += [[start, a + b - start] for a, b in self.edges if start in (a, b)]
        np.fill_diagonal(self.exists, False)
        for a, b in fixed:
            is_real = self.exists[a, b] and not (is_open and b == self.home)
            self.exists[a] = self.exists[:, b] = False
            self.exists[a, b] = is_real

    def cost_of(self, tour: list[int]) -> int | None:
        """None if it is no tour."""
        legs = {(tour[k - 1], tour[k]) for k in range(len(tour)) if self.n > 1}
        is_tour = sorted(tour) == list(range(self.n)) and all(self.exists[leg] for leg in legs)
        has_edges = all((a, b) in legs or (b, a) in legs for a, b in self.edges)
        return sum(int(self.costs[leg]) for leg in legs) if is_tour and has_edges else None

    def cutoff_below(self, target: int) -> int:
        """Every tour costs `base` and a multiple of `unit`, since it uses each row and column."""
        top, rest, base = 2 * abs(self.costs).max(), self.costs, 0
        for axis in (1, 0):
            least = np.where(self.exists, rest, top).min(axis=axis, keepdims=True)
            rest, base = rest - least, base + sum(least.ravel().tolist())
        unit = abs(int(np.gcd.reduce(rest[self.exists], initial=0))) or 1
        return target - 1 - (target - 1 - base) % unit


class Proof:
    """The node at hand has `tails` and `heads`, in order, and the `branchings` above it."""

    def __init__(self, problem: Problem, cutoff: int) -> None:
        self.problem, self.n, self.cutoff = problem, problem.n, cutoff
        self.tails, self.heads = np.nonzero(problem.exists)
        self.branchings: list[tuple[Array, Array, int, int]] = []
        self.waiting: list[Any] = []  # second children
        self.cuts: list[tuple[str, Array]] = []
        self.is_complete = False

    def cut(self, kind: str, *sets: Any) -> None:
        require(kind in ("subtour", "zero-half", "edge"), "this is no kind of step")
        masks = np.array([members(each, self.n) for each in sets])
        if kind == "edge":
            ends = np.flatnonzero(masks[0]).tolist()
            require(ends in map(sorted, self.problem.edges), "this is no fixed edge")
        else:
            left = masks[2:] if kind == "zero-half" else masks
            require((left.any(axis=1) & ~left.all(axis=1)).all(), "a set is empty or has all nodes")
        require(len(sets) >= 2 if kind == "zero-half" else len(sets) == 1, "too few or many sets")
        self.cuts.append((kind, masks))

    def row(self, kind: str, masks: Array) -> tuple[Array, int]:
        """A coefficient for each arc. Those of any tour add up to the second value, or more."""
        at_tail, at_head = masks.take(self.tails, axis=1), masks.take(self.heads, axis=1)
        if kind == "edge":  # the tour has one of the two arcs
            return at_tail[0] & at_head[0], 1
        if kind == "subtour":  # it leaves the set
            return at_tail[0] > at_head[0], 1
        # It leaves each node of the first set, enters each of the second, and leaves the others.
        # Halve the sum of those rows. Rounding the left up keeps it true, and makes it an integer.
        twice = (at_tail[2:] > at_head[2:]).sum(axis=0, dtype=np.int32) + at_tail[0] + at_head[1]
        return (twice + 1) // 2, (int(masks[:2].sum()) + len(masks) - 2 + 1) // 2

    def duals(self, scale: Any, into: Any, cuts: Any, on_cuts: Any, on_branchings: Any) -> None:
        """For any tour of this node, `scale` times its cost is at least `floor` + its `reduced`."""
        integers([scale], 1, LARGEST), integers(into, -LARGEST, LARGEST)
        multipliers = integers(on_cuts, 0, LARGEST) + integers(on_branchings, 0, LARGEST)
        used = [self.cuts[k] for k in integers(cuts, 0, len(self.cuts))]
        sizes = len(into), len(on_cuts), len(on_branchings)
        require(sizes == (self.n, len(used), len(self.branchings)), "too few or many duals")
        if self.is_closed():
            return
        costs = self.problem.costs[self.tails, self.heads]
        most = max((len(masks) for _, masks in used), default=1) * sum(multipliers)
        most += scale * (int(abs(costs).max()) + 1) + max(map(abs, into))
        exact = np.int64 if most < 2**61 else object  # Python's own integers never overflow
        reduced = costs.astype(exact) * scale - np.array(into, exact)[self.heads]
        floor = sum(into)
        for (kind, masks), multiplier in zip(used, on_cuts, strict=True):
            coefficients, least = self.row(kind, masks)
            reduced -= coefficients.astype(exact) * multiplier
            floor += least * multiplier
        for (sources, targets, sign, limit), y in zip(self.branchings, on_branchings, strict=True):
            reduced -= (sources[self.tails] & targets[self.heads]).astype(exact) * (sign * y)
            floor += limit * sign * y
        # A tour leaves each node once, so each node's least moves to the floor. None is negative.
        out = np.minimum.reduceat(reduced, np.searchsorted(self.tails, np.arange(self.n)))
        room = self.cutoff * scale - floor - sum(out.tolist())
        self.keep(reduced - out[self.tails] <= room)

    def branch(self, sources: Any, targets: Any, most: Any) -> None:
        """A tour has more than `most` arcs from `sources` to `targets`, or else it has not."""
        integers([most], 0, self.n)
        block = members(sources, self.n), members(targets, self.n)
        require(len(self.branchings) < DEEPEST, "the tree is too deep")
        self.waiting.append((self.tails, self.heads, len(self.branchings), (*block, -1, most)))
        self.enter((*block, 1, most + 1))

    def enter(self, branching: tuple[Array, Array, int, int]) -> None:
        self.branchings.append(branching)
        sources, targets, sign, limit = branching
        leaves, enters = sources[self.tails], targets[self.heads]
        if (sign, limit) == (-1, 0):  # no such arc is used
            self.keep(~(leaves & enters))
        if sign == 1 and sources.sum() == targets.sum() == 1:  # this one is, and so no rival
            self.keep(leaves == enters)

    def close(self) -> None:
        require(self.is_closed(), "this node may still have a better tour")
        self.is_complete = not self.waiting
        if self.waiting:
            self.tails, self.heads, depth, branching = self.waiting.pop()
            del self.branchings[depth:]
            self.enter(branching)

    def is_closed(self) -> bool:
        if not all(np.bincount(ends, minlength=self.n).all() for ends in (self.tails, self.heads)):
            return True
        tour = [0]  # with only one arc out of each node, there is only one way to go
        while len(tour) < self.n == len(self.tails):
            tour.append(int(self.heads[tour[-1]]))
        cost = self.problem.cost_of(tour) if len(self.tails) == self.n else self.cutoff
        return cost is None or cost > self.cutoff

    def keep(self, arcs: Array) -> None:
        self.tails, self.heads = self.tails[arcs], self.heads[arcs]


def lines_of(path: Path) -> Generator[Any, None, None]:
    left = LONGEST_LINE + MOST_EXPANSION * path.stat().st_size
    with gzip.open(path) as file:
        while line := file.readline(LONGEST_LINE):
            left -= len(line)
            require(line.endswith(b"\n") and left >= 0, "it is cut off, or far too long")
            yield json.loads(line, parse_float=str, parse_constant=str)


def check(costs: Array, exists: Array, path: Path) -> tuple[dict[str, Any], int | None]:
    """The claim, once it is proven, and the cost of its tour."""
    number, costs = 1, costs.astype(np.int64 if int(abs(costs).max()) < 2**60 else object)
    stated = None
    lines = lines_of(path)
    try:
        claim: dict[str, Any] = next(lines, {})
        require(claim["format"] == "cpsat-atsp-certificate", "this is no certificate")
        require(claim["version"] == 1, "this checker reads only version 1")
        problem, cost, target = Problem(costs, exists, claim), None, claim["bound"]
        stated = claim
        if claim["tour"] is not None:
            stops = integers(claim["tour"], 0, len(costs))
            tour = [problem.home] * (claim["start"] is None) + stops
            cost = problem.cost_of(tour)
            require(cost is not None and tour[0] == problem.home, "its tour is no such route")
            require(target is None or target <= cost, "its bound is above its own tour")
        elif target is None:  # there is no tour, if none costs less than 1 where all cost 0
            problem.costs, target = problem.costs * 0, 1
        (target,) = integers([cost if target is None else target], -LARGEST, LARGEST)
        proof, number = Proof(problem, problem.cutoff_below(target)), 2
        require(problem.n > 1 or target <= 0, "one stop is a tour")
        steps: Any = {"duals": proof.duals, "branch": proof.branch, "close": proof.close}
        for kind, *values in lines:
            require(not proof.is_complete, "the tree has ended")
            steps.get(kind, partial(proof.cut, kind))(*values)
            number += 1
        require(proof.is_complete, "it ends before its tree does")
    except (RefusedError, *DAMAGE) as error:
        cause = error if isinstance(error, RefusedError) else "it is damaged, or is no certificate"
        refusal = RefusedError(f"line {number}: {cause}")
        refusal.claim = stated
        raise refusal from None
    finally:
        lines.close()  # the error would keep the file open, and Windows can't replace an open file
    return claim, cost


def main(matrix: str, certificate: str) -> int:
    cells = np.array([line.split() for line in Path(matrix).read_text().strip().splitlines()])
    cells = cells.reshape(len(cells), len(cells))
    costs = np.array([[0 if cell == "x" else int(cell) for cell in row] for row in cells], object)
    try:
        claim, cost = check(costs, cells != "x", Path(certificate))
    except RefusedError as error:
        print(f"refused: {certificate}: {error}")
        return 1
    bound = cost if claim["bound"] is None else claim["bound"]
    print("proven: there is no route" if bound is None else f"proven: none costs less than {bound}")
    print({key: claim[key] for key in ("open", "start", "end", "fixed_arcs", "fixed_edges")})
    print("it has no route" if cost is None else f"its route costs {cost}: {claim['tour']}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except (OSError, TypeError, ValueError) as fault:
        print(f"usage: verify_certificate.py MATRIX FILE\n{fault}", file=sys.stderr)
        sys.exit(2)
