"""Small whole costs that rank tours as an instance's weights do, and look like distances.

Adding a number to all arcs out of a node, or into it, changes every tour alike. Such potentials
come from service times or slopes, and hide which nodes are near each other, so they are taken out.
The costs only guide a search, and so may be rounded and cut short to fit 32 bits.
"""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from cpsat_atsp.heuristics.scales import sample_of
from cpsat_atsp.problem.arrays import Floats, Ints, row_blocks
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.kernels import Int32Matrix

FORBIDDEN = 1 << 30
_LARGEST = 1 << 27  # of any other, so that a forbidden arc outweighs what a move can gain
_TILE = 200
_TENTH_NEAREST = 10
_OUTLIER = 100  # times a usual cost


def asymmetry(instance: Instance) -> float:
    """How much a small triangle's cost depends on its direction, for the size of its sides.

    No potential changes the first of these. It is 0 for symmetric costs, and infinite if most
    arcs have no reverse.
    """
    weights, allowed = instance.weights, instance.allowed
    differences, sizes = [], []
    for node in sample_of(instance.n):
        round_trips = np.where(
            allowed[node] & allowed[:, node], weights[node] + weights[:, node], np.inf
        )
        nearest = np.argsort(round_trips)[:_TENTH_NEAREST]
        corners = np.array([node, nearest[0], nearest[-1]])
        ahead = np.roll(corners, -1)
        if not (allowed[corners, ahead].all() and allowed[ahead, corners].all()):
            differences.append(np.inf)
            continue
        differences.append(abs(weights[corners, ahead].sum() - weights[ahead, corners].sum()))
        sizes.append(round_trips[nearest[-1]] - round_trips[nearest[0]])
    difference = float(np.mean(np.sort(differences)[: 3 * len(differences) // 4]))
    return difference / max(1.0, float(np.mean(sizes))) if sizes else np.inf


def slopes_of(instance: Instance) -> Floats:
    """Each node's height: an arc's weight, less its head's and plus its tail's, has no slope."""
    weights, allowed, sample = instance.weights, instance.allowed, sample_of(instance.n)
    has_both = allowed[sample] & allowed[:, sample].T
    return ((weights[sample] - weights[:, sample].T) * has_both).mean(axis=0) / 2


def distances(instance: Instance, is_symmetric: bool) -> Int32Matrix:
    """The matrix without slopes. If it is to be symmetric, an edge costs the mean of its arcs."""
    n, weights, allowed = instance.n, instance.weights, instance.allowed
    sample, slopes = sample_of(n), slopes_of(instance)
    usual = np.abs(weights[sample] + slopes[sample, None] - slopes)[allowed[sample]]
    largest = min(2 * usual.max(), _OUTLIER * np.quantile(usual, 0.9))
    # A power of two keeps whole costs exact, and so keeps their ties.
    scale = 2.0 ** np.floor(np.log2(_LARGEST / max(1.0, largest)))
    matrix = np.empty((n, n), np.int32)
    for rows in row_blocks(n):
        block = weights[rows] - slopes
        block += slopes[rows, None]
        block *= scale
        matrix[rows] = block.clip(-_LARGEST, _LARGEST, out=block)
        matrix[rows][~allowed[rows]] = FORBIDDEN
    if is_symmetric:
        _make_symmetric(matrix)
    return matrix


def take_out_stays(matrix: Int32Matrix, nearest: Ints) -> None:
    """Take off each node's arcs what even its shortest detours cost, as for its service."""
    nodes = np.arange(len(matrix))[:, None]
    one, other = np.triu_indices(nearest.shape[1], 1)
    tails, heads = nearest[:, one], nearest[:, other]
    legs = matrix[tails, nodes], matrix[nodes, heads], matrix[tails, heads]
    detours = legs[0].astype(np.int64) + legs[1] - legs[2]
    detours[np.max(legs, axis=0) >= _LARGEST] = _LARGEST
    least = detours.min(axis=1)
    stays = (np.where(least < _LARGEST, least, 0).clip(0) // 2).astype(np.int32)
    for rows in row_blocks(len(matrix)):
        matrix[rows] -= stays[rows, None] + stays


def reward_fixed_edges(matrix: Int32Matrix, instance: Instance) -> None:
    """Make each edge that every tour has far cheaper than any other, in the ways that it allows."""
    allowed = instance.allowed
    pairs: list[tuple[Any, Any]] = list(instance.rules.joined) if instance.rules else []
    pairs += [(a, allowed[a].argmax()) for a in np.flatnonzero(allowed.sum(axis=1) == 1)]
    pairs += [(allowed[:, b].argmax(), b) for b in np.flatnonzero(allowed.sum(axis=0) == 1)]
    for a, b in pairs:
        for arc in ((a, b), (b, a)):
            if matrix[arc] < FORBIDDEN // 2:
                matrix[arc] = -FORBIDDEN


def _make_symmetric(matrix: Int32Matrix) -> None:
    """An edge with only one arc gets that one's cost. Tiles keep the work in the cache."""
    tiles = [slice(first, first + _TILE) for first in range(0, len(matrix), _TILE)]
    for rows, columns in combinations_with_replacement(tiles, 2):
        there, back = matrix[rows, columns], matrix[columns, rows].T.copy()
        mean = (there >> 1) + (back >> 1)
        mean = np.where(np.maximum(there, back) == FORBIDDEN, np.minimum(there, back), mean)
        matrix[rows, columns] = mean
        matrix[columns, rows] = mean.T
