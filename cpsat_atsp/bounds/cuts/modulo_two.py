"""The inner loops of zero-half separation: linear algebra modulo 2 on the support graph.

Each node has two ends, one for its arcs out and one for its arcs in, and an arc joins two ends. A
spanning forest of that graph gives a basis of its cycles, and so each arc a vector of bits. A
member is an arc or a set of nodes, with such a vector and a weight. Gaussian elimination over the
members, lightest first, finds light families whose vectors add up to bit 0 alone (Koster, Zymolka
and Kutschka 2009). The degree rows that complete each family to a cut are then read off the forest.

A vector is a row of words, with `WORD_BITS` bits in each.
"""

from typing import NamedTuple

from cpsat_atsp.problem.arrays import WORD_BITS
from cpsat_atsp.problem.kernels import (
    ByteMatrix,
    Float32Matrix,
    Float32Vector,
    FloatVector,
    IntMatrix,
    IntVector,
    helper,
    kernel,
)

LIGHT = 0.99  # a family any heavier is hardly violated
BIT_SLOTS = 67  # each power of two in a word leaves another remainder, and none leaves 0
NO_ARC = NO_MEMBER = -1
_SHARED = 3  # cuts of one round that may have the same member
_SMOOTHINGS = 4


class Arcs(NamedTuple):
    """The ends that each arc joins. Of n nodes, node k has the ends k and n + k."""

    tails: IntVector
    heads: IntVector
    in_use: int  # so many come first, and are the LP's support


class Forest(NamedTuple):
    """A spanning forest, with an entry for each end. All start at 0."""

    order: IntVector  # the ends, with each parent before its children
    parents: IntVector
    arcs: IntVector  # the arc to the parent, or `NO_ARC` at a root
    parts: IntVector  # an end that stands for the component of the arcs in use
    leaders: IntVector  # scratch: the disjoint sets of Kruskal's algorithm
    degrees: IntVector  # scratch


class Members(NamedTuple):
    """What families are made of."""

    vectors: IntMatrix
    weights: FloatVector


class Basis(NamedTuple):
    """Room for a basis in reduced echelon form. Bit 0 is never a pivot.

    Row r came from one member, for which bit r stands in `sums`. The last two arrays are indexed by
    a bit's word, and by the bit's value modulo `BIT_SLOTS`.
    """

    vectors: IntMatrix
    sums: IntMatrix  # for each row, the members whose vectors add up to it
    pivots: IntVector  # the bits that are some row's pivot
    row_of_pivot: IntMatrix
    member_of_bit: IntMatrix


class Parities(NamedTuple):
    """A column for each cut that is being completed by degree rows."""

    is_odd: ByteMatrix  # by arc: whether its coefficient is odd before any degree row is added
    is_chosen: ByteMatrix  # by end: whether its degree row is added; 0 at first
    gains: Float32Matrix  # scratch, by end; 0 at first


@helper
def _leader(leaders: IntVector, end: int) -> int:
    """The end that stands for this one's set. It halves the path there."""
    while leaders[end] != end:
        leaders[end] = leaders[leaders[end]]
        end = leaders[end]
    return end


@helper
def _attach(forest: Forest, end: int, neighbour: int, arc: int) -> None:
    """Note an arc at one of its ends, in an exclusive or with that end's other arcs."""
    forest.degrees[end] += 1
    forest.parents[end] ^= neighbour
    forest.arcs[end] ^= arc


@helper
def _orient(forest: Forest) -> None:
    """Peel off leaves. All that is left in a leaf's exclusive ors is its parent and its arc."""
    unplaced = len(forest.order)
    for start in range(len(forest.order)):
        end = start
        while forest.degrees[end] == 1:
            unplaced -= 1
            forest.order[unplaced] = end
            forest.degrees[end] = -1
            parent = forest.parents[end]
            forest.degrees[parent] -= 1
            forest.parents[parent] ^= end
            forest.arcs[parent] ^= forest.arcs[end]
            end = parent
    for root in range(len(forest.order)):
        if forest.degrees[root] == 0:
            unplaced -= 1
            forest.order[unplaced] = root
            forest.arcs[root] = NO_ARC


@kernel
def span(arcs: Arcs, forest: Forest) -> None:
    """Fill in a spanning forest that prefers early arcs."""
    leaders = forest.leaders
    for end in range(len(leaders)):
        leaders[end] = end
    for arc in range(len(arcs.tails)):
        tail, head = arcs.tails[arc], arcs.heads[arc]
        one = _leader(leaders, tail)
        other = _leader(leaders, head)
        if one != other:
            leaders[one] = other
            _attach(forest, tail, head, arc)
            _attach(forest, head, tail, arc)
        if arc == arcs.in_use - 1:
            for end in range(len(leaders)):
                forest.parts[end] = _leader(leaders, end)
    _orient(forest)


@kernel
def fill_vectors(forest: Forest, owed: IntMatrix, vectors: IntMatrix) -> None:
    """Give each of the forest's arcs in use the vector that its child end is still `owed`."""
    for place in range(len(forest.order) - 1, -1, -1):
        end = forest.order[place]
        arc = forest.arcs[end]
        if arc != NO_ARC and arc < len(vectors):
            for word in range(owed.shape[1]):
                vectors[arc, word] = owed[end, word]
                owed[forest.parents[end], word] ^= owed[end, word]


@helper
def _lowest_bit(bits: int) -> int:
    return bits & -bits


@helper
def _add_row(basis: Basis, row: int, target: int) -> None:
    """Add one row of the basis to another."""
    for word in range(len(basis.pivots)):
        basis.vectors[target, word] ^= basis.vectors[row, word]
        basis.sums[target, word] ^= basis.sums[row, word]


