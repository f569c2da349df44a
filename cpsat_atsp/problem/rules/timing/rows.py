"""The windows as rows of a model. A stop's arc to itself frees it from them."""

from collections.abc import Iterator

import numpy as np

from cpsat_atsp.problem.rules.kind import Row, Variables
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.rules.timing.hours import Hours


def window_rows(hours: Hours, model: Variables) -> Iterator[Row]:
    """The rows that the domains of the start times don't imply."""
    table, starts = model.timetable, model.starts
    assert table
    yield from _limit_rows(hours, model, table)
    yield from _gap_rows(hours, model, table)
    if known := model.known:
        for a, b in np.argwhere(known.direct).tolist():
            yield Row(starts[b] >= starts[a] + int(known.quickest[a, b]), "before", (a, b), "")


def _limit_rows(hours: Hours, model: Variables, table: Timetable) -> Iterator[Row]:
    lowest, highest = (each.tolist() for each in model.start_limits)
    for k, start in enumerate(model.starts):
        opens, closes = int(table.earliest[k]), int(table.latest[k])
        is_skipped = model.x[k, k]
        if opens > lowest[k]:
            is_open = start + (opens - lowest[k]) * is_skipped >= opens
            opening = hours.opening_text(k, max(float(hours.earliest[k]), table.in_units(opens)))
            yield Row(is_open, "opens", (k,), f"{model.name(k)} from {opening}")
        if closes < highest[k]:
            is_in_time = start - (highest[k] - closes) * is_skipped <= closes
            place = model.name(k) if k else f"back at {model.name(k)}"
            yield Row(is_in_time, "closes", (k,), f"{place} {_deadline(hours, k, table)}")


def _deadline(hours: Hours, node: int, table: Timetable) -> str:
    """In the user's own times where there is one, since its ticks may be cut short."""
    if hours.latest[node] == np.inf:
        return f"by {hours.text(table.in_units(table.latest[node]))}"
    if due := hours.finish_text(node):
        return f"done by {due}"
    return f"by {hours.closing_text(node, float(hours.latest[node]))}"


def _gap_rows(hours: Hours, model: Variables, table: Timetable) -> Iterator[Row]:
    lowest, highest = (each.tolist() for each in model.start_limits)
    for number, (k, closes, reopens) in enumerate(table.gaps.tolist(), 1):
        if lowest[k] < reopens and closes < highest[k]:
            is_after = model.new_switch(f"after_{k + 1}_{number}")
            is_skipped = model.x[k, k]
            closing = hours.closing_text(k, table.in_units(closes))
            opening = hours.opening_text(k, table.in_units(reopens))
            rule = f"{model.name(k)} closed from {closing} to {opening}"
            most = closes + (highest[k] - closes) * (is_after + is_skipped)
            yield Row(model.starts[k] <= most, f"closes{number}", (k,), rule)
            least = reopens - (reopens - lowest[k]) * (1 - is_after)
            yield Row(model.starts[k] >= least, f"reopens{number}", (k,), rule)
