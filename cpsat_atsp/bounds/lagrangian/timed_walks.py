"""The inner loop over walks that keep to the time windows: label setting, as in A*.

The states and moves are those of `walks`. A label is a walk from the depot to a state, with its
weight and its time. Its bound adds the least weight from that state to the end, which never falls
along an arc. Labels are settled in the order of their bounds, so those of one state come by rising
weight, and one is worth settling only if it is earlier than all before it. The first label that is
back at the depot is a least walk.

Most children are never needed. So a label makes only those of nearly its own bound, and goes back
into the queue with the least bound of the others. Only a stop's first opening and last closing
count here.
"""

from typing import NamedTuple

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
_BATCHES = 12  # in which a label makes its children, at most


class TimedNetwork(NamedTuple):
    """The states and the moves between them, with the times of the arcs and the stops."""

    moves: Int32Matrix  # by layer and stop: the layer after going to that stop, or `NO_MOVE`
    rests: Int32Matrix  # by layer and stop: a lower bound on the weight from there to the end
    weights: Int32Matrix  # by tail and head
    nearest: IntMatrix  # each stop's heads, by rising weight
    legs: IntMatrix  # by tail and head: the time from the start of service to the arrival
    windows: StopWindows


class Label(Record):
    """A walk from the depot."""

    state: int  # its layer times the number of stops, plus its last stop
    time: int  # at which service starts there
    weight: int
    parent: int  # the label without the last stop
    is_settled: bool


class StateLabels(Record):
    """What dominance needs to know of the labels at one state."""

    settled_time: int  # the earliest of a settled label
    queued_weight: int  # of the lightest label so far
    queued_time: int  # of that same label


class LayerLimits(Record):
    """What holds for every walk that goes on from one layer."""

    deadline: int  # any later, and the next key or the depot is closed
    least_rest: int  # after any move


class Search(Record):
    """How far a search has come."""

    labels: int  # how many have been made
    queued: int  # the size of the heap
    home: int  # the first label that was back at the depot, or 0
    reached: int  # at the end, the least bound that is not settled


class Workspace(NamedTuple):
    """Room for one search, which stops short when `labels` is full."""

    search: Search
    labels: Records[Label]
    heap: IntVector  # as long as `labels`
    states: Records[StateLabels]
    layers: Records[LayerLimits]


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
def _fill_limits(network: TimedNetwork, most: int, layers: Records[LayerLimits]) -> None:
    """Work out each layer's limits from those of the later ones."""
    last_layer = len(layers) - 1
    for layer in range(last_layer, -1, -1):
        deadline = _opens(network.windows, 0)
        least_rest = most
        if layer == last_layer:
            deadline = _closes(network.windows, 0)
            least_rest = 0
        for stop in range(len(network.weights)):
            after = network.moves[layer, stop]
            if after > layer:
                last_start = min(_closes(network.windows, stop), layers[after].deadline)
                deadline = max(deadline, last_start)
            if after != NO_MOVE:
                least_rest = min(least_rest, network.rests[after, stop])
        layers[layer].deadline = deadline
        layers[layer].least_rest = least_rest


@helper
def _start(network: TimedNetwork, most: int, space: Workspace) -> None:
    """Clear the workspace, and queue label 0, which is at the depot."""
    _fill_limits(network, most, space.layers)
    for state in range(len(space.states)):
        seen = space.states[state]
        seen.settled_time = _NEVER
        seen.queued_weight = _NEVER
        seen.queued_time = _NEVER
    _queue_label(space, 0, _opens(network.windows, 0), 0, 0, 0)


@helper
def _queue_label(
    space: Workspace, state: int, time: int, weight: int, parent: int, bound: int
) -> None:
    """Make a new label, and queue it."""
    number = space.search.labels
    space.search.labels += 1
    label = space.labels[number]
    label.state = state
    label.time = time
    label.weight = weight
    label.parent = parent
    label.is_settled = False
    _push(space, bound, number)


@helper
def _make_children(
    network: TimedNetwork, number: int, lowest: int, highest: int, most: int, space: Workspace
) -> int:
    """Queue a label's children whose bounds are from `lowest` to `highest`.

    It gives the least bound of those above that, or `most + 1` if that is less.
    """
    n = len(network.weights)
    parent = space.labels[number]
    layer = parent.state // n
    tail = parent.state % n
    parent_weight = parent.weight
    least_rest = space.layers[layer].least_rest
    may_end = layer == len(network.moves) - 1
    put_off = most + 1
    for head in network.nearest[tail]:
        weight = parent_weight + network.weights[tail, head]
        if weight + least_rest >= put_off:
            break
        is_home = head == 0 and may_end
        after = layer if is_home else network.moves[layer, head]
        if after == NO_MOVE:
            continue
        bound = weight if is_home else weight + network.rests[after, head]
        if bound < lowest:
            continue
        if bound > highest:
            put_off = min(put_off, bound)
            continue
        time = max(parent.time + network.legs[tail, head], _opens(network.windows, head))
        if time > _closes(network.windows, head) or time > space.layers[after].deadline:
            continue
        state = after * n + head
        seen = space.states[state]
        if weight < seen.queued_weight:
            seen.queued_weight = weight
            seen.queued_time = time
        elif time >= seen.queued_time or (not is_home and time >= seen.settled_time):
            continue
        _queue_label(space, state, time, weight, number, bound)
    return put_off


@kernel
def settle(network: TimedNetwork, most: int, goes_on: bool, space: Workspace) -> None:
    """Settle the labels of bound `most` or less, and leave the outcome in a new `space.search`.

    Unless it `goes_on`, it ends with the first label that is back at the depot.
    """
    n = len(network.weights)
    search = space.search
    _start(network, most, space)
    while search.queued > 0 and search.labels + n < len(space.labels):
        bound, number = _pop(space)
        label = space.labels[number]
        lowest = bound  # a label that is settled has made its children of less bound
        if not label.is_settled:
            if number > 0 and label.state % n == 0:
                if search.home == 0:
                    search.home = number
                if goes_on:
                    continue
                break
            seen = space.states[label.state]
            if label.time >= seen.settled_time:
                continue
            seen.settled_time = label.time
            label.is_settled = True
            lowest = 0
        highest = min(bound + most // _BATCHES, most)
        put_off = _make_children(network, number, lowest, highest, most, space)
        if put_off <= most:
            _push(space, put_off, number)
    search.reached = space.heap[0] // _LABELS if search.queued > 0 else most + 1


class Kernels:
    """This module's kernel as plain Python. The compiled one has the same signature."""

    settle = staticmethod(settle)
