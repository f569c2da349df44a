"""A formulation of your own: `dl`, plus a row against each subtour of three nodes.

Try it with `cpsat-atsp check examples/three_cycles.py:no_three_cycles`.
"""

from itertools import combinations

from cpsat_atsp import TourModel, rows


def no_three_cycles(model: TourModel) -> None:
    rows.formulation(model, "dl")
    if model.n > 3:  # on three nodes, such a cycle is the tour
        for nodes in combinations(range(model.n), 3):
            rows.no_subtour(model, nodes)
