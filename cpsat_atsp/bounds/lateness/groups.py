"""Groups of stops that lie near each other, and the least travel through any set of groups."""

import numpy as np

from cpsat_atsp.problem.arrays import Ints

MOST_GROUPS = 12


def grouped(travel: Ints) -> Ints:
    """Number the groups from 0, and give each stop's. The depot gets the next number."""
    from scipy.cluster.hierarchy import fcluster, linkage

    stops = len(travel) - 1
    if stops < 2:
        return np.array([stops] + [0] * stops, np.int64)
    apart = np.maximum(travel, travel.T)[1:, 1:]
    tree = linkage(apart[np.triu_indices(stops, 1)].astype(float), "average")
    _, groups = np.unique(fcluster(tree, MOST_GROUPS, "maxclust"), return_inverse=True)
    return np.append(groups.max() + 1, groups).astype(np.int64)


def least_paths(travel: Ints, groups: Ints) -> Ints:
    """The least travel through all but m of a set of groups: by m, the set, and the first group.

    A path may also start from the depot's group, or from the next number, which is everywhere.
    """
    count = int(groups[0])
    between = _between_groups(travel, groups)
    sets = np.arange(1 << count)
    sizes = np.bitwise_count(sets)
    paths = np.full((max(1, count), len(sets), count + 2), np.iinfo(np.int64).max)
    paths[:, 0] = 0
    for size in range(1, count + 1):
        for group in range(count):
            having = sets[(sizes == size) & (sets >> group & 1 == 1)]
            through_it = between[:, group] + paths[0, having ^ 1 << group, group, None]
            paths[0, having] = np.minimum(paths[0, having], through_it)
    for left_out in range(1, count):
        for group in range(count):
            having = sets[sets >> group & 1 == 1]
            without_it = paths[left_out - 1, having ^ 1 << group]
            paths[left_out, having] = np.minimum(paths[left_out, having], without_it)
    return paths


def _between_groups(travel: Ints, groups: Ints) -> Ints:
    """The least travel from each place to start from to each group, by any way."""
    count = int(groups[0])
    between = np.full((count + 2, count), travel.max())
    np.minimum.at(between, (groups[:, None], groups[None, 1:]), travel[:, 1:])
    between[np.arange(count), np.arange(count)] = 0
    between[count + 1] = 0
    for middle in range(count):
        np.minimum(between, between[:, middle, None] + between[middle], out=between)
    return between
