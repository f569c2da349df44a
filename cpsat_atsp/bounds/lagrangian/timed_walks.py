"""The inner loop over walks that keep to the time windows: label setting, as in A*.

The states and moves are those of `walks`. A label is a walk from the depot to a state, with its
weight and its time. Its bound adds the least weight from that state to the end, which never falls
along an arc. Labels are settled in the order of their bounds, so those of one state come by rising
weight, and one is worth settling only if it is earlier than all before it. The first label that is
back at the depot is a least walk.

Most children are never needed. So the queue holds only each label's next child, and a child becomes
a label when it is settled. A state's labels all take their children in the same order, which is
sorted only as far as one of them has come. Only a stop's first opening and last closing count here.
"""

from typing import NamedTuple

from cpsat_atsp.bounds.lagrangian.guide import Staircases, least_by
from cpsat_atsp.bounds.lagrangian.walks import NO_MOVE
from cpsat_atsp.problem.kernels import (
    Int32Matrix,
    IntMatrix,
    IntVector,
    Record,
    Records,
    helper,
    kernel,
)
from cpsat_atsp.problem.rules.timing.segments import StopWindows

_NEVER = 1 << 60
_LABELS = 1 << 32  # an entry of the heap is a bound times this, plus a label's number
_HEADS = (
    1 << 16
)  # an entry of a state's list is the least weight to the end times this, plus a head


class TimedNetwork(NamedTuple):
    """The states and the moves between them, with the times of the arcs and the stops."""

    moves: Int32Matrix  # by layer and stop: the layer after going to that stop, or `NO_MOVE`
    rests: Int32Matrix  # by layer and stop: a lower bound on the weight from there to the end
    weights: Int32Matrix  # by tail and head
    legs: IntMatrix  # by tail and head: the time from the start of service to the arrival
    windows: StopWindows
    ahead: Staircases  # as in a guide, from a search in the other direction; or for no layer


class Label(Record):
    """A walk from the depot."""

    state: int  # its layer times the number of stops, plus its last stop
    time: int  # at which service starts there
    weight: int
    parent: int  # the label without the last stop
    next_child: int  # its place in the state's list


class StateLabels(Record):
    """What the labels at one state share."""

    settled_time: int  # the earliest of any
    first: int  # where its list of next stops starts
    sorted_end: int
    end: int


class Search(Record):
    """How far a search has come."""

    labels: int  # how many have been made
    most_labels: int  # that it will make
    listed: int  # the entries of all the states' lists
    queued: int  # the size of the heap
    home: int  # the first label that was back at the depot, or 0
    reached: int  # at the end, the least bound that is not settled


class Workspace(NamedTuple):
    """Room for one search, which stops short when `labels` or `lists` is full."""

    search: Search
    labels: Records[Label]
    heap: IntVector  # as long as `labels`
    states: Records[StateLabels]
    lists: IntVector
    deadlines: IntVector  # for each layer: any later, and the next key or the depot is closed


