"""The inner loop of chained Lin-Kernighan (Martin, Otto and Felten 1991).

A chain drops the edge from t1 to t2. It then adds an edge from the loose end to a near node and
drops one of that node's, again and again, for as long as it has dropped more than it has added. It
ends as soon as closing the tour gains, and is otherwise undone. As in Helsgaun's first version
(2000), each link of the chain is the best 3-opt move, on the nodes t1 to t6.

Where costs differ by direction, the only link is the 3-opt move that reverses nothing (Kanellakis
and Papadimitriou 1980). The chain then runs against the tour, so that each cost is from an even t.

A kick is a double bridge on nodes near each other. Chains then start from the nodes whose edges
have changed, and all is undone if the tour has become dearer than simulated annealing allows.
"""

from typing import NamedTuple

from cpsat_atsp.heuristics.lin_kernighan.cycle import Cycle, beside, reverse, steps_between, undo_to
from cpsat_atsp.problem.kernels import (
    BoolVector,
    Int32Matrix,
    IntMatrix,
    IntVector,
    Record,
    helper,
    kernel,
    random_allowance,
    random_below,
)

MOST_LINKS = 10
_LONGEST_WALK = 100  # between two corners of a kick
_MOST_TRIES_FOR_A_LONG_EDGE = 30
_LOG_MARGIN = 3 * MOST_LINKS + 4  # the reversals of one chain, and of a kick
_NONE = -1


class Problem(NamedTuple):
    costs: Int32Matrix
    near: IntMatrix  # each node's candidates
    near_costs: IntMatrix  # which saves looking into the large matrix
    is_symmetric: bool


class Counts(Record):
    first_queued: int
    queued: int


class Search(NamedTuple):
    cycle: Cycle
    queue: IntVector  # a ring of the nodes from which a chain is still to be tried
    is_queued: BoolVector
    counts: Counts
    touched: IntVector  # t2 to t5 of each link of the present chain, which are its new edges
    corners: IntVector  # the four nodes of a kick
    random: IntVector


class Link(NamedTuple):
    """A 3-opt move. It is a 2-opt move if t5 is `_NONE`, and no move if t3 is."""

    t3: int
    t4: int
    t5: int
    t6: int
    gain: int  # of the whole chain, before the tour is closed
    closing_gain: int  # and after, if that gains; otherwise 0


@kernel
def improve(problem: Problem, search: Search, steps: int, heat: float) -> int:
    """Take so many steps, and give the gain. With `heat`, a loss may stay.

    While any nodes are queued, a step tries chains from one. After that, each is a kick.
    """
    cycle, counts = search.cycle, search.counts
    total = 0
    for _ in range(steps):
        cycle.state.logged = 0
        is_kick = counts.queued == 0
        gain = _double_bridge(problem, search) if is_kick else 0
        while counts.queued:
            start = _dequeue(search)
            if cycle.state.logged + _LOG_MARGIN < len(cycle.log):
                gain += _improve_at(problem, search, start)
            if not is_kick:
                break
        if gain < -random_allowance(search.random, heat):
            undo_to(cycle, 0)
        else:
            total += gain
    return total


@helper
def _improve_at(problem: Problem, search: Search, t1: int) -> int:
    """Try a chain from each of a node's edges, and give the gain."""
    gain = 0
    for side in range(2 if problem.is_symmetric else 1):
        gain = _chain(problem, search, t1, beside(search.cycle, t1, side == 1))
        if gain:
            break
    return gain


