"""Formulations spelled as the equation numbers of Sawik's note, such as `eq:7+10+11+15`."""

import re
from functools import partial

from cpsat_atsp.formulations import rows
from cpsat_atsp.formulations.model import Model
from cpsat_atsp.formulations.named import Formulation
from cpsat_atsp.problem.errors import InputError, quoted

PREFIX = "eq:"
_ALWAYS = {1, 2, 3, 5}
_ON_POSITIONS = {
    12: rows.first_stop,
    13: rows.last_stop,
    15: rows.successor_is_later,
    16: rows.successor_is_next,
    17: rows.lifted_order,
}
_NUMBERS = (6, 7, 10, 11, *_ON_POSITIONS)
_INSTEAD = {
    4: "(4) is the aim, which (6) states as rows",
    8: "(15) restates (8)",
    9: "positions are free as in (9) if you leave out (10) and (11)",
    14: "(15) and (16) are the two sides of (14)",
}
# Any one of these rules out subtours. Under (16) the depot's cycle gains at most one position with
# each arc, so under (13) it needs every node.
_ENOUGH = ({6}, {15}, {17}, {13, 16})
_ROWS_PER_ARC = {7: 0.5, 15: 1, 16: 1, 17: 1}


def from_numbers(spec: str) -> Formulation:
    words = [word.strip() for word in spec.removeprefix(PREFIX).split("+")]
    if not all(re.fullmatch("[0-9]{1,9}", word) for word in words):
        raise InputError(f"write equation numbers as in eq:7+10+11+15, not {quoted(spec)}")
    given = set(map(int, words))
    if unknown := sorted(given - _ALWAYS - set(_NUMBERS)):
        cause = _INSTEAD.get(unknown[0], f"the note has no equation ({unknown[0]})")
        choices = ", ".join(map(str, _NUMBERS))
        raise InputError(
            f"{spec}: {cause}; choose from {choices}. (1), (2) and (3) are always there"
        )
    return Formulation(
        PREFIX + "+".join(map(str, sorted(given - _ALWAYS or given))),
        partial(_write, frozenset(given)),
        weight=1 + sum(_ROWS_PER_ARC.get(number, 0) for number in given),
        admits_subtours=not any(enough <= given for enough in _ENOUGH),
        ties_positions=any(enough <= given for enough in _ENOUGH[1:]),
    )


def about_subtours(formulation: Formulation) -> str:
    return (
        f"{formulation.name} admits subtours, so its optimum needn't be a tour. Add (6), (15), "
        "(17), or (13) with (16); `cpsat-atsp check` shows an example"
    )


def _write(numbers: frozenset[int], model: Model) -> None:
    if 7 in numbers:
        rows.no_two_cycles(model)
    depot = 1 if 10 in numbers else "free" if numbers & {12, 13, 15, 16} else None
    if 11 in numbers:
        rows.positions(model, depot)
    elif numbers & {10, *_ON_POSITIONS}:
        _free_positions(model, depot)
    for number, write in _ON_POSITIONS.items():
        if number in numbers:
            write(model)
    if 6 in numbers:
        rows.subtours_on_demand(model)


def _free_positions(model: Model, depot: int | str | None) -> None:
    """(9). CP-SAT needs a domain, and no row forces two positions further apart than this one."""
    for i in model.nodes(depot=depot is not None):
        reach = 0 if i == 0 and depot == 1 else 2 * model.n
        model.u[i] = model.new_continuous_var(1 - reach, 1 + reach, f"u_{i + 1}")
