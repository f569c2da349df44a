"""The inner loop of the dynamic programme: extend each label by one stop, and drop the dominated.

A label is a path from the depot. Two labels are alike if they have visited the same stops and end
at the same one. Of two such, one dominates the other if it is no dearer and no later, since it can
then be completed in every way that the other can (Dumas, Desrosiers, Gélinas and Solomon 1995).
Where waiting counts, it must also be able to leave the depot as late (Tilk and Irnich 2017). A hash
table finds the labels that are alike.

A label is pruned by its bound, which is its reduced cost plus the least that the rest of a tour
has. That completion bound comes from the state-space relaxation, or from a pass that began at the
other end. Three things raise the reduced cost above the sum over the arcs: the slack that the path
leaves in the cuts, its waiting and its lateness. The bound also has the lateness still to come.
"""

from typing import NamedTuple, Self, TypeVar

import numpy as np

from cpsat_atsp.bounds.dp.tables import NO_LIMIT, NO_STOP, Crossings, Deadlines, Tables
from cpsat_atsp.bounds.lagrangian.guide import least_by
from cpsat_atsp.bounds.lagrangian.walks import NO_MOVE
from cpsat_atsp.bounds.lateness.to_come import lateness_at, lateness_to_come
from cpsat_atsp.bounds.stop_sets import has_stop, includes
from cpsat_atsp.problem.arrays import WORD_BITS, Ints
from cpsat_atsp.problem.kernels import (
    ByteVector,
    Int32Vector,
    IntMatrix,
    IntVector,
    Record,
    helper,
    kernel,
)
from cpsat_atsp.problem.rules.timing.segments import (
    first_open_window,
    joined,
    latest_end,
    visit,
)

NO_LABEL = -1
DOMINATED = 1 << 62  # in place of a label's bound
_MOST_CHARGE = 1 << 59  # of reduced cost at one step, so that sums don't overflow
_ANY_STOP, _DEAD_END = -1, 0

_Numbers = TypeVar("_Numbers", int, Ints)


class Labels(NamedTuple):
    """Paths of one length from the depot, with an entry for each in every array.

    They are no `Records`, because the first pass runs as plain Python, which is slow with those.
    """

    visited: IntMatrix  # its set of stops
    code: IntVector  # the hash of that set: the exclusive or of its stops' marks
    last: IntVector  # the stop that it ends at
    cost: IntVector  # of its arcs and its lateness, and of its waiting where that counts
    time: IntVector  # the earliest start of service at its last stop
    leeway: IntVector  # how far a later departure can put that off for free; 0 if waiting is free
    reduced: IntVector  # its own reduced cost
    bound: IntVector  # on the reduced cost of any tour that begins with it, or `DOMINATED`
    layer: IntVector  # of the state-space relaxation
    odd_cuts: IntVector  # a bit for each zero-half cut that it has crossed an odd number of times
    parent: IntVector  # the path without its last stop, among the labels of that length

    @classmethod
    def blank(cls, count: int, words: int) -> Self:
        """Room for so many, whose sets have so many words."""
        numbers = np.zeros((len(cls._fields) - 1, count), np.int64)
        return cls(np.zeros((count, words), np.int64), *numbers)

    @property
    def size(self) -> int:
        return len(self.visited)

    def first(self, count: int) -> "Labels":
        """A view of the first so many."""
        return Labels._make(each[:count] for each in self)

    def take(self, chosen: Ints) -> "Labels":
        """A copy of those with these numbers."""
        return Labels._make(each.take(chosen, axis=0) for each in self)


class LabelSet(NamedTuple):
    """Labels, and a hash table in which those that are alike share a slot."""

    labels: Labels
    slots: Int32Vector  # the newest label at each, or `NO_LABEL`; a power of two of them
    older: Int32Vector  # for each label, the next at its slot, or `NO_LABEL`


class WaysHome(NamedTuple):
    """Completion bounds from a pass that began at the other end.

    Each bounds how much more than the least walk of all a tour has, if it is made of the least walk
    up to a label and then that label's best way home.
    """

    slots: ByteVector  # the least for any label at each `slot`; a power of two of them
    unit: int  # the reduced cost that they count in
    unknown: int  # for the ways home that the other pass dropped


class Progress(Record):
    """How far the extension of some labels has come."""

    parents: int  # how many have been extended
    children: int  # how many have been made, with those that were dominated later


@helper
def slot(code: _Numbers, last: _Numbers, size: int) -> _Numbers:
    """A label's place in a table of this size, from the hash of its stops and its last one."""
    return (code ^ last * 0x9E3779B1) & (size - 1)


