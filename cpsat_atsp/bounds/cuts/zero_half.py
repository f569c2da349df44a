"""Zero-half cuts (Caprara and Fischetti 1996), of which blossoms and combs are kinds.

A cut is violated if the arcs with an odd coefficient and the slacks of its sets add up to less than
1. Give each arc in use, and each set, a vector of bits: one for each cycle of the graph that joins
tails to heads, and bit 0 for the parity. Then cuts are the light families whose vectors add up to
bit 0 alone, and elimination modulo 2 from the lightest on finds many.
"""

from random import Random

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cpsat_atsp.bounds.cuts import modulo_two
from cpsat_atsp.bounds.cuts.clusters import Clusters, clusters, distinct
from cpsat_atsp.bounds.cuts.cut import MOST_BLOCKS, Cut, Point
from cpsat_atsp.bounds.cuts.modulo_two import (
    BIT_SLOTS,
    LIGHT,
    NO_MEMBER,
    Arcs,
    Basis,
    Forest,
    Kernels,
    Members,
    Parities,
)
from cpsat_atsp.bounds.cuts.subtour import subtour_cut
from cpsat_atsp.problem.arrays import WORD_BITS, Floats, Ints, Mask, as_masks
from cpsat_atsp.problem.kernels import new_vectors
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.compiling import compiled_or_plain

_NEARLY_TIGHT = 0.6
_GROUPINGS, _ORDERS = 3, 12
_NOISE = 1.2


def zero_half_cuts(out: Mask, into: Mask, sets: Mask, owners: Ints) -> list[Cut]:
    """Make cuts, each half the sum of rows for leaving and entering nodes, and for leaving sets.

    `owners` says, in order, which cut has each set. Whatever found them, they are checked here.
    """
    counts = np.bincount(owners, minlength=len(out))
    if not (sets.any(axis=1) & ~sets.all(axis=1)).all() or (counts > MOST_BLOCKS - 2).any():
        raise ArithmeticError("these sets make no zero-half cut")
    # Block 0 has all arcs out of some nodes, block 1 all into some, and each set has another.
    sources = out.astype(np.uint32) | 2
    targets = into.astype(np.uint32) << 1 | 1
    sources |= _as_bits(sets, owners, len(out)) << 2
    targets |= _as_bits(~sets, owners, len(out)) << 2
    rhs = (out.sum(axis=1) + into.sum(axis=1) + counts + 1) // 2
    kinds = [np.min_scalar_type(2 << count) for count in counts.tolist()]
    return [
        Cut("zero-half", sources[k].astype(kind), targets[k].astype(kind), int(rhs[k]), True)
        for k, kind in enumerate(kinds)
    ]


def sets_of(cut: Cut) -> Mask:
    """The sets of a zero-half cut, each by its side without the depot."""
    sets = cut.sources >> np.arange(2, int(cut.sources.max()).bit_length())[:, None] & 1 > 0
    return sets ^ sets[:, :1]


def _as_bits(sets: Mask, owners: Ints, count: int) -> NDArray[np.uint32]:
    """For each cut and node, a bit for each of the cut's sets."""
    places = np.arange(len(owners)) - np.searchsorted(owners, owners)
    bits = (1 << places).astype(np.uint32), (owners, np.arange(len(owners)))
    return csr_array(bits, (count, len(owners))) @ sets.astype(np.uint32)


