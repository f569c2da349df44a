"""Each node's likeliest edges, from the costs alone, as inner loops.

A node's nearest nodes may all lie in its own cluster, or on one side of it. So its candidates
begin with nodes in every direction: the nearest, then the nearest of those that are no nearer to
that one, and so on (the half-space proximal graph of Chavez and others, 2006). The nearest of the
others fill the list.
"""

from typing import NamedTuple

from cpsat_atsp.problem.kernels import Int32Matrix, IntMatrix, IntVector, helper, kernel

_FAR = 1 << 62


class Workspace(NamedTuple):
    """Each vector has an entry for each node."""

    nearest: IntVector
    uncovered: IntVector  # the nodes that are no nearer to any candidate so far


@kernel
def find_nearest(costs: Int32Matrix, nearest: IntMatrix) -> None:
    """Fill in the nearest nodes of each."""
    for node in range(len(costs)):
        _find_nearest(costs, node, nearest.shape[1], nearest[node])


@kernel
def choose(costs: Int32Matrix, near: IntMatrix, work: Workspace) -> None:
    """Fill in the candidates of each node."""
    width = near.shape[1]
    for node in range(len(costs)):
        _find_nearest(costs, node, width, work.nearest)
        count = _choose_in_every_direction(costs, node, near[node], work)
        for other in work.nearest[:width]:
            if count < width and not _is_among(other, near[node], count):
                near[node, count] = other
                count += 1


@helper
def _find_nearest(costs: Int32Matrix, node: int, count: int, nearest: IntVector) -> None:
    """List so many, nearest first."""
    row, n = costs[node], len(costs)
    found, worst = 0, _FAR
    # Starting just after the node keeps ties from all falling to the same few.
    for step in range(1, n):
        other = node + step - n if node + step >= n else node + step
        if row[other] >= worst:
            continue
        found = min(found + 1, count)
        k = found - 1
        while k and row[nearest[k - 1]] > row[other]:
            nearest[k] = nearest[k - 1]
            k -= 1
        nearest[k] = other
        if found == count:
            worst = row[nearest[count - 1]]


@helper
def _choose_in_every_direction(
    costs: Int32Matrix, node: int, chosen: IntVector, work: Workspace
) -> int:
    """Fill in the first candidates, and say how many they are."""
    row, uncovered = costs[node], work.uncovered
    left = len(costs)
    for other in range(left):
        uncovered[other] = other
    candidate, count = work.nearest[0], 0
    while left and count < len(chosen):
        chosen[count] = candidate
        count += 1
        covering, candidates_row = candidate, costs[candidate]
        kept, least = 0, _FAR
        for k in range(left):
            other = uncovered[k]
            # A twin of the candidate is covered, though a tie alone covers nothing.
            is_kept = (candidates_row[other] >= row[other]) & (candidates_row[other] > 0)
            is_kept &= (other != covering) & (other != node)
            uncovered[kept] = other
            kept += is_kept
            if is_kept & (row[other] < least):
                candidate, least = other, row[other]
        left = kept
    return count


@helper
def _is_among(node: int, nodes: IntVector, count: int) -> bool:
    for k in range(count):  # noqa: SIM110, since Numba has no `any`
        if nodes[k] == node:
            return True
    return False


class Kernels:
    find_nearest = staticmethod(find_nearest)
    choose = staticmethod(choose)
