"""The inner loop over walks that keep to the time windows: label setting, by least bound first."""

from cpsat_atsp.runs.kernels import Array, helper, kernel

# The columns of a label. Its STATE is the layer times the number of stops, plus its last stop.
STATE, TIME, WEIGHT, PARENT, COLUMNS = range(5)
_SETTLED, _QUEUED_TIME, _QUEUED_WEIGHT, SEEN_COLUMNS = range(4)  # the best so far, by state
_DEADLINE, _REST, LIMIT_COLUMNS = range(3)
_LABELS = 1 << 32  # an entry of the heap is a bound times this, plus a label
_BATCHES = 12  # a label makes its dearer children later, since most are never needed


@helper
def _push(heap: Array, size: int, entry: int) -> None:
    while size and heap[(size - 1) // 2] > entry:
        heap[size], size = heap[(size - 1) // 2], (size - 1) // 2
    heap[size] = entry


@helper
def _pop(heap: Array, left: int) -> None:
    place, entry = 0, heap[left]
    while 2 * place + 1 < left:
        child = 2 * place + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[place], place = heap[child], child
    heap[place] = entry


@helper
def _fill_limits(moves: Array, rests: Array, windows: Array, most: int, limits: Array) -> None:
    """For each layer: a last time that leaves the keys ahead open, and the least next rest."""
    for layer in range(len(moves) - 1, -1, -1):
        deadline, rest = (windows[1, 0], 0) if layer == len(moves) - 1 else (windows[0, 0], most)
        for node in range(moves.shape[1]):
            after = moves[layer, node]
            if after > layer:
                deadline = max(deadline, min(windows[1, node], limits[after, _DEADLINE]))
            if after >= 0:
                rest = min(rest, rests[after, node])
        limits[layer, _DEADLINE], limits[layer, _REST] = deadline, rest


@kernel(
    "i8(i4[:, ::1], i4[:, ::1], i4[:, ::1], i8[:, ::1], i8[:, ::1], i8[:, ::1],"
    " i8, i8, i8[:, ::1], i8[:, ::1], i8[:, ::1], i8[::1], i8[::1])"
)
def settle(
    moves: Array,
    rests: Array,
    weights: Array,
    nearest: Array,
    legs: Array,
    windows: Array,
    most: int,
    goes_on: bool,
    limits: Array,
    seen: Array,
    labels: Array,
    heap: Array,
    outcome: Array,
) -> int:
    """It gives the number of labels. The `outcome` is the first at the depot or 0, and the least
    bound that is not settled.

    A label's bound adds the `rests` of its state to its weight, never falls along an arc, and is at
    most `most`. One that is not settled is left with a negative state. `nearest` has each stop's
    heads by their weight.
    """
    n, count, size, home = len(weights), 1, 1, 0
    _fill_limits(moves, rests, windows, most, limits)
    labels[0, STATE], labels[0, TIME], labels[0, WEIGHT], heap[0] = -1, windows[0, 0], 0, 0
    while size and count + n < len(labels) and (goes_on or not home):
        least, label, size = heap[0] // _LABELS, heap[0] % _LABELS, size - 1
        _pop(heap, size)
        state, time, weight = labels[label, STATE], labels[label, TIME], labels[label, WEIGHT]
        done = least * (state >= 0)
        if state < 0:
            if label and ~state % n == 0:
                home = home or label
                continue
            if time >= seen[~state, _SETTLED]:
                continue
            seen[~state, _SETTLED], labels[label, STATE] = time, ~state
        layer, tail, put_off = labels[label, STATE] // n, labels[label, STATE] % n, most + 1
        for head in nearest[tail]:
            longer, after = weight + weights[tail, head], moves[layer, head]
            if longer + limits[layer, _REST] >= put_off:
                break
            after = layer if head == 0 and layer == len(moves) - 1 else after
            bound = longer + rests[after, head] * (head > 0)
            if after < 0 or bound < done:
                continue
            if bound > least + most // _BATCHES:
                put_off = min(put_off, bound)
                continue
            start, state = max(time + legs[tail, head], windows[0, head]), after * n + head
            if start > min(windows[1, head], limits[after, _DEADLINE]) or bound > most:
                continue
            if longer < seen[state, _QUEUED_WEIGHT]:
                seen[state, _QUEUED_TIME], seen[state, _QUEUED_WEIGHT] = start, longer
            elif start >= seen[state, _QUEUED_TIME] or (head and start >= seen[state, _SETTLED]):
                continue
            labels[count, STATE], labels[count, TIME] = ~state, start
            labels[count, WEIGHT], labels[count, PARENT] = longer, label
            _push(heap, size, bound * _LABELS + count)
            count, size = count + 1, size + 1
        if put_off <= most:
            _push(heap, size, put_off * _LABELS + label)
            size += 1
    outcome[0], outcome[1] = home, heap[0] // _LABELS if size else most + 1
    return count
