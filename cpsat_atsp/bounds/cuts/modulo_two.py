"""The inner loops of zero-half separation: linear algebra modulo 2 on the support graph."""

from cpsat_atsp.problem.arrays import WORD_BITS
from cpsat_atsp.runs.kernels import Array, helper, kernel

LIGHT = 0.99  # a family any heavier is hardly violated
# The rows of a `forest` on the tails and then the heads. ORDER has parents before children.
ORDER, PARENT, ARC, PART, _LEADER, _DEGREE, FOREST_ROWS = range(7)
BIT_SLOTS = 67  # each power of two in a word leaves another remainder, and none leaves 0
_SHARED = 3  # cuts of one round that may have the same member
_SMOOTHINGS = 4


@helper
def _leader(forest: Array, end: int) -> int:
    while forest[_LEADER, end] != end:
        forest[_LEADER, end] = forest[_LEADER, forest[_LEADER, end]]
        end = forest[_LEADER, end]
    return end


@kernel("void(i8[::1], i8[::1], i8, i8[:, ::1])")
def span(tails: Array, heads: Array, used: int, forest: Array) -> None:
    """A spanning forest that prefers early arcs. PART is the component by the `used` first ones."""
    size = forest.shape[1]
    for end in range(size):
        forest[_LEADER, end] = end
    for arc in range(len(tails)):
        a, b = tails[arc], heads[arc]
        first, second = _leader(forest, a), _leader(forest, b)
        if first != second:
            forest[_LEADER, first] = second
            for end in (a, b):
                forest[_DEGREE, end] += 1
                forest[PARENT, end] ^= a ^ b ^ end
                forest[ARC, end] ^= arc
        for end in range(size if arc == used - 1 else 0):
            forest[PART, end] = _leader(forest, end)
    last = size
    for start in range(size):  # peel off leaves, each of which is left with its parent and its arc
        end = start
        while forest[_DEGREE, end] == 1:
            parent, last = forest[PARENT, end], last - 1
            forest[ORDER, last], forest[_DEGREE, end] = end, -1
            forest[_DEGREE, parent] -= 1
            forest[PARENT, parent] ^= end
            forest[ARC, parent] ^= forest[ARC, end]
            end = parent
    for end in range(size):
        if forest[_DEGREE, end] == 0:
            last -= 1
            forest[ORDER, last], forest[ARC, end] = end, -1


@kernel("void(i8[:, ::1], i8[:, ::1], i8[:, ::1])")
def fill_vectors(forest: Array, owed: Array, vectors: Array) -> None:
    """Give the forest's arcs among the `vectors` what their child ends are still `owed`."""
    for place in range(forest.shape[1] - 1, -1, -1):
        end = forest[ORDER, place]
        if 0 <= forest[ARC, end] < len(vectors):
            for word in range(owed.shape[1]):
                vectors[forest[ARC, end], word] = owed[end, word]
                owed[forest[PARENT, end], word] ^= owed[end, word]


@kernel("i8(i8[:, ::1], f8[::1], i8[::1], i8[:, ::1], i8[:, ::1], i8[:, ::1])")
def odd_families(
    vectors: Array, weights: Array, order: Array, basis: Array, pivots: Array, families: Array
) -> int:
    """A member that sums to bit 0 with some before it in the `order` makes a family with those.

    A row of the `basis` has a vector, and then a bit for each pivot's member that it sums. By word
    and bit, `pivots` has the basis's row for a vector's bit, and the member for one of the others.
    """
    width, rank, count = vectors.shape[1], 0, 0
    for word in range(width):
        pivots[word, 0] = 0  # the bits that have a pivot
    for member in order:
        for word in range(width):
            basis[rank, word], basis[rank, width + word] = vectors[member, word], 0
        for place in range(width):
            bits = vectors[member, place] & pivots[place, 0]
            while bits:
                row, bits = pivots[place, (bits & -bits) % BIT_SLOTS], bits & (bits - 1)
                for word in range(2 * width):
                    basis[rank, word] ^= basis[row, word]
        place, bits = 0, basis[rank, 0] & ~1
        while bits == 0 and place + 1 < width:
            place += 1
            bits = basis[rank, place]
        if bits:
            bit, own, last = bits & -bits, 1 << rank % WORD_BITS, width + rank // WORD_BITS
            pivots[place, 0] |= bit
            pivots[place, bit % BIT_SLOTS], pivots[last, own % BIT_SLOTS] = rank, member
            basis[rank, last] |= own
            for row in range(rank):
                if basis[row, place] & bit:
                    for word in range(last + 1):
                        basis[row, word] ^= basis[rank, word]
            rank += 1
        elif basis[rank, 0] and count < len(families):
            weight, size, families[count, 0] = weights[member], 1, member
            for word in range(width, 2 * width):
                bits = basis[rank, word]
                while bits and weight < LIGHT:
                    other, bits = pivots[word, (bits & -bits) % BIT_SLOTS], bits & (bits - 1)
                    weight += weights[other] if size < families.shape[1] else 1
                    families[count, size % families.shape[1]], size = other, size + 1
            if weight < LIGHT:
                for rest in range(size, families.shape[1]):
                    families[count, rest] = -1
                count += 1
    return count


@kernel("i8(i8[:, ::1], i8[::1], i8)")
def keep_varied(families: Array, uses: Array, most: int) -> int:
    """Move to the front the first so many that share few members, and give their number."""
    count = 0
    for family in range(len(families)):
        spare = 0
        for k in range(families.shape[1]):
            spare += _SHARED - uses[families[family, k]] if families[family, k] >= 0 else 0
        if spare > 0 and count < most:
            for k in range(families.shape[1]):
                uses[families[family, k]] += 1
                families[count, k] = families[family, k]
            count += 1
    return count


@kernel("void(i8[::1], i8[::1], i8[:, ::1], u1[:, ::1], f4[::1], f4[:, ::1], u1[:, ::1])")
def even_out(
    tails: Array, heads: Array, forest: Array, odd: Array, worth: Array, gains: Array, chosen: Array
) -> None:
    """For each cut, choose the degree rows that leave no arc in use `odd`, and few of much worth.

    Taking the other rows of a whole component changes only arcs that are not in use.
    """
    cuts = odd.shape[1]
    for end in forest[ORDER]:
        for cut in range(cuts if forest[ARC, end] >= 0 else 0):
            chosen[end, cut] = chosen[forest[PARENT, end], cut] ^ odd[forest[ARC, end], cut]
    for turn in range(_SMOOTHINGS):
        for arc in range(len(tails)):
            a, b = tails[arc], heads[arc]
            for part in (forest[PART, a], forest[PART, b]):
                if forest[PART, a] != forest[PART, b] and part >> turn // 2 & 1 == turn % 2:
                    for cut in range(cuts):
                        is_odd = odd[arc, cut] ^ chosen[a, cut] ^ chosen[b, cut]
                        gains[part, cut] += worth[arc] if is_odd else -worth[arc]
        for end in range(len(chosen)):
            for cut in range(cuts):
                chosen[end, cut] ^= gains[forest[PART, end], cut] > 0
        for end in range(len(chosen)):
            for cut in range(cuts):
                gains[end, cut] = 0
