"""The windows as rows of a model. A stop's arc to itself frees it from them."""

from collections.abc import Callable, Iterator

import numpy as np

from cpsat_atsp.problem.rules.kind import Row, Variables
from cpsat_atsp.problem.rules.timetable import Timetable
from cpsat_atsp.problem.rules.timing.hours import Hours

TickText = Callable[[int], str]


def window_rows(hours: Hours, model: Variables) -> Iterator[Row]:
    """The rows that the domains of the start times don't imply."""
    table, starts = model.timetable, model.starts
    assert table

    def text(ticks: int) -> str:
        return hours.text(table.in_units(ticks))

    yield from _limit_rows(model, table, text)
    yield from _gap_rows(model, table, text)
    if known := model.known:
        for a, b in np.argwhere(known.direct).tolist():
            yield Row(starts[b] >= starts[a] + int(known.quickest[a, b]), "before", (a, b), "")


def _limit_rows(model: Variables, table: Timetable, text: TickText) -> Iterator[Row]:
    lowest, highest = (each.tolist() for each in model.start_limits)
    for k, start in enumerate(model.starts):
        opens, closes = int(table.earliest[k]), int(table.latest[k])
        is_skipped = model.x[k, k]
        if opens > lowest[k]:
            is_open = start + (opens - lowest[k]) * is_skipped >= opens
            yield Row(is_open, "opens", (k,), f"{model.name(k)} from {text(opens)}")
        if closes < highest[k]:
            is_in_time = start - (highest[k] - closes) * is_skipped <= closes
            place = model.name(k) if k else f"back at {model.name(k)}"
            yield Row(is_in_time, "closes", (k,), f"{place} by {text(closes)}")


def _gap_rows(model: Variables, table: Timetable, text: TickText) -> Iterator[Row]:
    lowest, highest = (each.tolist() for each in model.start_limits)
    for number, (k, closes, reopens) in enumerate(table.gaps.tolist(), 1):
        if lowest[k] < reopens and closes < highest[k]:
            is_after = model.new_switch(f"after_{k + 1}_{number}")
            is_skipped = model.x[k, k]
            rule = f"{model.name(k)} closed from {text(closes)} to {text(reopens)}"
            most = closes + (highest[k] - closes) * (is_after + is_skipped)
            yield Row(model.starts[k] <= most, f"closes{number}", (k,), rule)
            least = reopens - (reopens - lowest[k]) * (1 - is_after)
            yield Row(model.starts[k] >= least, f"reopens{number}", (k,), rule)
