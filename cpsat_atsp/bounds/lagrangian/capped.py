"""A graph in which only the tours below some cost count as better, so that more can be pruned."""

from cpsat_atsp.bounds.graph import Graph


class CappedGraph(Graph):
    """It shares all with the `whole` graph, but has a cutoff of `cap` at most.

    What is dropped from its domains may have a better tour that costs more than that. So it
    proves no more than that every better tour does.
    """

    def __init__(self, whole: Graph, cap: int) -> None:
        vars(self).update(vars(whole))
        self._whole = whole
        self._cap = cap

    @property
    def cutoff(self) -> int:
        return min(self._cap, self._whole.cutoff)

    def weight_bound(self, cost: float) -> float:
        return self._whole.weight_bound(min(cost, self._cap + 1))
