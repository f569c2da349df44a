"""The rows that state an instance's rules, on top of any formulation. Fixed arcs need none."""

from typing import Any

import numpy as np
from ortools.sat.python.cp_model import IntVar

from cpsat_atsp.formulations.model import Model
from cpsat_atsp.problem.arrays import Ints
from cpsat_atsp.problem.implications import Implications, essential
from cpsat_atsp.problem.rules import Pairs


def obey_rules(model: Model, linear: bool, has_positions: bool) -> None:
    """Precedences go on the formulation's positions, else on start times, else on new positions."""
    if (rules := model.instance.rules) is None:
        return
    next_to_each_other(model, rules.joined)
    order: Any = model.u if has_positions else None
    if table := model.instance.timetable:
        starts = start_times(model, table.earliest, table.latest, table.legs, linear)
        if order is None and table.legs[1:, 1:][model.instance.allowed[1:, 1:]].all():
            order = starts
    for a, b in essential(rules.before, model.n):
        if order is None:
            order = new_positions(model, np.full(model.n, 2), np.full(model.n, model.n), linear)
        model.add(bool(b) and order[b] >= order[a] + 1, "before", a, b)


def obey_implied_rules(model: Model, implied: Implications) -> None:
    """The same, with all that follows from the rules."""
    assert model.instance.rules
    next_to_each_other(model, model.instance.rules.joined)
    pairs = [(a, b) for a, b in np.argwhere(implied.direct).tolist()]
    if model.instance.timetable:
        starts = start_times(model, implied.earliest, implied.latest, implied.legs, linear=False)
        for a, b in pairs:
            model.add(starts[b] >= starts[a] + int(implied.quickest[a, b]), "before", a, b)
        stated = essential(model.instance.rules.before, model.n)
        pairs = [(a, b) for a, b in stated if not implied.quickest[a, b]]
    if pairs:
        before = implied.before
        u = new_positions(model, 2 + before.sum(axis=0), model.n - before.sum(axis=1), False)
        for a, b in pairs:
            model.add(u[b] >= u[a] + 1, "before", a, b)


def next_to_each_other(model: Model, pairs: Pairs) -> None:
    for a, b in pairs:
        model.add(model.x[a, b] + model.x[b, a] >= 1, "fixed_edge", a, b)


def start_times(model: Model, earliest: Ints, latest: Ints, legs: Ints, linear: bool) -> list[Any]:
    """Each service starts in its window, and after the leg that leads to it."""
    first, last = earliest.tolist(), latest.tolist()
    starts: list[Any] = [first[0]]
    for k in model.nodes(depot=False):
        starts.append(model.new_continuous_var(first[k], max(first[k], last[k]), f"t_{k + 1}"))
        if last[k] < first[k]:
            model.add(False, "empty_window", k)
    for i, j in model.arcs():
        leg = int(legs[i, j])
        overrun = (max(first[i], last[i]) if i else first[0]) + leg - (first[j] if j else last[0])
        if overrun > 0:
            _if_used(model, i, j, starts[i] + leg - (starts[j] if j else last[0]), overrun, linear)
    return starts


def new_positions(model: Model, lowest: Ints, highest: Ints, linear: bool) -> dict[int, IntVar]:
    """Positions that only the precedences need."""
    u = {
        k: model.new_continuous_var(int(lowest[k]), int(highest[k]), f"p_{k + 1}")
        for k in model.nodes(depot=False)
    }
    for i, j in model.arcs(depot=False):
        if linear:
            _if_used(model, i, j, u[i] + 1 - u[j], int(highest[i] + 1 - lowest[j]), True, "order")
        else:
            # "At least one later" is as exact, but CP-SAT's bounds are far weaker with it.
            model.cp.add(u[j] == u[i] + 1).only_enforce_if(model.x[i, j])
    return u


def _if_used(
    model: Model, i: int, j: int, excess: Any, most: int, linear: bool, name: str = "leg"
) -> None:
    """With the arc, `excess` isn't positive. It is never above `most`."""
    if linear or isinstance(excess, int):
        model.add(excess + most * model.x[i, j] <= most, name, i, j)
    else:
        model.cp.add(excess <= 0).only_enforce_if(model.x[i, j])