@helper
def _is_first_stop(visited: IntVector, last: int) -> bool:
    """Whether the path is a single arc from the depot."""
    for word in range(len(visited)):
        expected = 1 if word == 0 else 0
        if word == last // WORD_BITS:
            expected |= 1 << last % WORD_BITS
        if visited[word] != expected:
            return False
    return True


@helper
def _forced_next(visited: IntVector, last: int, partners: IntMatrix) -> int:
    """The stop that a fixed edge puts next, or else `_ANY_STOP` or `_DEAD_END`.

    Dominance needs this. A path that missed a fixed edge could take the place of one that has it,
    and then be pruned by the dual of that edge's row. As no label misses one, a partner that has
    been visited came just before, and so the answer depends only on the stops and the last one.
    """
    forced = _ANY_STOP
    for end in range(2):
        partner = partners[last, end]
        if partner == NO_STOP:
            continue
        if partner == 0 and not _is_first_stop(visited, last):
            return _DEAD_END  # only the way home is left
        if not has_stop(visited, partner):
            forced = partner if forced == _ANY_STOP else _DEAD_END
    return forced


@helper
def _missed_deadlines(visited: IntVector, stop: int, time: int, deadlines: Deadlines) -> int:
    """The reduced cost of skipping all that is out of reach from this stop at this time."""
    total = 0
    for entry in range(deadlines.first[stop], deadlines.first[stop + 1]):
        if deadlines.times[entry] >= time or total >= NO_LIMIT:
            break
        if not has_stop(visited, deadlines.others[entry]):
            total += deadlines.charges[entry]
    return total


@helper
def _slack_charge(
    visited: IntVector, odd_cuts: int, arc: int, crossings: Crossings
) -> tuple[int, int]:
    """What an arc pays for the slack that it leaves in the cuts, and the new `odd_cuts`."""
    charge = 0
    done, ahead = crossings.done, crossings.ahead
    for entry in range(crossings.first[arc], crossings.first[arc + 1]):
        cut = crossings.cuts[entry]
        out_of_place = 0
        for word in range(len(visited)):
            out_of_place |= done[cut, word] & ~visited[word]
            out_of_place |= ahead[cut, word] & visited[word]
        # These are no branches, which would be mispredicted.
        bit = crossings.parity_bits[cut]
        odd_cuts ^= bit if out_of_place else 0
        charge += crossings.multipliers[cut] if out_of_place and not odd_cuts & bit else 0
    return charge, odd_cuts


@helper
def _dominates(labels: Labels, one: int, other: int) -> bool:
    """Whether one label is no dearer and no later, and can leave the depot as late."""
    saved = labels.cost[other] - labels.cost[one]
    if saved < 0 or labels.time[one] > labels.time[other]:
        return False
    return labels.leeway[one] + saved >= labels.leeway[other]


@helper
def _are_alike(labels: Labels, one: int, other: int) -> bool:
    """Whether two labels have the same stops, and end at the same one."""
    if labels.code[one] != labels.code[other] or labels.last[one] != labels.last[other]:
        return False
    return includes(labels.visited[one], labels.visited[other])  # as both have as many


@helper
def _admit(found: LabelSet, new: int) -> bool:
    """Enter a label in the hash table unless it is dominated, and mark those that it dominates."""
    labels = found.labels
    place = slot(labels.code[new], labels.last[new], len(found.slots))
    old = found.slots[place]
    while old != NO_LABEL:
        if _are_alike(labels, old, new) and labels.bound[old] != DOMINATED:
            if _dominates(labels, old, new):
                return False
            if _dominates(labels, new, old):
                labels.bound[old] = DOMINATED
        old = found.older[old]
    found.older[new] = found.slots[place]
    found.slots[place] = new
    return True


@kernel
def index(found: LabelSet, count: int) -> None:
    """Enter the first so many labels in an empty hash table."""
    for number in range(count):
        _admit(found, number)


@helper
def _least_tour(ways: WaysHome, code: int, last: int, tables: Tables) -> int:
    """A bound on the least walk up to a label plus its way home."""
    excess = int(ways.slots[slot(code, last, len(ways.slots))]) * ways.unit
    return tables.guide.least * tables.guide.unit + min(excess, ways.unknown)