@helper
def _chain(problem: Problem, search: Search, t1: int, t2: int) -> int:
    """Make a chain that gains and give the gain, or else leave the tour as it is."""
    cycle, touched = search.cycle, search.touched
    logged = cycle.state.logged
    gain: int = problem.costs[t2, t1]
    for number in range(MOST_LINKS):
        link = _best_link(problem, search, t1, t2, gain, number)
        if link.t3 == _NONE or (number == MOST_LINKS - 1 and not link.closing_gain):
            break
        _make(cycle, t1, t2, link)
        touched[4 * number] = t2
        touched[4 * number + 1] = link.t3
        touched[4 * number + 2] = link.t4
        touched[4 * number + 3] = link.t5
        if link.closing_gain:
            for k in range(4 * number + 4):
                _enqueue(search, touched[k])
            _enqueue(search, link.t6)
            _enqueue(search, t1)
            return link.closing_gain
        t2, gain = link.t6, link.gain
    undo_to(cycle, logged)
    return 0


@helper
def _best_link(problem: Problem, search: Search, t1: int, t2: int, gain: int, number: int) -> Link:
    """The first move that closes with a gain, or else the one that leaves most to go on with.

    Read onward from t1 through t2, the tour has one of these orders, in which t4 may be t1:

        t1 t2 ... t5 t6 ... t4 t3          t1 t2 ... t5 t6 ... t3 t4   which reverses nothing
        t1 t2 ... t4 t3 ... t6 t5          t1 t2 ... t6 t5 ... t3 t4

    On the right t4 is beyond t3. In all but the lower left, t5 is inside the stretch from t2 to t3.
    """
    costs, near, near_costs, is_symmetric = problem
    cycle = search.cycle
    onward = beside(cycle, t1, True) == t2
    after_t2 = beside(cycle, t2, onward)
    best = Link(_NONE, _NONE, _NONE, _NONE, 0, 0)
    for first_choice in range(near.shape[1]):
        t3 = near[t2, first_choice]
        first_gain = gain - near_costs[t2, first_choice]
        if first_gain <= 0 or t3 == t1 or (is_symmetric and t3 == after_t2):
            continue
        steps_to_t3 = steps_between(cycle, t2, t3, onward)
        for side in range(0 if is_symmetric else 1, 2):
            # With t4 beyond t3, the stretch from t2 to t3 is a subtour, which t5 must open.
            is_beyond = side == 1
            t4 = beside(cycle, t3, onward == is_beyond)
            second_gain = first_gain + costs[t4, t3]
            if not is_beyond and second_gain > costs[t1, t4]:
                return Link(t3, t4, _NONE, _NONE, second_gain, second_gain - costs[t1, t4])
            other_side_of_t4 = beside(cycle, t4, onward == is_beyond)
            for second_choice in range(near.shape[1]):
                t5 = near[t4, second_choice]
                third_gain = second_gain - near_costs[t4, second_choice]
                if third_gain <= 0 or t5 in (t1, t3, other_side_of_t4):
                    continue
                is_inside = steps_between(cycle, t2, t5, onward) < steps_to_t3
                if is_beyond and not is_inside:
                    continue
                for way in range(2 if is_beyond and is_symmetric and t5 != t2 else 1):
                    t6 = beside(cycle, t5, onward == (is_inside and way == 0))
                    open_gain = third_gain + costs[t6, t5]
                    closing_cost = costs[t1, t6] if is_symmetric else costs[t6, t1]
                    if open_gain > closing_cost:
                        return Link(t3, t4, t5, t6, open_gain, open_gain - closing_cost)
                    if open_gain > best.gain and not _was_added(search.touched, number, t5, t6):
                        best = Link(t3, t4, t5, t6, open_gain, 0)
    return best


@helper
def _was_added(touched: IntVector, links: int, a: int, b: int) -> bool:
    """Whether the chain added this edge, so that dropping it would go round in circles."""
    for k in range(0, 4 * links, 2):
        if touched[k] + touched[k + 1] == a + b and touched[k] in (a, b):
            return True
    return False