@helper
def _push(space: Workspace, bound: int, label: int) -> None:
    """Queue a label."""
    heap = space.heap
    entry = bound * _LABELS + label
    place = space.search.queued
    while place > 0 and heap[(place - 1) // 2] > entry:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = entry
    space.search.queued += 1


@helper
def _pop(space: Workspace) -> tuple[int, int]:
    """Take the label of least bound from the queue, and give that bound and the label."""
    heap = space.heap
    least = heap[0]
    left = space.search.queued - 1
    entry = heap[left]
    place = 0
    while 2 * place + 1 < left:
        child = 2 * place + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = entry
    space.search.queued = left
    return least // _LABELS, least % _LABELS


@helper
def _opens(windows: StopWindows, stop: int) -> int:
    return windows.opens[windows.first[stop]]


@helper
def _closes(windows: StopWindows, stop: int) -> int:
    return windows.closes[windows.first[stop + 1] - 1]


@helper
def _fill_deadlines(network: TimedNetwork, deadlines: IntVector) -> None:
    """Work out each layer's deadline from those of the later ones."""
    last_layer = len(deadlines) - 1
    deadlines[last_layer] = _closes(network.windows, 0)
    for layer in range(last_layer - 1, -1, -1):
        deadline = _opens(network.windows, 0)
        for stop in range(len(network.weights)):
            after = network.moves[layer, stop]
            if after > layer:
                deadline = max(deadline, min(_closes(network.windows, stop), deadlines[after]))
        deadlines[layer] = deadline


@helper
def _list_next_stops(network: TimedNetwork, state: int, most: int, space: Workspace) -> None:
    """List a state's next stops, from which the rest of a walk weighs `most` or less."""
    n = len(network.weights)
    layer, tail = state // n, state % n
    first = end = space.search.listed
    if layer == len(network.moves) - 1 and tail != 0 and network.weights[tail, 0] <= most:
        space.lists[end] = int(network.weights[tail, 0]) * _HEADS
        end += 1
    for head in range(1, n):
        after = network.moves[layer, head]
        if after != NO_MOVE:
            rest = int(network.weights[tail, head]) + int(network.rests[after, head])
            space.lists[end] = rest * _HEADS + head
            end += rest <= most
    own = space.states[state]
    own.first = first
    own.sorted_end = first
    own.end = end
    space.search.listed = end


@helper
def _sort_one_more(lists: IntVector, own: StateLabels) -> None:
    """Move the least of a list's unsorted entries to their front."""
    front = least = own.sorted_end
    for place in range(front + 1, own.end):
        if lists[place] < lists[least]:
            least = place
    lists[front], lists[least] = lists[least], lists[front]
    own.sorted_end = front + 1


@helper
def _child(network: TimedNetwork, label: Label, head: int) -> tuple[int, int]:
    """The layer and the time after going on to this stop."""
    n = len(network.weights)
    layer, tail = label.state // n, label.state % n
    after = layer if head == 0 else network.moves[layer, head]
    return after, max(label.time + network.legs[tail, head], _opens(network.windows, head))


@helper
def _queue_next_child(network: TimedNetwork, number: int, most: int, space: Workspace) -> None:
    """Queue a label by its next child that is on time, light enough and not dominated so far."""
    n = len(network.weights)
    label = space.labels[number]
    own = space.states[label.state]
    for place in range(label.next_child, own.end):
        if place == own.sorted_end:
            _sort_one_more(space.lists, own)
        bound = label.weight + space.lists[place] // _HEADS
        if bound > most:
            return
        head = space.lists[place] % _HEADS
        after, time = _child(network, label, head)
        if head != 0 and time >= space.states[after * n + head].settled_time:
            continue
        if time > _closes(network.windows, head) or time > space.deadlines[after]:
            continue
        if head != 0 and len(network.ahead.least) > 0:
            rest_in_time = least_by(network.ahead, label.state // n, head, -time)
            if label.weight + network.weights[label.state % n, head] + rest_in_time > most:
                continue
        label.next_child = place
        _push(space, bound, number)
        return


@helper
def _new_label(space: Workspace, state: int, time: int, weight: int, parent: int) -> int:
    number = space.search.labels
    space.search.labels += 1
    label = space.labels[number]
    label.state = state
    label.time = time
    label.weight = weight
    label.parent = parent
    return number


@helper
def _settle_label(network: TimedNetwork, number: int, most: int, space: Workspace) -> None:
    """Make a label the earliest at its state, and queue its first child."""
    label = space.labels[number]
    own = space.states[label.state]
    if own.settled_time == _NEVER:  # so no later label there is lighter
        _list_next_stops(network, label.state, most - label.weight, space)
    own.settled_time = label.time
    label.next_child = own.first
    _queue_next_child(network, number, most, space)


@helper
def _start(network: TimedNetwork, most: int, space: Workspace) -> None:
    """Clear the workspace, and settle label 0, which is at the depot."""
    space.search.most_labels = len(space.labels)
    _fill_deadlines(network, space.deadlines)
    for state in range(len(space.states)):
        space.states[state].settled_time = _NEVER
    _settle_label(network, _new_label(space, 0, _opens(network.windows, 0), 0, 0), most, space)


@kernel
def settle(network: TimedNetwork, most: int, further: int, space: Workspace, at_once: int) -> bool:
    """Settle the labels of bound `most` or less, and leave the outcome in `space.search`.

    Once a label is back at the depot, it makes only so many `further` ones. It pauses after so
    many `at_once`, and then gives False and can be called again.
    """
    n = len(network.weights)
    search = space.search
    if search.labels == 0:
        _start(network, most, space)
    pause_at = search.labels + at_once
    while search.queued > 0 and search.labels < search.most_labels:
        if search.listed + n >= len(space.lists):
            break
        if search.labels >= pause_at:
            return False
        _, number = _pop(space)
        parent = space.labels[number]
        head = space.lists[parent.next_child] % _HEADS
        after, time = _child(network, parent, head)
        state = after * n + head
        weight = parent.weight + network.weights[parent.state % n, head]
        if head == 0:
            if search.home == 0:
                search.home = _new_label(space, state, time, weight, number)
                search.most_labels = min(search.most_labels, search.labels + further)
        elif time < space.states[state].settled_time:
            _settle_label(network, _new_label(space, state, time, weight, number), most, space)
        parent.next_child += 1
        _queue_next_child(network, number, most, space)
    search.reached = space.heap[0] // _LABELS if search.queued > 0 else most + 1
    return True


class Kernels:
    """This module's kernel as plain Python. The compiled one has the same signature."""

    settle = staticmethod(settle)
