"""Find parity cuts that a fractional solution breaks. Nothing here is trusted.

A cut is broken if the arcs with an odd coefficient and the slacks of its sets add up to less than
1. Give each arc in use, and each set, a vector of bits: one for each cycle of the graph that joins
tails to heads, and bit 0 for the parity. Then cuts are the light families whose vectors add up to
bit 0 alone, and elimination modulo 2 from the lightest on finds many.
"""

from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from cpsat_atsp.bounds.arc_lp import ArcLp
from cpsat_atsp.bounds.clusters import as_masks, unions
from cpsat_atsp.bounds.cuts import MOST_SETS, ParityCut
from cpsat_atsp.problem.arrays import Floats, Ints, Mask

_LIGHT = 0.99  # a family any heavier is hardly broken
_NEARLY_TIGHT = 0.6
_GROUPINGS, _ORDERS = 3, 4
_SHARED = 3  # cuts of one round that may have the same member
_SMOOTHINGS = 6
_NOISE = 0.12


class _Member(NamedTuple):
    """An arc, by its number, or else a set, with a bit for each node."""

    weight: float
    vector: int
    nodes: int
    arc: int = -1


def violated_parity_cuts(lp: ArcLp, most: int, random: Random) -> list[ParityCut]:
    n, tails, heads, x, dearness = lp.n, lp.tails, lp.heads, lp.x, lp.reduced_costs
    used = np.flatnonzero(x > 1e-7)
    arcs = list(zip(tails[used].tolist(), heads[used].tolist(), x[used].tolist(), strict=True))
    vectors = _arc_vectors(n, arcs)
    lightest: dict[int, _Member] = {}
    for number, (_, _, value), vector in zip(used.tolist(), arcs, vectors, strict=True):
        _keep(lightest, _Member(value, vector, 0, number))
    for _ in range(_GROUPINGS):
        for slack, vector, nodes in unions(n, arcs, vectors, random):
            if slack < _NEARLY_TIGHT and vector > 1:
                _keep(lightest, _Member(max(0.0, slack), vector, nodes))
    families: dict[frozenset[_Member], None] = {}
    for k in range(_ORDERS):
        families |= dict.fromkeys(_odd_families(list(lightest.values()), random, _NOISE * k))
    chosen = _varied(list(families), most)
    return _cuts_of(chosen, n, tails, heads, used, dearness) if chosen else []


def _keep(lightest: dict[int, _Member], member: _Member) -> None:
    if member.vector > 1 and member.weight < _LIGHT:
        rival = lightest.get(member.vector)
        if rival is None or _burden(member) < _burden(rival):
            lightest[member.vector] = member


def _burden(member: _Member) -> float:
    """Small sets make sparse rows."""
    return member.weight + 1e-5 * member.nodes.bit_count()


def _arc_vectors(n: int, arcs: list[tuple[int, int, float]]) -> list[int]:
    """The vectors at any one node's tails, or heads, add up to bit 0."""
    links: list[list[tuple[int, int]]] = [[] for _ in range(2 * n)]
    for number, (i, j, _) in enumerate(arcs):
        links[i].append((n + j, number))
        links[n + j].append((i, number))
    seen, forest = [False] * (2 * n), []
    for root in range(n):
        queue, seen[root] = [] if seen[root] else [root], True
        for end in queue:
            for other, number in links[end]:
                if not seen[other]:
                    seen[other] = True
                    queue.append(other)
                    forest.append((other, end, number))
    vectors, owed = [0] * len(arcs), [1] * (2 * n)
    closing = set(range(len(arcs))).difference(number for _, _, number in forest)
    for bit, number in enumerate(closing, 1):
        vectors[number] = 1 << bit
        owed[arcs[number][0]] ^= 1 << bit
        owed[n + arcs[number][1]] ^= 1 << bit
    for child, parent, number in reversed(forest):
        vectors[number] = owed[child]
        owed[parent] ^= owed[child]
    return vectors


