"""Which stop to make a key next. Any choice gives a valid bound."""

from collections.abc import Sequence

import numpy as np

from cpsat_atsp.bounds.lagrangian.conflicts import Conflicts
from cpsat_atsp.problem.arrays import Floats, Ints, Mask
from cpsat_atsp.problem.instance import Instance

_WORTH_OF_A_GUESS = 0.02  # as a conflict, in shares of the gap
_GROWTH_FLOOR = 1.15


class KeyChoice:
    """It prefers a stop whose `conflicts` are great for the layers that it adds.

    They are in shares of the gap. Failing that, it guesses at a stop that the last `walks` treat
    wrongly, far from the keys and its partners.
    """

    def __init__(
        self, instance: Instance, before: Mask, walks: Sequence[Ints], conflicts: Conflicts
    ) -> None:
        self._conflicts = conflicts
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

    def best(self, keys: Mask, spread: Floats) -> int:
        """Choose a stop beside these `keys`. `spread` is each one's share of the layers."""
        # A pair's conflict is resolved only by the second of its stops.
        in_pairs = self._conflicts.in_pairs * np.where(keys, 1, 0.5)
        conflicts = self._conflicts.single + in_pairs.max(axis=1)
        promise = conflicts + _WORTH_OF_A_GUESS * self._guesses(keys)
        return int(np.where(keys, -1, promise / np.log2(_GROWTH_FLOOR + spread)).argmax())

    def _guesses(self, keys: Mask) -> Floats:
        """A score of up to 1 for each stop."""
        # The constants keep any one factor from ruling a stop out, and matter little.
        faults = 0.3 + self._miscounted + self._misordered[~keys].sum(axis=0)
        remoteness = 0.02 + np.sort(self._apart[keys], axis=0)[:2].mean(axis=0)
        pull = 0.3 + np.where(keys, 1, 0.25) @ self._pull
        scores = np.where(keys, 0, faults * remoteness * pull**2)
        return np.sqrt(scores / scores.max())


def _distances(instance: Instance) -> Floats:
    """How far apart each two stops are, by the cheaper arc. The median is 1, the most 5."""
    costs = np.where(instance.allowed, instance.weights, np.inf)
    costs = np.minimum(costs, costs.T)
    costs -= costs.min()
    return np.minimum(costs / max(1.0, float(np.median(costs[costs < np.inf]))), 5)
