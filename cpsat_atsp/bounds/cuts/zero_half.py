"""Zero-half cuts (Caprara and Fischetti 1996), of which blossoms and combs are kinds.

A cut is violated if the arcs with an odd coefficient and the slacks of its sets add up to less than
1. Give each arc in use, and each set, a vector of bits: one for each cycle of the graph that joins
tails to heads, and bit 0 for the parity. Then cuts are the light families whose vectors add up to
bit 0 alone, and elimination modulo 2 from the lightest on finds many.
"""

from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cpsat_atsp.bounds.cuts import modulo_two as x
from cpsat_atsp.bounds.cuts.clusters import Clusters, clusters, distinct
from cpsat_atsp.bounds.cuts.cut import MOST_BLOCKS, Cut, Point
from cpsat_atsp.bounds.cuts.subtour import subtour_cut
from cpsat_atsp.problem.arrays import WORD_BITS, Floats, Ints, Mask, as_masks
from cpsat_atsp.runs.clock import Clock
from cpsat_atsp.runs.compiling import compiled_or_plain

_NEARLY_TIGHT = 0.6
_GROUPINGS, _ORDERS = 3, 12
_NOISE = 1.2


def zero_half_cuts(out: Mask, into: Mask, sets: Mask, owners: Ints) -> list[Cut]:
    """Each is half the sum of the rows for leaving and entering some nodes, and for leaving sets.

    `owners` says, in order, which cut has each set. Whatever found them, they are checked here.
    """
    counts = np.bincount(owners, minlength=len(out))
    if not (sets.any(axis=1) & ~sets.all(axis=1)).all() or (counts > MOST_BLOCKS - 2).any():
        raise ArithmeticError("these sets make no zero-half cut")
    sources, targets = (out.astype(np.uint32) | 2), (into.astype(np.uint32) << 1 | 1)
    sources |= _as_bits(sets, owners, len(out)) << 2
    targets |= _as_bits(~sets, owners, len(out)) << 2
    rhs = (out.sum(axis=1) + into.sum(axis=1) + counts + 1) // 2
    kinds = [np.min_scalar_type(2 << count) for count in counts.tolist()]
    return [
        Cut("zero-half", sources[k].astype(kind), targets[k].astype(kind), int(rhs[k]), True)
        for k, kind in enumerate(kinds)
    ]