def _odd_families(
    members: list[_Member], random: Random, noise: float
) -> Iterator[frozenset[_Member]]:
    """Each member that depends on lighter ones makes a family with those."""
    members.sort(
        key=lambda member: (
            _burden(member) * (1 + 5 * noise * random.random()) + noise * 0.2 * random.random()
        )
    )
    width = max((member.vector for member in members), default=0).bit_length()
    basis: list[_Member] = []
    pivots = [0] * (2 * width + 1)  # a vector, above a bit for each of the basis that it sums
    for member in members:
        row = member.vector << width
        while pivot := pivots[row.bit_length()]:
            row ^= pivot
        if row >> width > 1:
            pivots[row.bit_length()] = row | 1 << len(basis)
            basis.append(member)
        elif row >> width:
            row ^= 1 << width
            weight, family = member.weight, [member]
            while row and weight < _LIGHT and len(family) < MOST_SETS:
                row ^= 1 << (place := row.bit_length() - 1)
                family.append(basis[place])
                weight += basis[place].weight
            if not row and weight < _LIGHT:
                yield frozenset(family)


def _varied(families: list[frozenset[_Member]], most: int) -> list[frozenset[_Member]]:
    """The most broken for their size, from all over the graph."""

    def promise(family: frozenset[_Member]) -> float:
        size = sum(member.nodes.bit_count() ** 0.5 for member in family)
        return (1 - sum(member.weight for member in family)) / (5 + size) ** 0.5

    chosen = []
    uses: Counter[_Member] = Counter()
    for family in sorted(families, key=promise, reverse=True):
        if sum(uses[member] for member in family) < _SHARED * len(family):
            uses.update(family)
            chosen.append(family)
    return chosen[:most]


def _cuts_of(
    families: list[frozenset[_Member]],
    n: int,
    tails: Ints,
    heads: Ints,
    used: Ints,
    dearness: Floats,
) -> list[ParityCut]:
    sets = [list(as_masks([k.nodes for k in family if k.nodes], n)) for family in families]
    odd = np.zeros((len(families), len(tails)), bool)
    for own, family, masks in zip(odd, families, sets, strict=True):
        own[[each.arc for each in family if not each.nodes]] = True
        for inside in masks:
            own ^= inside[tails] > inside[heads]
    ends = _even_out(np.ascontiguousarray(odd.T), n, tails, heads, used, dearness).T
    return [ParityCut.of(own[:n], own[n:], masks) for own, masks in zip(ends, sets, strict=True)]


def _even_out(odd: Mask, n: int, tails: Ints, heads: Ints, used: Ints, dearness: Floats) -> Mask:
    """For each cut, the degree rows that leave no arc in use `odd`, and few promising ones."""
    shape, ends = (2 * n + 1, 2 * n + 1), n + heads
    ranks = np.argsort(np.argsort(dearness, kind="stable")) + 2.0
    ranks[used] = 1
    tree = minimum_spanning_tree(csr_array((ranks, (tails, ends)), shape))
    numbers = {arc: k for k, arc in enumerate(zip(tails.tolist(), ends.tolist(), strict=True))}
    chosen = np.zeros((2 * n, odd.shape[1]), bool)
    _, first = np.unique(connected_components(tree, directed=False)[1][:-1], return_index=True)
    tree += csr_array((np.ones(len(first)), (first, np.full(len(first), 2 * n))), shape)
    order, parents = breadth_first_order(tree, 2 * n, directed=False)
    for end, parent in zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True):
        if parent < 2 * n:
            chosen[end] = chosen[parent] ^ odd[numbers[min(end, parent), max(end, parent)]]
    # Taking the other rows of a whole component changes only arcs that are not in use.
    support = csr_array((np.ones(len(used)), (tails[used], ends[used])), (2 * n, 2 * n))
    count, part = connected_components(support, directed=False)
    between = np.flatnonzero(part[tails] != part[ends])
    tails, ends, odd = tails[between], ends[between], odd[between]
    worth = np.tile(1 / (n + ranks[between] - len(used)).clip(1), 2).astype(np.float32)
    arcs = np.tile(np.arange(len(between)), 2)
    touching = csr_array((worth, (part[np.append(tails, ends)], arcs)), (count, len(between)))
    for turn in range(_SMOOTHINGS):
        gains = touching @ ((odd ^ chosen[tails] ^ chosen[ends]) - np.float32(0.5))
        chosen ^= ((gains > 0) & (np.arange(count) % 3 == turn % 3)[:, None])[part]
    return chosen
