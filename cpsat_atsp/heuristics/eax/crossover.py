"""Edge assembly crossover (Nagata and Soler 2012), as an inner loop.

A tour is each node's successor. The arcs in which a parent and its mate differ fall into cycles
that alternate between the two. A child is the parent with the mate's arcs of one such cycle. That
leaves subtours, and the smallest is joined to another by the cheapest exchange of two arcs, until
one tour is left. The child that gains most for the variety that it costs replaces the parent.

A child is made in place and then undone, so that its time is that of the arcs that it changes.
"""

from typing import NamedTuple

from cpsat_atsp.problem.kernels import (
    FloatVector,
    IntMatrix,
    IntVector,
    UInt16Matrix,
    helper,
    kernel,
    random_below,
)
from cpsat_atsp.problem.rules.timing.segments import StopWindows, served

_CHILDREN = 30
_NEVER = 1 << 62
_NONE = -1
_TINY_LOSS = 1e-9


class Problem(NamedTuple):
    """What breeding only reads. Without rules, `legs` and `precedences` are empty."""

    costs: IntMatrix
    near: IntMatrix  # the promising heads of each node
    legs: IntMatrix
    windows: StopWindows  # one for each stop
    precedences: IntMatrix  # a pair in each row


class Tours(NamedTuple):
    successors: IntMatrix  # a tour in each row
    lengths: IntVector
    uses: UInt16Matrix  # how many tours have each arc
    entropy: FloatVector  # what an arc with so many uses adds to the population's variety


class Parents(NamedTuple):
    """The parent's order, and both tours by node."""

    order: IntVector
    place: IntVector
    predecessor: IntVector
    mates_successor: IntVector
    mates_predecessor: IntVector


class AlternatingCycles(NamedTuple):
    """Cycle k has the parent's arcs out of `tails[first[k]:first[k + 1]]`, in the tour's order."""

    first: IntVector
    tails: IntVector
    cycle_of: IntVector  # by tail
    untried: IntVector  # the cycles, with those that have had a child in front


class Child(NamedTuple):
    successor: IntVector
    predecessor: IntVector
    changed_tails: IntVector
    is_changed: IntVector  # by tail
    place: IntVector  # by node, while its precedences are checked
    best_tails: IntVector  # with `best_heads`, the new arcs of the best child so far
    best_heads: IntVector


class Subtours(NamedTuple):
    """A cycle's tails cut the parent into stretches. Stretch k ends at the cycle's tail k."""

    stretch_ending_at: IntVector  # by node
    subtour_of: IntVector  # by stretch
    size: IntVector
    member: IntVector  # a node of each subtour
    mark: IntVector  # by node; those of the subtour that is being joined have the newest


class Workspace(NamedTuple):
    """Every vector has an entry for each node."""

    parents: Parents
    cycles: AlternatingCycles
    child: Child
    subtours: Subtours


@kernel
def breed(
    problem: Problem, tours: Tours, ring: IntVector, work: Workspace, random: IntVector
) -> int:
    """Mate each tour in the `ring` with the one before it. Say how many were replaced."""
    replaced = 0
    for k in range(len(ring)):
        parent, mate = tours.successors[ring[k]], tours.successors[ring[k - 1]]
        gain = _replace_by_best_child(problem, tours, parent, mate, work, random)
        tours.lengths[ring[k]] -= gain
        replaced += gain > 0
    return replaced