def sets_of(cut: Cut) -> Mask:
    """Those of a zero-half cut, each by its side without the depot."""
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
    """And any subtour cuts that it comes across."""
    if point.successors is not None:
        return []
    kernels, n, values = compiled_or_plain(x), point.n, point.support[2]
    # The support comes first, then the other columns by their promise. Heads count from n.
    ranked = np.argsort(np.where(point.x > 1e-9, -np.inf, point.reduced_costs), kind="stable")
    ends = point.tails[ranked], point.heads[ranked] + n
    forest = np.zeros((x.FOREST_ROWS, 2 * n), np.int64)
    kernels.span(*ends, len(values), forest)
    vectors = _arc_vectors(kernels, ends, len(values), forest)
    sets = clusters(point, _NEARLY_TIGHT, random, _GROUPINGS, vectors)
    if optional.any():  # a set counts only if its far side has a node that the point never skips
        tails, heads, _ = point.support
        is_sure = ~np.isin(np.arange(n), tails[tails == heads])
        masks = as_masks(sets.nodes, n)
        kept = ((masks ^ masks[:, :1]) & is_sure).any(axis=1)
        sets = Clusters(sets.slacks[kept], sets.vectors[kept], sets.nodes[kept])
    violated = np.flatnonzero((sets.slacks < -1e-3) & ~optional.any())
    violated = distinct(sets.nodes, violated[np.argsort(sets.slacks[violated])])[: most // 4]
    cuts = [subtour_cut(inside) for inside in as_masks(sets.nodes[violated], n)]

    # The members are the arcs in use, and then the sets. Small sets make sparse rows.
    weights, vectors = np.append(values, sets.slacks.clip(0)), np.vstack([vectors, sets.vectors])
    sizes = np.append(np.zeros(len(values)), np.bitwise_count(sets.nodes).sum(axis=1))
    families = _families(kernels, vectors, weights, sizes, random)
    families = families[: kernels.keep_varied(families, np.zeros(len(weights) + 1, np.int64), most)]
    found = _cuts_of(kernels, families - len(values), len(values), sets.nodes, ends, forest)
    if optional.any():
        return [*filter(None, (_unless_skipped(cut, optional, is_sure) for cut in found))]
    return cuts + found


def _unless_skipped(cut: Cut, optional: Mask, is_sure: Mask) -> Cut | None:
    """A tour leaves a set, or else skips a given node on its far side. Each such gets a block."""
    count = int(cut.sources.max()).bit_length()
    sources, targets = (
        [each >> k & 1 > 0 for k in range(count)] for each in (cut.sources, cut.targets)
    )
    for far in sets_of(cut):
        if optional[far].all():
            alone = np.arange(len(far)) == (far * (1 + is_sure)).argmax()
            sources, targets = [*sources, alone], [*targets, alone]
    fits = len(sources) <= MOST_BLOCKS
    return Cut.of("optional zero-half", sources, targets, cut.rhs, is_halved=True) if fits else None


def _arc_vectors(kernels: Any, ends: tuple[Ints, Ints], used: int, forest: Ints) -> Ints:
    """The vectors at any one node's tails, or heads, add up to bit 0."""
    closing = np.setdiff1d(np.arange(used), forest[x.ARC])
    bits = np.arange(1, len(closing) + 1)
    vectors = np.zeros((used, len(closing) // WORD_BITS + 1), np.int64)
    vectors[closing, bits // WORD_BITS] = 1 << bits % WORD_BITS
    owed = np.zeros((forest.shape[1], vectors.shape[1]), np.int64)
    owed[:, 0] = 1
    for each in ends:
        np.bitwise_xor.at(owed, each[closing], vectors[closing])
    kernels.fill_vectors(forest, owed, vectors)
    return vectors


def _families(kernels: Any, vectors: Ints, weights: Floats, sizes: Floats, random: Random) -> Ints:
    """Their members, padded with -1. The most violated for their size come first."""
    burdens, width = weights + 1e-5 * sizes, vectors.shape[1]
    useful = np.flatnonzero(
        (weights < x.LIGHT) & ((vectors[:, 0] > 1) | vectors[:, 1:].any(axis=1))
    )
    members = distinct(vectors, useful[np.argsort(burdens[useful], kind="stable")])
    families, count = np.empty((_ORDERS * len(members), MOST_BLOCKS - 2), np.int64), 0
    basis = np.empty((width * WORD_BITS + 1, 2 * width), np.int64)
    pivots = np.empty((2 * width, x.BIT_SLOTS), np.int64)
    noises = np.random.default_rng(random.getrandbits(32))
    for noise in np.linspace(0, _NOISE, _ORDERS):
        more, plus = noise * noises.random((2, len(members)))
        order = members[np.argsort(burdens[members] * (1 + 5 * more) + 0.2 * plus, kind="stable")]
        count += kernels.odd_families(vectors, weights, order, basis, pivots, families[count:])
    families = families[:count]
    weight, size = (np.append(each, 0)[families].sum(axis=1) for each in (weights, sizes**0.5))
    order = np.argsort((weight - 1) / (5 + size) ** 0.5, kind="stable")
    return families[distinct(np.sort(families), order)]


def _cuts_of(
    kernels: Any, families: Ints, used: int, sets: Ints, ends: tuple[Ints, Ints], forest: Ints
) -> list[Cut]:
    """In `families` the sets count from 0, and the arcs in use are just below."""
    n, (tails, heads), is_set = forest.shape[1] // 2, ends, families >= 0
    owners, masks = np.nonzero(is_set)[0], as_masks(sets[families[is_set]], n)
    inside = np.ascontiguousarray(_as_bits(masks, owners, len(families)).T)
    odd = np.bitwise_count(inside[tails] & ~inside[heads - n]) & 1
    cuts, places = np.nonzero(~is_set & (families >= -used))
    odd[families[cuts, places] + used, cuts] ^= 1
    chosen = np.zeros((2 * n, len(families)), np.uint8)
    worth = 1 / (n + np.arange(len(tails), dtype=np.float32) - used).clip(1)
    kernels.even_out(tails, heads, forest, odd, worth, np.zeros(chosen.shape, np.float32), chosen)
    return zero_half_cuts(chosen[:n].T > 0, chosen[n:].T > 0, masks, owners)
