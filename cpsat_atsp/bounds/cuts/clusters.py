"""Sets of nodes that a fractional solution leaves little more than once."""

from random import Random
from typing import NamedTuple

import numpy as np

from cpsat_atsp.bounds.cuts import cluster_merging
from cpsat_atsp.bounds.cuts.cluster_merging import NO_LINK, Groups, Links, Unions
from cpsat_atsp.bounds.cuts.cut import Point
from cpsat_atsp.problem.arrays import WORD_BITS, Floats, Ints
from cpsat_atsp.runs.compiling import compiled_or_plain

_UNIONS_PER_NODE = 12


class Clusters(NamedTuple):
    """A row for each, with `nodes` as bits. A slack is how much more often than once it is left."""

    slacks: Floats
    vectors: Ints
    nodes: Ints


def clusters(
    point: Point, loosest: float, random: Random, groupings: int = 1, vectors: Ints | None = None
) -> Clusters:
    """Find sets of less slack than `loosest`, by merging the nodes so many times over.

    With `vectors` for the support's arcs, a cluster's vector sums those of the arcs inside it, and
    bit 0 for each merger.
    """
    if vectors is None:
        vectors = np.zeros((len(point.support[0]), 1), np.int64)
    groups, links = _single_nodes(point, vectors)
    capacity = groupings * _UNIONS_PER_NODE * point.n
    slacks = np.empty(capacity)
    bits = np.empty((capacity, groups.bits.shape[1]), np.int64)
    state = np.array([random.randrange(1, 2**32)], np.int64)
    kernels: cluster_merging.Kernels = compiled_or_plain(cluster_merging)
    count = 0
    for _ in range(groupings):
        own_groups = Groups._make(each.copy() for each in groups)
        own_links = Links._make(each.copy() for each in links)
        room = Unions(slacks[count:], bits[count:])
        count += kernels.merge(own_groups, own_links, float(loosest), state, room)
    words = vectors.shape[1]
    return Clusters(slacks[:count], vectors=bits[:count, :words], nodes=bits[:count, words:])


def _single_nodes(point: Point, vectors: Ints) -> tuple[Groups, Links]:
    """A group for each node, and their links. Their bits are a vector and then a set of nodes."""
    n, words = point.n, vectors.shape[1]
    tails, heads, values = point.support
    is_skip = tails == heads
    is_link = ~is_skip
    groups = Groups(
        slacks=np.zeros(n),
        bits=np.zeros((n, words + n // WORD_BITS + 1), np.int64),
        link_to_newest=np.full(n, NO_LINK, np.int64),
    )
    nodes = np.arange(n)
    groups.bits[nodes, words + nodes // WORD_BITS] = 1 << nodes % WORD_BITS
    groups.bits[tails[is_skip], :words] = vectors[is_skip]
    groups.slacks[tails[is_skip]] = -values[is_skip]

    lower, higher = np.sort([tails[is_link], heads[is_link]], axis=0)
    pairs, link_of_arc = np.unique(lower * n + higher, return_inverse=True)
    links = Links(
        firsts=pairs // n,
        seconds=pairs % n,
        values=np.bincount(link_of_arc, values[is_link]).astype(float),
        bits=np.zeros((len(pairs), groups.bits.shape[1]), np.int64),
        ranks=np.zeros(len(pairs)),
    )
    np.bitwise_xor.at(links.bits[:, :words], link_of_arc, vectors[is_link])
    return groups, links


def distinct(rows: Ints, order: Ints) -> Ints:
    """Keep the first row number in `order` for each value. A clash of hashes only loses one."""
    hashes = rows @ (np.arange(1, 2 * rows.shape[1], 2) ** 9 * 0x2545F4914F6CDD1D)
    _, firsts = np.unique(hashes[order], return_index=True)
    return order[np.sort(firsts)]