@helper
def _replace_by_best_child(
    problem: Problem,
    tours: Tours,
    parent: IntVector,
    mate: IntVector,
    work: Workspace,
    random: IntVector,
) -> int:
    """Give the gain. No child is taken that has more time warp than the parent."""
    child, untried = work.child, work.cycles.untried
    _lay_out(parent, mate, work)
    cycle_count = _find_alternating_cycles(parent, work.parents, work.cycles)
    parents_warp = _time_warp(problem, child)
    best_score, best_gain, best_changes = 0.0, 0, 0
    for number in range(min(cycle_count, _CHILDREN)):
        pick = number + random_below(random, cycle_count - number)
        cycle = untried[pick]
        untried[pick] = untried[number]
        changes = _make_child(problem, work, cycle, number * len(parent))
        gain, loss = _gain_and_loss(problem.costs, tours, parent, child, changes)
        score = gain / max(loss, _TINY_LOSS)
        if score > best_score and _time_warp(problem, child) <= parents_warp:
            best_score, best_gain, best_changes = score, gain, changes
            for k in range(changes):
                child.best_tails[k] = child.changed_tails[k]
                child.best_heads[k] = child.successor[child.changed_tails[k]]
        _undo(child, parent, changes)
    for k in range(best_changes):
        tail, head = child.best_tails[k], child.best_heads[k]
        tours.uses[tail, parent[tail]] -= 1
        tours.uses[tail, head] += 1
        parent[tail] = head
    return best_gain


@helper
def _lay_out(parent: IntVector, mate: IntVector, work: Workspace) -> None:
    """Fill in `Parents`, and make the child a copy of the parent.

    The mate gives its arcs in whichever direction has more in common with the parent.
    """
    parents, child = work.parents, work.child
    node = forward_lead = 0
    for place in range(len(parent)):
        after = parent[node]
        parents.order[place] = node
        parents.place[node] = place
        child.successor[node] = after
        parents.predecessor[after] = child.predecessor[after] = node
        work.cycles.cycle_of[node] = work.subtours.mark[node] = _NONE
        forward_lead += int(mate[node] == after) - int(mate[after] == node)
        node = after
    for node in range(len(parent)):
        tail, head = (node, mate[node]) if forward_lead >= 0 else (mate[node], node)
        parents.mates_successor[tail] = head
        parents.mates_predecessor[head] = tail


@helper
def _find_alternating_cycles(parent: IntVector, parents: Parents, cycles: AlternatingCycles) -> int:
    """Fill in `cycles`, and say how many there are."""
    n = len(parent)
    count = listed = 0
    for origin in range(n):
        if cycles.cycle_of[origin] != _NONE or parents.mates_successor[origin] == parent[origin]:
            continue
        node = origin
        while cycles.cycle_of[node] == _NONE:
            cycles.cycle_of[node] = count
            node = parents.mates_predecessor[parent[node]]
            listed += 1
        cycles.first[count] = listed  # its end for now; listing the tails counts it down
        cycles.untried[count] = count
        count += 1
    cycles.first[count] = listed
    for place in range(n - 1, -1, -1):
        node = parents.order[place]
        cycle = cycles.cycle_of[node]
        if cycle != _NONE:
            cycles.first[cycle] -= 1
            cycles.tails[cycles.first[cycle]] = node
    return count


@helper
def _make_child(problem: Problem, work: Workspace, cycle: int, first_mark: int) -> int:
    """Take one cycle's arcs from the mate, and join the subtours. Say how many tails changed."""
    parents, child, subtours = work.parents, work.child, work.subtours
    tails = work.cycles.tails[work.cycles.first[cycle] : work.cycles.first[cycle + 1]]
    changes = 0
    for k in range(len(tails)):
        changes = _link(child, tails[k], parents.mates_successor[tails[k]], changes)
    count = _find_subtours(parents, tails, subtours)
    for joint in range(count - 1):
        smallest = 0
        for k in range(count):
            if subtours.size[k] < subtours.size[smallest]:
                smallest = k
        member = subtours.member[smallest]
        tail, head = _cheapest_joint(problem, child, subtours.mark, member, first_mark + joint)
        before, after = child.predecessor[head], child.successor[tail]
        changes = _link(child, tail, head, changes)
        changes = _link(child, before, after, changes)
        other = subtours.subtour_of[_stretch_with(parents, tails, head)]
        subtours.size[other] += subtours.size[smallest]
        subtours.size[smallest] = _NEVER
        for stretch in range(len(tails)):
            if subtours.subtour_of[stretch] == smallest:
                subtours.subtour_of[stretch] = other
    return changes


