"""The inner loop of the dynamic programme: from the paths of one length to those of the next."""

import numpy as np

from cpsat_atsp.problem.arrays import WORD_BITS
from cpsat_atsp.runs.kernels import Array, helper, kernel

# The columns of a path. OUTLOOK adds to its slack the least that the rest of a tour has. Its
# visited stops follow, as bits.
LAST, COST, TIME, SLACK, OUTLOOK, PARENT, HASH, _LAYER, _NEXT, VISITED = range(10)
# The columns of a stop: where its arcs and its deadlines start, its window, and a random number.
# Its predecessors follow.
FIRST_ARC, FIRST_DEADLINE, EARLIEST, LATEST, MARK, PREDECESSORS = range(6)
# The columns of an arc.
HEAD, ARC_SLACK, ARC_COST, LEG, FIRST_CROSSING = range(5)
# The entries of `state`.
NEXT_PARENT, CHILDREN, MOST_OUTLOOK, LEAST_WALK, WALK_UNIT, REST_UNIT, UNKNOWN_REST = range(7)
STATE_SIZE = 7
DOMINATED = 1 << 62  # as an outlook


@helper
def slot(code: Array, last: Array, size: int) -> Array:
    return (code ^ last * 0x9E3779B1) & (size - 1)


@helper
def _has(paths: Array, path: int, node: int) -> bool:
    return paths[path, VISITED + node // WORD_BITS] >> node % WORD_BITS & 1 == 1


@helper
def _is_ready(paths: Array, path: int, stops: Array, node: int) -> bool:
    for word in range(paths.shape[1] - VISITED):
        if stops[node, PREDECESSORS + word] & ~paths[path, VISITED + word]:
            return False
    return True


@helper
def _strands_a_stop(
    paths: Array, path: int, stops: Array, deadlines: Array, node: int, time: int
) -> bool:
    """`deadlines` has the last time at `node` that leaves each other stop in reach, in order."""
    for k in range(stops[node, FIRST_DEADLINE], stops[node + 1, FIRST_DEADLINE]):
        if deadlines[k, 0] >= time:
            break
        if not _has(paths, path, deadlines[k, 1]):
            return True
    return False


@helper
def _surplus(paths: Array, path: int, arcs: Array, arc: int, crossed: Array, cuts: Array) -> int:
    """A cut's price is paid again by an arc that crosses it at another point than its own.

    A row of `cuts` has the price, the stops that are done at that point, and those ahead.
    """
    words, total = paths.shape[1] - VISITED, 0
    for k in range(arcs[arc, FIRST_CROSSING], arcs[arc + 1, FIRST_CROSSING]):
        cut, out_of_place = crossed[k], 0
        for word in range(words):
            visited = paths[path, VISITED + word]
            out_of_place |= cuts[cut, 1 + word] & ~visited | cuts[cut, 1 + words + word] & visited
        total += cuts[cut, 0] if out_of_place else 0
    return total


@helper
def _admit(paths: Array, new: int, table: Array) -> bool:
    """Unless a path with the same stops and the same end is no dearer and no later."""
    place = slot(paths[new, HASH], paths[new, LAST], len(table))
    old = table[place]
    while old >= 0:
        is_alike = paths[old, LAST] == paths[new, LAST] and paths[old, OUTLOOK] != DOMINATED
        for column in range(VISITED, paths.shape[1]):
            is_alike = is_alike and paths[old, column] == paths[new, column]
        if is_alike:
            if paths[old, COST] <= paths[new, COST] and paths[old, TIME] <= paths[new, TIME]:
                return False
            if paths[old, COST] >= paths[new, COST] and paths[old, TIME] >= paths[new, TIME]:
                paths[old, OUTLOOK] = DOMINATED
        old = paths[old, _NEXT]
    paths[new, _NEXT], table[place] = table[place], new
    return True


@kernel("void(i8[:, ::1], i4[::1], i8)")
def index(paths: Array, table: Array, count: int) -> None:
    """Enter the first paths in an empty hash table."""
    for path in range(count):
        _admit(paths, path, table)


@kernel(
    "void(i8[:, ::1], i8[:, ::1], i4[::1], i8[::1], u1[::1],"
    " i8[:, ::1], i8[:, ::1], i8[:, ::1], i8[::1], i8[:, ::1], i4[:, ::1], i4[:, ::1], i4[:, ::1])"
)
def extend(
    parents: Array,
    children: Array,
    table: Array,
    state: Array,
    rests: Array,
    stops: Array,
    arcs: Array,
    deadlines: Array,
    crossed: Array,
    cuts: Array,
    moves: Array,
    ahead: Array,
    behind: Array,
) -> None:
    """Go on from the next parent, until they are done or the children have no room.

    The last three are a `Guide`'s. `rests` has, by a path's `slot`, no more than what its best
    way to the end and the least walk up to it have beyond the least walk of all.
    """
    count, most = state[CHILDREN], state[MOST_OUTLOOK]
    while state[NEXT_PARENT] < len(parents) and count + len(stops) <= len(children):
        path = state[NEXT_PARENT]
        state[NEXT_PARENT] += 1
        last, layer = parents[path, LAST], parents[path, _LAYER]
        for arc in range(stops[last, FIRST_ARC], stops[last + 1, FIRST_ARC]):
            node, slack = arcs[arc, HEAD], parents[path, SLACK] + arcs[arc, ARC_SLACK]
            if slack > most:
                break
            if _has(parents, path, node) or not _is_ready(parents, path, stops, node):
                continue
            least_rest = ahead[layer, node] * state[WALK_UNIT]
            if moves[layer, node] < 0 or slack + least_rest > most:
                continue
            time = max(stops[node, EARLIEST], parents[path, TIME] + arcs[arc, LEG])
            if time > stops[node, LATEST]:
                continue
            slack += _surplus(parents, path, arcs, arc, crossed, cuts)
            if slack + least_rest > most:
                continue
            code = parents[path, HASH] ^ stops[node, MARK]
            known = np.int64(rests[slot(code, node, len(rests))]) * state[REST_UNIT]
            rest = min(known, state[UNKNOWN_REST]) + state[LEAST_WALK]
            rest = max(least_rest, rest - behind[layer, node] * state[WALK_UNIT])
            if slack + rest > most or _strands_a_stop(parents, path, stops, deadlines, node, time):
                continue
            children[count, LAST], children[count, TIME] = node, time
            children[count, SLACK], children[count, PARENT] = slack, path
            children[count, OUTLOOK], children[count, _LAYER] = slack + rest, moves[layer, node]
            children[count, COST] = parents[path, COST] + arcs[arc, ARC_COST]
            children[count, HASH] = code
            for column in range(VISITED, parents.shape[1]):
                children[count, column] = parents[path, column]
            children[count, VISITED + node // WORD_BITS] |= 1 << node % WORD_BITS
            count += _admit(children, count, table)
    state[CHILDREN] = count
