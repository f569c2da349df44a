"""The inner loops of the state-space relaxation (Christofides, Mingozzi and Toth 1981).

A walk goes from the depot back to the depot, and visits each key stop once. It may visit any other
stop any number of times. Its state is its last stop and its layer, which stands for the keys that
it has visited. A move to a key leads to a later layer, and any other move stays in its layer. So
the layers can be taken in order, with Dijkstra's algorithm within each, since weights are positive.

`measure` goes backwards, and finds the least weight from each state to the end. `trace` then reads
off a least walk. `prune` goes forwards, and drops each move that only too heavy walks make.
"""

from typing import NamedTuple

import numpy as np

from cpsat_atsp.problem.kernels import Int32Matrix, Int32Vector, IntVector, helper, kernel

NO_WAY = 1 << 29  # so that sums fit 32 bits, of which the processor adds twice as many at once
NO_MOVE = -1
_PLACES = 1 << 16


class Network(NamedTuple):
    """The states and the moves between them. Walks start in layer 0 and end in the last one."""

    moves: Int32Matrix  # by layer and stop: the layer after going to that stop, or `NO_MOVE`
    outward: Int32Matrix  # the arcs' weights, by tail and head
    inward: Int32Matrix  # the same by head and tail
    rests: Int32Matrix  # by layer and stop: the least weight from that state to the end


class LeastWeights(NamedTuple):
    """What `prune` finds out about the light walks. Each entry starts at `NO_WAY`."""

    behind: Int32Matrix  # by layer and stop: the least weight up to that move, and with it
    around: Int32Matrix  # by tail and head: the least that a walk with this arc weighs besides


class Scratch(NamedTuple):
    """Room for the work on one layer, with an entry for each stop."""

    reached: Int32Vector  # the least weight up to a move to the stop
    remaining: Int32Vector  # and from there to the end
    pending: Int32Vector  # a list of the stops that Dijkstra's algorithm has yet to settle


@helper
def _relax(least: Int32Vector, weights: Int32Vector, base: int) -> None:
    """Lower each entry of `least` to `base` plus its weight, where that is less."""
    for stop in range(len(least)):
        least[stop] = min(least[stop], np.int32(base + weights[stop]))


@helper
def _list_free_stops(moves: Int32Matrix, layer: int, pending: Int32Vector) -> int:
    """List the stops whose move stays in the layer, and give their number."""
    count = 0
    for stop in range(len(pending)):
        pending[count] = stop
        count += moves[layer, stop] == layer
    return count


@helper
def _take_nearest(pending: Int32Vector, count: int, least: Int32Vector) -> int:
    """Take the stop of least weight out of the first `count` that are pending."""
    # One number holds both the weight and the place, since a branch would be mispredicted.
    nearest = (NO_WAY + 1) * _PLACES
    for place in range(count):
        nearest = min(nearest, int(least[pending[place]]) * _PLACES + place)
    place = nearest % _PLACES
    stop: int = pending[place]
    pending[place] = pending[count - 1]
    return stop


@kernel
def measure(network: Network, pending: Int32Vector) -> None:
    """Fill in the network's `rests`. `pending` is room for a list of all stops."""
    moves, inward, rests = network.moves, network.inward, network.rests
    last_layer = len(moves) - 1
    for layer in range(last_layer, -1, -1):
        least = rests[layer]
        for stop in range(len(least)):
            least[stop] = inward[0, stop] if layer == last_layer else NO_WAY
        for key in range(len(least)):
            if moves[layer, key] > layer:
                _relax(least, inward[key], rests[moves[layer, key], key])
        for count in range(_list_free_stops(moves, layer, pending), 0, -1):
            stop = _take_nearest(pending, count, least)
            _relax(least, inward[stop], least[stop])


@helper
def _best_head(network: Network, layer: int, tail: int) -> int:
    """The next stop on a least walk from this state."""
    best = 0  # the depot, unless another stop is as good
    for head in range(1, len(network.outward)):
        after = network.moves[layer, head]
        if after == NO_MOVE:
            continue
        if network.outward[tail, head] + network.rests[after, head] == network.rests[layer, tail]:
            best = head
    return best


@kernel
def trace(network: Network, heads: IntVector) -> int:
    """Write the heads of a least walk's arcs, and give their number. There must be a walk."""
    layer = 0
    stop = 0
    count = 0
    while stop != 0 or count == 0:
        stop = _best_head(network, layer, stop)
        layer = network.moves[layer, stop]
        heads[count] = stop
        count += 1
    return count


@helper
def _start_layer(network: Network, layer: int, scratch: Scratch) -> None:
    """Mark each stop as not reached, and look up what remains after a move to it."""
    for stop in range(len(scratch.reached)):
        after = network.moves[layer, stop]
        scratch.reached[stop] = NO_WAY
        scratch.remaining[stop] = network.rests[after, stop] if after != NO_MOVE else NO_WAY
    scratch.remaining[0] = 0 if layer == len(network.moves) - 1 else NO_WAY


@helper
def _leave(network: Network, stop: int, weight: int, found: LeastWeights, scratch: Scratch) -> None:
    """Follow each arc out of a stop that a walk reaches with this weight."""
    _relax(scratch.reached, network.outward[stop], weight)
    _relax(found.around[stop], scratch.remaining, weight)


@kernel
def prune(network: Network, most: int, found: LeastWeights, scratch: Scratch) -> None:
    """Strike out each of the network's moves that no walk of weight `most` or less makes."""
    moves, behind = network.moves, found.behind
    reached, remaining = scratch.reached, scratch.remaining
    behind[0, 0] = 0
    for layer in range(len(moves)):
        _start_layer(network, layer, scratch)
        # So far only the keys that lead into this layer have a weight in it.
        for key in range(len(reached)):
            if behind[layer, key] < NO_WAY:
                _leave(network, key, behind[layer, key], found, scratch)
        for count in range(_list_free_stops(moves, layer, scratch.pending), 0, -1):
            stop = _take_nearest(scratch.pending, count, reached)
            if reached[stop] + remaining[stop] <= most:
                _leave(network, stop, reached[stop], found, scratch)
        for stop in range(1, len(reached)):
            if reached[stop] + remaining[stop] <= most:
                behind[layer, stop] = reached[stop]
                behind[moves[layer, stop], stop] = reached[stop]
            else:
                moves[layer, stop] = NO_MOVE


class Kernels:
    """This module's kernels as plain Python. The compiled ones have the same signatures."""

    measure = staticmethod(measure)
    trace = staticmethod(trace)
    prune = staticmethod(prune)
