"""Cuts that left one LP, and may be violated in another."""

import threading
from collections import deque
from collections.abc import Iterable
from random import Random

import numpy as np

from cpsat_atsp.bounds.cuts.cut import Cut, CutMatrix, Point
from cpsat_atsp.runs.clock import Clock

_BATCHES, _BATCH_SIZE = 6, 150
_VIOLATION = 0.05


class CutPool:
    """The latest idle cuts, in batches. All threads share it."""

    def __init__(self) -> None:
        self._batches: deque[tuple[list[Cut], CutMatrix]] = deque(maxlen=_BATCHES)
        self._newest: dict[Cut, None] = {}
        self._lock = threading.Lock()

    def add(self, cuts: Iterable[Cut]) -> None:
        with self._lock:
            known = {cut for batch, _ in self._batches for cut in batch}
            self._newest |= dict.fromkeys(cut for cut in cuts if cut not in known)
            if len(self._newest) >= _BATCH_SIZE:
                batch = list(self._newest)
                self._batches.append((batch, CutMatrix(batch, len(batch[0].sources))))
                self._newest = {}

    def separate(self, point: Point, most: int, random: Random, clock: Clock) -> list[Cut]:
        with self._lock:
            batches = list(self._batches)
        cuts = [cut for batch, _ in batches for cut in batch]
        violations = np.concatenate([[], *(k.violations(*point.support) for _, k in batches)])
        worst = np.argsort(-violations, kind="stable")[:most]
        return [cuts[k] for k in worst[violations[worst] > _VIOLATION]]
