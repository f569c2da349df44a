"""Sets of nodes that a fractional solution leaves little more than once."""

import heapq
from collections.abc import Iterator
from random import Random

import numpy as np

from cpsat_atsp.problem.arrays import Mask

_NOISE = 0.2

Union = tuple[float, int, int]


def unions(
    n: int, arcs: list[tuple[int, int, float]], vectors: list[int], random: Random
) -> Iterator[Union]:
    """Merge groups of nodes, roughly the tightest union first, and give all unions considered.

    Each is its slack in (6), its vector and a bit for each of its nodes. The vector is the sum
    modulo 2 of the `vectors` of the arcs inside, with bit 0 flipped for each merger.
    """
    groups = [(0.0, 0, 1 << node) for node in range(n)]
    links: dict[int, dict[int, tuple[float, int]]] = {node: {} for node in range(n)}
    for (i, j, value), vector in zip(arcs, vectors, strict=True):
        before = links[i].get(j, (0.0, 0))
        links[i][j] = links[j][i] = before[0] + value, before[1] ^ vector
    queue: list[tuple[float, int, int, Union]] = []
    pairs = [(i, j) for i in links for j in links[i] if i < j]
    while len(links) > 2:
        for i, j in pairs:
            a, b, link = groups[i], groups[j], links[i][j]
            yield (union := (a[0] + b[0] + 1 - link[0], a[1] ^ b[1] ^ link[1] ^ 1, a[2] | b[2]))
            heapq.heappush(queue, (union[0] + _NOISE * random.random(), i, j, union))
        while queue and not (queue[0][1] in links and queue[0][2] in links):
            heapq.heappop(queue)
        if not queue:
            return
        _, i, j, union = heapq.heappop(queue)
        new = len(groups)
        merged: dict[int, tuple[float, int]] = {}
        groups.append(union)
        for old in (i, j):
            for other, (value, vector) in links.pop(old).items():
                if other != i and other != j:
                    del links[other][old]
                    before = merged.get(other, (0.0, 0))
                    merged[other] = links[other][new] = before[0] + value, before[1] ^ vector
        links[new] = merged
        pairs = [(new, other) for other in merged]


def as_masks(sets: list[int], n: int) -> Mask:
    size = n // 8 + 1
    octets = np.frombuffer(b"".join(nodes.to_bytes(size, "little") for nodes in sets), np.uint8)
    return np.unpackbits(octets.reshape(-1, size), 1, n, bitorder="little").view(bool)