@helper
def _make(cycle: Cycle, t1: int, t2: int, link: Link) -> None:
    t3, t4, t5, t6 = link.t3, link.t4, link.t5, link.t6
    onward = beside(cycle, t1, True) == t2
    if beside(cycle, t3, onward) != t4:  # t1, t2 ... t4, t3
        reverse(cycle, t1, t2, t4)
        if t5 != _NONE:
            reverse(cycle, t1, t4, t6)
    elif beside(cycle, t5, onward) == t6:  # t1, t2 ... t5, t6 ... t3, t4
        reverse(cycle, t1, t2, t3)
        reverse(cycle, t1, t3, t6)
        reverse(cycle, t3, t5, t2)
    else:  # t1, t2 ... t6, t5 ... t3, t4
        reverse(cycle, t1, t2, t6)
        reverse(cycle, t2, t5, t3)


@helper
def _double_bridge(problem: Problem, search: Search) -> int:
    """Put the three stretches between four nodes in the opposite order, and give the gain."""
    costs, cycle, corners = problem.costs, search.cycle, search.corners
    if not _choose_corners(problem, search):
        return 0
    a, b, c, d = corners[0], corners[1], corners[2], corners[3]
    a2, b2 = beside(cycle, a, True), beside(cycle, b, True)
    c2, d2 = beside(cycle, c, True), beside(cycle, d, True)
    reverse(cycle, a, a2, d)
    reverse(cycle, a, d, c2)
    reverse(cycle, d, c, b2)
    reverse(cycle, c, b, a2)
    for node in (a, a2, b, b2, c, c2, d, d2):
        _enqueue(search, node)
    dropped = costs[a, a2] + costs[b, b2] + costs[c, c2] + costs[d, d2]
    added = costs[a, c2] + costs[d, b2] + costs[c, a2] + costs[b, d2]
    return dropped - added


@helper
def _choose_corners(problem: Problem, search: Search) -> bool:
    """Note four nodes near each other, in the tour's order, and say whether they all differ."""
    cycle, corners, random = search.cycle, search.corners, search.random
    n = len(problem.near)
    # A long edge is likelier to be wrong, and harder for a chain to mend.
    node = random_below(random, n)
    for _ in range(random_below(random, _MOST_TRIES_FOR_A_LONG_EDGE)):
        node = _with_longer_edge(problem, cycle, node, random_below(random, n))
    corners[0] = node
    length = 1 + random_below(random, _LONGEST_WALK)
    prefers_long_edges = random_below(random, 2) == 0
    for count in range(1, 4):
        walker = beside(cycle, node, True)
        for step in range(length):
            walker = problem.near[walker, random_below(random, problem.near.shape[1])]
            if not (prefers_long_edges and step):
                node = walker
            elif walker not in (corners[0], corners[count - 1]):
                node = _with_longer_edge(problem, cycle, node, walker)
        steps = steps_between(cycle, corners[0], node, True)
        k = count
        while steps_between(cycle, corners[0], corners[k - 1], True) > steps:
            corners[k] = corners[k - 1]
            k -= 1
        if corners[k - 1] == node:
            return False
        corners[k] = node
    return True


@helper
def _with_longer_edge(problem: Problem, cycle: Cycle, one: int, other: int) -> int:
    """The node whose edge ahead costs more beyond its cheapest."""
    costs, cheapest = problem.costs, problem.near_costs[:, 0]
    excess = costs[one, beside(cycle, one, True)] - cheapest[one]
    return one if excess >= costs[other, beside(cycle, other, True)] - cheapest[other] else other


@helper
def _enqueue(search: Search, node: int) -> None:
    counts = search.counts
    if node != _NONE and not search.is_queued[node]:
        search.is_queued[node] = True
        search.queue[(counts.first_queued + counts.queued) % len(search.queue)] = node
        counts.queued += 1


@helper
def _dequeue(search: Search) -> int:
    counts = search.counts
    node = search.queue[counts.first_queued]
    search.is_queued[node] = False
    counts.first_queued = (counts.first_queued + 1) % len(search.queue)
    counts.queued -= 1
    return node


class Kernels:
    improve = staticmethod(improve)