@helper
def _find_subtours(parents: Parents, tails: IntVector, subtours: Subtours) -> int:
    """Fill in which subtour has each stretch, and say how many there are."""
    count = 0
    for stretch in range(len(tails)):
        subtours.stretch_ending_at[tails[stretch]] = stretch
        subtours.subtour_of[stretch] = _NONE
    for origin in range(len(tails)):
        if subtours.subtour_of[origin] != _NONE:
            continue
        stretch, size = origin, 0
        while subtours.subtour_of[stretch] == _NONE:
            subtours.subtour_of[stretch] = count
            size += parents.place[tails[stretch]] - parents.place[tails[stretch - 1]]
            if stretch == 0:  # which wraps round the end of the order
                size += len(parents.order)
            head = parents.mates_successor[tails[stretch]]
            stretch = subtours.stretch_ending_at[parents.predecessor[head]] + 1
            if stretch == len(tails):
                stretch = 0
        subtours.size[count] = size
        subtours.member[count] = tails[origin]
        count += 1
    return count


@helper
def _stretch_with(parents: Parents, tails: IntVector, node: int) -> int:
    low, high = 0, len(tails)
    while low < high:
        middle = (low + high) >> 1
        if parents.place[tails[middle]] < parents.place[node]:
            low = middle + 1
        else:
            high = middle
    return 0 if low == len(tails) else low


@helper
def _cheapest_joint(
    problem: Problem, child: Child, marks: IntVector, member: int, mark: int
) -> tuple[int, int]:
    """The best arc out of a subtour, counting the two arcs that it displaces and the one back."""
    costs, near = problem.costs, problem.near
    node = member
    while marks[node] != mark:
        marks[node] = mark
        node = child.successor[node]
    least, tail, head = _NEVER, _NONE, _NONE
    tries_all_heads = False
    while True:
        after = child.successor[node]
        for k in range(len(costs) if tries_all_heads else near.shape[1]):
            other = k if tries_all_heads else near[node, k]
            if marks[other] != mark:
                before = child.predecessor[other]
                change = costs[node, other] + costs[before, after]
                change -= costs[node, after] + costs[before, other]
                if change < least:
                    least, tail, head = change, node, other
        node = after
        if node == member:
            if tail != _NONE:
                return tail, head
            tries_all_heads = True


@helper
def _link(child: Child, tail: int, head: int, changes: int) -> int:
    """Give the child an arc, and say how many tails have now changed."""
    child.successor[tail] = head
    child.predecessor[head] = tail
    if child.is_changed[tail]:
        return changes
    child.is_changed[tail] = True
    child.changed_tails[changes] = tail
    return changes + 1


@helper
def _undo(child: Child, parent: IntVector, changes: int) -> None:
    for k in range(changes):
        tail = child.changed_tails[k]
        child.successor[tail] = parent[tail]
        child.predecessor[parent[tail]] = tail
        child.is_changed[tail] = False


@helper
def _gain_and_loss(
    costs: IntMatrix, tours: Tours, parent: IntVector, child: Child, changes: int
) -> tuple[int, float]:
    """The cost that the child saves, and the entropy that the population would lose by it."""
    entropy = tours.entropy
    gain, loss = 0, 0.0
    for k in range(changes):
        tail = child.changed_tails[k]
        old, new = parent[tail], child.successor[tail]
        if old != new:
            gain += costs[tail, old] - costs[tail, new]
            old_uses, new_uses = int(tours.uses[tail, old]), int(tours.uses[tail, new])
            loss += (
                entropy[old_uses]
                - entropy[old_uses - 1]
                + entropy[new_uses]
                - entropy[new_uses + 1]
            )
    return gain, loss


@helper
def _time_warp(problem: Problem, child: Child) -> int:
    """The child's, which is endless if it breaks a precedence."""
    legs, opens, closes = problem.legs, problem.windows.opens, problem.windows.closes
    node, start, total = 0, opens[0], 0
    for place in range(len(legs)):
        child.place[node] = place
        after = child.successor[node]
        start, warp = served(start + legs[node, after], opens[after], closes[after])
        total += warp
        node = after
    for k in range(len(problem.precedences)):
        if child.place[problem.precedences[k, 0]] > child.place[problem.precedences[k, 1]]:
            return _NEVER
    return total


class Kernels:
    breed = staticmethod(breed)
