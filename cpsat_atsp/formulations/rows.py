"""Each equation once. Numbers in brackets are those of Sawik's note, whose node 1 is 0 here.

Positions count from 1 in both. `x[i, j]` is 0 for an arc that doesn't exist, and a row that
this leaves true for all values is not written.
"""

from collections.abc import Collection

from cpsat_atsp.formulations.draft import Arcs
from cpsat_atsp.formulations.model import EVERY_SUBTOUR_ROW, Model, total
from cpsat_atsp.problem.errors import InputError

__all__ = [
    "circuit",
    "degrees",
    "first_stop",
    "last_stop",
    "lifted_order",
    "lifted_position_bounds",
    "no_subtour",
    "no_two_cycles",
    "position_products",
    "positions",
    "single_commodity_flow",
    "subtours_on_demand",
    "successor_enforces_next",
    "successor_is_later",
    "successor_is_next",
]


def degrees(model: Model) -> None:
    """(2), (3): one arc into and one arc out of each node. A formulation finds these in place."""
    x = model.x
    for k in model.nodes():
        model.add(total(x[i, k] for i in model.tails(k)) == 1, "eq2_in", k)
        model.add(total(x[k, j] for j in model.heads(k)) == 1, "eq3_out", k)


def no_subtour(model: Model, nodes: Collection[int]) -> None:
    """(6): fewer arcs inside a proper subset of the nodes than it has nodes."""
    inside = set(nodes)
    arcs = total(model.x[i, j] for i in sorted(inside) for j in model.heads(i) if j in inside)
    model.add(arcs <= len(inside) - 1, "eq6_subtour", *sorted(inside)[:20])


def subtours_on_demand(model: Model) -> None:
    """(6) for every node set: solve, add the row of each subtour found, and repeat."""
    model.add(EVERY_SUBTOUR_ROW, "eq6_subtour")


def no_two_cycles(model: Model) -> None:
    """(7): at most one arc between two nodes, unless those two are the whole tour."""
    x = model.x
    for i, j in model.arcs():
        if i < j and (j, i) in x and model.n > 2:
            model.add(x[i, j] + x[j, i] <= 1, "eq7_pair", i, j)


def positions(model: Model, depot: int | str | None = 1) -> None:
    """(11): each other node has a position `u` from 2 to n.

    `depot=1` is (10). With `depot="free"` the depot's position gets the domain that (11), (13)
    and (16) imply, since CP-SAT needs one. With `depot=None` it has no position.
    """
    n = model.n
    if depot not in (1, "free", None):
        raise InputError(f"depot must be 1, 'free' or None, not {depot!r}")
    if depot is not None:
        lowest, highest = (1, 1) if depot == 1 else (3 - n, n)
        model.u[0] = model.new_continuous_var(lowest, highest, "u_1")
    for i in model.nodes(depot=False):
        model.u[i] = model.new_continuous_var(2, n, f"u_{i + 1}")


def first_stop(model: Model) -> None:
    """(12): the node after the depot is one position after it."""
    n, x, u = model.n, model.x, model.u
    for j in model.nodes(depot=False):
        model.add(u[j] - u[0] + (n - 2) * x[0, j] <= n - 1, "eq12_first", j)


def last_stop(model: Model) -> None:
    """(13): the node before the depot is n - 1 positions after it. The paper swaps the two u."""
    n, x, u = model.n, model.x, model.u
    for i in model.nodes(depot=False):
        model.add(u[0] - u[i] + (n - 1) * x[i, 0] <= 0, "eq13_last", i)


def successor_is_later(model: Model) -> None:
    """(15), the MTZ rows: an arc leads to a later position. The paper prints x[j, i]."""
    n, x, u = model.n, model.x, model.u
    for i, j in model.arcs():
        if j != 0:
            model.add(u[i] - u[j] + n * x[i, j] <= n - 1, "eq15_later", i, j)