@helper
def _reduce(basis: Basis, rank: int, vector: IntVector) -> None:
    """Put a vector in the first free row, and clear its pivots by adding their rows."""
    for word in range(len(vector)):
        basis.vectors[rank, word] = vector[word]
        basis.sums[rank, word] = 0
    for word in range(len(vector)):
        bits = vector[word] & basis.pivots[word]
        while bits:
            bit = _lowest_bit(bits)
            bits ^= bit
            _add_row(basis, basis.row_of_pivot[word, bit % BIT_SLOTS], rank)


@helper
def _first_pivot(vector: IntVector) -> tuple[int, int]:
    """The word and the value of a vector's lowest bit after bit 0. The value is 0 for none."""
    word = 0
    bits = vector[0] & ~1
    while bits == 0 and word + 1 < len(vector):
        word += 1
        bits = vector[word]
    return word, _lowest_bit(bits)


@helper
def _extend_basis(basis: Basis, rank: int, member: int, word: int, pivot: int) -> None:
    """Take in the first free row with this pivot, and clear that from the other rows."""
    basis.pivots[word] |= pivot
    basis.row_of_pivot[word, pivot % BIT_SLOTS] = rank
    own_word = rank // WORD_BITS
    own_bit = 1 << rank % WORD_BITS
    basis.member_of_bit[own_word, own_bit % BIT_SLOTS] = member
    basis.sums[rank, own_word] |= own_bit
    for row in range(rank):
        if basis.vectors[row, word] & pivot:
            _add_row(basis, rank, row)


@helper
def _write_family(
    basis: Basis, rank: int, member: int, weights: FloatVector, family: IntVector
) -> bool:
    """Write a member and those that reduced it. False if they are too many or too heavy."""
    family[0] = member
    size = 1
    weight = weights[member]
    for word in range(len(basis.pivots)):
        bits = basis.sums[rank, word]
        while bits:
            if weight >= LIGHT or size == len(family):
                return False
            bit = _lowest_bit(bits)
            bits ^= bit
            family[size] = basis.member_of_bit[word, bit % BIT_SLOTS]
            weight += weights[family[size]]
            size += 1
    for place in range(size, len(family)):
        family[place] = NO_MEMBER
    return weight < LIGHT


@kernel
def odd_families(members: Members, order: IntVector, basis: Basis, families: IntMatrix) -> int:
    """Write light families that add up to bit 0, padded with `NO_MEMBER`, and give their number.

    Each is a member together with some that come before it in the `order`.
    """
    rank = 0
    count = 0
    for word in range(len(basis.pivots)):
        basis.pivots[word] = 0
    for place in range(len(order)):
        member = order[place]
        _reduce(basis, rank, members.vectors[member])
        word, pivot = _first_pivot(basis.vectors[rank])
        if pivot:
            _extend_basis(basis, rank, member, word, pivot)
            rank += 1
        elif basis.vectors[rank, 0] and count < len(families):
            is_light = _write_family(basis, rank, member, members.weights, families[count])
            count += is_light
    return count


@kernel
def keep_varied(families: IntMatrix, uses: IntVector, most: int) -> int:
    """Move to the front the first so many families that share few members, and give their number.

    `uses` has a 0 for each member.
    """
    count = 0
    for number in range(len(families)):
        family = families[number]
        spare_uses = 0
        for member in family:
            if member != NO_MEMBER:
                spare_uses += _SHARED - uses[member]
        if spare_uses > 0 and count < most:
            for place in range(len(family)):
                families[count, place] = family[place]
                if family[place] != NO_MEMBER:
                    uses[family[place]] += 1
            count += 1
    return count


@helper
def _add_gains(arcs: Arcs, arc: int, worth: float, part: int, parities: Parities) -> None:
    """Count what an arc gains in each cut, if the part at one of its ends takes its other rows."""
    tail, head = arcs.tails[arc], arcs.heads[arc]
    is_chosen = parities.is_chosen
    for cut in range(is_chosen.shape[1]):
        is_odd = parities.is_odd[arc, cut] ^ is_chosen[tail, cut] ^ is_chosen[head, cut]
        parities.gains[part, cut] += worth if is_odd else -worth


@kernel
def even_out(arcs: Arcs, worth: Float32Vector, forest: Forest, parities: Parities) -> None:
    """For each cut, choose degree rows that leave no arc in use odd, and few others of much worth.

    Taking the other rows of a whole component changes only arcs that are not in use.
    """
    is_odd, is_chosen, gains = parities
    ends, cuts = is_chosen.shape
    for place in range(ends):
        end = forest.order[place]
        arc, parent = forest.arcs[end], forest.parents[end]
        if arc != NO_ARC:
            for cut in range(cuts):
                is_chosen[end, cut] = is_chosen[parent, cut] ^ is_odd[arc, cut]
    for turn in range(_SMOOTHINGS):
        for arc in range(len(arcs.tails)):
            one, other = forest.parts[arcs.tails[arc]], forest.parts[arcs.heads[arc]]
            for part in (one, other):
                # Half of the parts have a turn at once, since two neighbours would undo each other.
                has_its_turn = (part >> turn // 2) & 1 == turn % 2
                if one != other and has_its_turn:
                    _add_gains(arcs, arc, worth[arc], part, parities)
        for end in range(ends):
            part = forest.parts[end]
            for cut in range(cuts):
                is_chosen[end, cut] ^= gains[part, cut] > 0
        for end in range(ends):
            for cut in range(cuts):
                gains[end, cut] = 0


class Kernels:
    """This module's kernels as plain Python. The compiled ones have the same signatures."""

    span = staticmethod(span)
    fill_vectors = staticmethod(fill_vectors)
    odd_families = staticmethod(odd_families)
    keep_varied = staticmethod(keep_varied)
    even_out = staticmethod(even_out)