def separate_zero_halves(
    optional: Mask, point: Point, most: int, random: Random, clock: Clock
) -> list[Cut]:
    """Find violated zero-half cuts, and any subtour cuts that turn up on the way."""
    if point.successors is not None:
        return []
    kernels: Kernels = compiled_or_plain(modulo_two)
    n = point.n
    tails, heads, values = point.support
    # The support comes first, then the other columns by their promise.
    ranked = np.argsort(np.where(point.x > 1e-9, -np.inf, point.reduced_costs), kind="stable")
    arcs = Arcs(tails=point.tails[ranked], heads=point.heads[ranked] + n, in_use=len(values))
    forest = new_vectors(Forest, 2 * n)
    kernels.span(arcs, forest)
    vectors = _arc_vectors(kernels, arcs, forest)
    sets = clusters(point, _NEARLY_TIGHT, random, _GROUPINGS, vectors)
    if optional.any():  # a set counts only if its far side has a node that the point never skips
        is_sure = ~np.isin(np.arange(n), tails[tails == heads])
        masks = as_masks(sets.nodes, n)
        kept = ((masks ^ masks[:, :1]) & is_sure).any(axis=1)
        sets = Clusters(sets.slacks[kept], sets.vectors[kept], sets.nodes[kept])

    # The members are the arcs in use, and then the sets. Small sets make sparse rows.
    members = Members(
        vectors=np.vstack([vectors, sets.vectors]), weights=np.append(values, sets.slacks.clip(0))
    )
    sizes = np.append(np.zeros(len(values)), np.bitwise_count(sets.nodes).sum(axis=1))
    families = _families(kernels, members, sizes, random)
    count = kernels.keep_varied(families, np.zeros(len(sizes), np.int64), most)
    cuts = _cuts_of(kernels, families[:count], sets.nodes, arcs, forest)
    if optional.any():
        return [*filter(None, (_unless_skipped(cut, optional, is_sure) for cut in cuts))]
    return _subtour_cuts(sets, n, most // 4) + cuts


def _subtour_cuts(sets: Clusters, n: int, most: int) -> list[Cut]:
    """The cuts of the sets that are left least often, and less than once."""
    violated = np.flatnonzero(sets.slacks < -1e-3)
    worst_first = violated[np.argsort(sets.slacks[violated])]
    chosen = distinct(sets.nodes, worst_first)[:most]
    return [subtour_cut(inside) for inside in as_masks(sets.nodes[chosen], n)]


def _unless_skipped(cut: Cut, optional: Mask, is_sure: Mask) -> Cut | None:
    """Make a cut valid where stops may be skipped. None if that takes too many blocks.

    A tour leaves a set, or else skips a given node on its far side. Each such node gets a block.
    """
    count = int(cut.sources.max()).bit_length()
    sources = [cut.sources >> k & 1 > 0 for k in range(count)]
    targets = [cut.targets >> k & 1 > 0 for k in range(count)]
    for far in sets_of(cut):
        if optional[far].all():
            alone = np.arange(len(far)) == (far * (1 + is_sure)).argmax()
            sources.append(alone)
            targets.append(alone)
    if len(sources) > MOST_BLOCKS:
        return None
    return Cut.of("optional zero-half", sources, targets, cut.rhs, is_halved=True)


def _arc_vectors(kernels: Kernels, arcs: Arcs, forest: Forest) -> Ints:
    """Give each arc in use a vector, so that those at any one end add up to bit 0."""
    closing = np.setdiff1d(np.arange(arcs.in_use), forest.arcs)  # each closes a cycle
    bits = np.arange(1, len(closing) + 1)
    vectors = np.zeros((arcs.in_use, len(closing) // WORD_BITS + 1), np.int64)
    vectors[closing, bits // WORD_BITS] = 1 << bits % WORD_BITS
    owed = np.zeros((len(forest.order), vectors.shape[1]), np.int64)
    owed[:, 0] = 1
    for ends in (arcs.tails, arcs.heads):
        np.bitwise_xor.at(owed, ends[closing], vectors[closing])
    kernels.fill_vectors(forest, owed=owed, vectors=vectors)
    return vectors


def _families(kernels: Kernels, members: Members, sizes: Floats, random: Random) -> Ints:
    """Find families in several noisy orders. The most violated for their size come first."""
    vectors, weights = members
    burdens = weights + 1e-5 * sizes
    has_a_cycle = (vectors[:, 0] > 1) | vectors[:, 1:].any(axis=1)
    useful = np.flatnonzero((weights < LIGHT) & has_a_cycle)
    useful = distinct(vectors, useful[np.argsort(burdens[useful], kind="stable")])
    families = np.empty((_ORDERS * len(useful), MOST_BLOCKS - 2), np.int64)
    basis = _room_for_a_basis(vectors.shape[1])
    noises = np.random.default_rng(random.getrandbits(32))
    count = 0
    for noise in np.linspace(0, _NOISE, _ORDERS):
        relative, absolute = noise * noises.random((2, len(useful)))
        noisy = burdens[useful] * (1 + 5 * relative) + 0.2 * absolute
        order = useful[np.argsort(noisy, kind="stable")]
        count += kernels.odd_families(members, order, basis, families[count:])
    families = families[:count]
    # `NO_MEMBER` picks the 0 at the end.
    weight = np.append(weights, 0)[families].sum(axis=1)
    size = np.append(sizes**0.5, 0)[families].sum(axis=1)
    best_first = np.argsort((weight - 1) / (5 + size) ** 0.5, kind="stable")
    return families[distinct(np.sort(families), best_first)]


def _room_for_a_basis(words: int) -> Basis:
    rows = words * WORD_BITS + 1
    return Basis(
        vectors=np.empty((rows, words), np.int64),
        sums=np.empty((rows, words), np.int64),
        pivots=np.empty(words, np.int64),
        row_of_pivot=np.empty((words, BIT_SLOTS), np.int64),
        member_of_bit=np.empty((words, BIT_SLOTS), np.int64),
    )


def _cuts_of(kernels: Kernels, families: Ints, sets: Ints, arcs: Arcs, forest: Forest) -> list[Cut]:
    """Complete each family to a cut, with the degree rows that suit it best."""
    n = len(forest.order) // 2
    is_set = families >= arcs.in_use
    is_arc = ~is_set & (families != NO_MEMBER)
    owners = np.nonzero(is_set)[0]
    masks = as_masks(sets[families[is_set] - arcs.in_use], n)
    inside = np.ascontiguousarray(_as_bits(masks, owners, len(families)).T)
    exits = np.bitwise_count(inside[arcs.tails] & ~inside[arcs.heads - n])
    parities = Parities(
        is_odd=exits & 1,
        is_chosen=np.zeros((2 * n, len(families)), np.uint8),
        gains=np.zeros((2 * n, len(families)), np.float32),
    )
    parities.is_odd[families[is_arc], np.nonzero(is_arc)[0]] ^= 1
    ranks = n + np.arange(len(arcs.tails), dtype=np.float32) - arcs.in_use
    kernels.even_out(arcs, 1 / ranks.clip(1), forest, parities)
    is_chosen = parities.is_chosen.T > 0
    return zero_half_cuts(is_chosen[:, :n], is_chosen[:, n:], masks, owners)