def successor_is_next(model: Model) -> None:
    """(16): an arc leads at most one position on."""
    n, x, u = model.n, model.x, model.u
    for i in model.nodes(depot=False):
        # The depot's row binds even without its arc, when the depot's position is free.
        for j in sorted({0, *model.tails(i)}):
            model.add(u[i] - u[j] + (n - 2) * x[j, i] <= n - 1, "eq16_next", i, j)


def lifted_order(model: Model) -> None:
    """(17): Desrochers and Laporte's lifting of the MTZ rows."""
    n, x, u = model.n, model.x, model.u
    for i, j in model.pairs(depot=False):
        model.add(u[i] - u[j] + n * x[i, j] + (n - 2) * x[j, i] <= n - 1, "eq17_lifted", i, j)


def lifted_position_bounds(model: Model) -> None:
    """(B): only the first stop has position 2, and only the last has position n."""
    n, x, u = model.n, model.x, model.u
    for i in model.nodes(depot=False):
        model.add(u[i] >= 3 - x[0, i] + (n - 3) * x[i, 0], "eqB_lower", i)
        model.add(u[i] <= n - 1 + x[i, 0] - (n - 3) * x[0, i], "eqB_upper", i)


def successor_enforces_next(model: Model) -> None:
    """The usual CP-SAT idiom: an arc's Boolean enforces that its head is next. Not linear."""
    x, u = model.x, model.u
    for i, j in model.arcs():
        if j != 0:
            model.cp.add(u[j] == u[i] + 1).only_enforce_if(x[i, j])


def single_commodity_flow(model: Model) -> None:
    """Gavish and Graves: each node sends one unit to the depot along the tour's arcs."""
    n, x, g = model.n, model.x, Arcs(model.n)
    for i, j in model.arcs():
        if i != 0:
            g[i, j] = model.new_continuous_var(0, n - 1, f"g_{i + 1}_{j + 1}")
            model.add(g[i, j] <= (n - 1) * x[i, j], "flow_capacity", i, j)
    for k in model.nodes(depot=False):
        leaving = total(g[k, j] for j in model.heads(k))
        entering = total(g[i, k] for i in model.tails(k))
        model.add(leaving - entering == 1, "flow_balance", k)
        if model.instance.rules and k not in model.u:  # the flow counts the stops so far
            model.u[k] = leaving + 1  # type: ignore[assignment]


def position_products(model: Model) -> None:
    """Sherali and Driscoll: `y[i, j]` stands for `v[i] * x[i, j]`, where `v = u - 1`."""
    n, x, y = model.n, model.x, Arcs(model.n)
    v = {i: model.u[i] - 1 for i in model.nodes(depot=False)}
    for i, j in model.arcs(depot=False):
        y[i, j] = model.new_continuous_var(0, n - 2, f"y_{i + 1}_{j + 1}")
        model.add(y[i, j] >= x[i, j], "sd_least", i, j)
        model.add(y[i, j] <= (n - 2) * x[i, j], "sd_most", i, j)
    for k in model.nodes(depot=False):
        model.add(total(y[k, j] for j in model.heads(k)) + (n - 1) * x[k, 0] == v[k], "sd_out", k)
        model.add(total(y[i, k] for i in model.tails(k)) + 1 == v[k], "sd_in", k)
    for i, j in model.pairs(depot=False):
        both = y[i, j] + y[j, i]
        model.add(v[j] + (n - 2) * x[i, j] - (n - 1) * (1 - x[j, i]) <= both, "sd_lower", i, j)
        model.add(v[j] - (1 - x[j, i]) >= both, "sd_upper", i, j)


def circuit(model: Model) -> None:
    """CP-SAT's own constraint. Not linear."""
    if not all(model.heads(k) and model.tails(k) for k in model.nodes()):
        # `add_circuit` would leave a node without arcs out of the tour.
        model.add(False, "node_without_arcs")
    else:
        model.cp.add_circuit([(i, j, model.x[i, j]) for i, j in model.arcs()])