@helper
def _charge(cost: int, tables: Tables) -> int:
    """The reduced cost of a cost that no arc has."""
    return min(cost, _MOST_CHARGE // tables.scale) * tables.scale


@helper
def _take_step(
    parents: Labels,
    parent: int,
    arc: int,
    children: LabelSet,
    count: int,
    tables: Tables,
    ways: WaysHome,
    most: int,
) -> int:
    """Add a child for each useful window of the next stop, and give the new count of children."""
    windows, guide = tables.windows, tables.guide
    head = tables.arcs.heads[arc]
    leg = tables.arcs.legs[arc]
    arrival = parents.time[parent] + leg
    first_window = first_open_window(windows, head, arrival)
    end_window = windows.first[head + 1]
    if first_window == end_window:
        return count

    visited = parents.visited[parent]
    layer = parents.layer[parent]
    for_slack, odd_cuts = _slack_charge(visited, parents.odd_cuts[parent], arc, tables.crossings)
    on_arrival = parents.reduced[parent] + tables.arcs.reduced[arc] + for_slack
    if on_arrival + int(guide.ahead.least[layer, head]) * guide.unit > most:
        return count

    code = parents.code[parent] ^ tables.stops.marks[head]
    least_tour = _least_tour(ways, code, head, tables)
    may_be_late = len(tables.lateness.due) > 0
    last_arrival = parents.leeway[parent] + leg if tables.wait_cost else arrival
    for window in range(first_window, end_window):
        if window > first_window and windows.closes[window - 1] >= last_arrival:
            break  # a later window only adds waiting
        time = max(arrival, windows.opens[window])
        leeway = 0
        for_time = 0
        if tables.wait_cost:
            served = visit(windows.opens[window], windows.closes[window])
            path = joined(visit(parents.time[parent], parents.leeway[parent]), leg, served)
            leeway = latest_end(path)
            for_time = path.waiting * tables.wait_cost
        if may_be_late:
            for_time += lateness_at(tables.lateness, head, time)
        reduced = on_arrival + _charge(for_time, tables) if for_time else on_arrival

        by_walks = least_by(guide.ahead, layer, head, -time) * guide.unit
        by_ways_home = least_tour - least_by(guide.behind, layer, head, time) * guide.unit
        bound = reduced + max(by_walks, by_ways_home)
        if bound > most:
            continue
        for_skips = _missed_deadlines(visited, head, time, tables.deadlines)
        bound += for_skips
        if for_skips >= NO_LIMIT or bound > most:
            break

        new = children.labels
        stops = new.visited[count]
        for word in range(len(stops)):
            stops[word] = visited[word]
        stops[head // WORD_BITS] |= 1 << head % WORD_BITS
        if may_be_late:
            bound += _charge(lateness_to_come(tables.lateness, stops, head, time), tables)
            if bound > most:
                continue

        new.code[count] = code
        new.last[count] = head
        new.cost[count] = parents.cost[parent] + tables.arcs.costs[arc] + for_time
        new.time[count] = time
        new.leeway[count] = leeway
        new.bound[count] = bound
        new.reduced[count] = reduced
        new.layer[count] = guide.moves[layer, head]
        new.odd_cuts[count] = odd_cuts
        new.parent[count] = parent
        if _admit(children, count):
            count += 1
    return count


@kernel
def extend(
    parents: Labels,
    children: LabelSet,
    tables: Tables,
    ways: WaysHome,
    most: int,
    progress: Progress,
) -> None:
    """Make the children of bound `most` or less, until the parents are done or room runs out."""
    arcs, guide = tables.arcs, tables.guide
    number, count = progress.parents, progress.children
    most_children = len(tables.windows.opens)  # of one parent
    while number < len(parents.last) and count + most_children < len(children.older):
        visited = parents.visited[number]
        last, layer, so_far = parents.last[number], parents.layer[number], parents.reduced[number]
        forced = _forced_next(visited, last, tables.stops.partners)
        for arc in range(arcs.first[last], arcs.first[last + 1]):
            head = arcs.heads[arc]
            reduced = so_far + arcs.reduced[arc]
            if reduced > most:
                break
            if forced != _ANY_STOP and head != forced:
                continue
            if has_stop(visited, head) or not includes(visited, tables.stops.predecessors[head]):
                continue
            if guide.moves[layer, head] == NO_MOVE:
                continue
            if reduced + int(guide.ahead.least[layer, head]) * guide.unit <= most:
                count = _take_step(parents, number, arc, children, count, tables, ways, most)
        number += 1
    progress.parents = number
    progress.children = count


class Kernels:
    """This module's kernels as plain Python. The compiled ones have the same signatures."""

    index = staticmethod(index)
    extend = staticmethod(extend)
