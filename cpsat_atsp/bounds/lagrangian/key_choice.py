"""Which stop to make a key next. Any choice gives a valid bound."""

from collections.abc import Sequence

import numpy as np

from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.problem.instance import Instance


class KeyChoice:
    """It prefers a stop that the last `walks` treat wrongly, far from the keys and its partners."""

    def __init__(self, instance: Instance, before: Mask, walks: Sequence[Ints]) -> None:
        n = instance.n
        self._apart = _distances(instance)
        self._pull = (before | before.T) * (self._apart + 0.2)
        self._miscounted = np.zeros(n)
        misordered = np.zeros((n, n))
        for stops in walks:
            places = np.arange(len(stops))
            first = np.full(n, len(stops))
            last = np.full(n, -1)
            np.minimum.at(first, stops, places)
            np.maximum.at(last, stops, places)
            self._miscounted += np.abs(np.bincount(stops, minlength=n) - 1) / len(walks)
            misordered += (before & (last[:, None] > first)) / len(walks)
        self._misordered = misordered + misordered.T

    def best(self, keys: Mask) -> int:
        """Choose a stop that is none of these `keys`."""
        # The constants keep any one factor from ruling a stop out, and matter little.
        faults = 0.3 + self._miscounted + self._misordered[~keys].sum(axis=0)
        remoteness = 0.02 + np.sort(self._apart[keys], axis=0)[:2].mean(axis=0)
        pull = 0.3 + np.where(keys, 1, 0.25) @ self._pull
        return int(np.where(keys, -1, faults * remoteness * pull**2).argmax())


def _distances(instance: Instance) -> Floats:
    """How far apart each two stops are, by the cheaper arc. The median is 1, the most 5."""
    costs = np.where(instance.allowed, instance.weights, np.inf)
    costs = np.minimum(costs, costs.T)
    costs -= costs.min()
    return np.minimum(costs / max(1.0, float(np.median(costs[costs < np.inf]))), 5)
