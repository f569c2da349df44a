"""Which two columns of a list hold the origins and the destinations."""

from itertools import combinations
from typing import NamedTuple

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles.arcs.column import Column
from cpsat_atsp.problem.measures.headings import COST, direction, words
from cpsat_atsp.problem.vocabulary.roles import Role

_MOST, _NEARLY_ALL = 0.6, 0.9
_LONG_LIST = 1000  # rows, of which a sample may not have come to most origins yet


class _Fit(NamedTuple):
    """The reasons to take two columns for the ends of the arcs, strongest first."""

    are_linked_and_plainly_stops: bool
    are_headed_as_ends: bool
    are_linked_and_whole: bool
    hold_names: bool
    are_no_row_numbers: bool
    are_whole: bool  # names or whole numbers
    name_each_arc_once: float
    share_their_values: bool


def end_columns(
    columns: list[Column], options: ReadOptions, is_a_list: bool
) -> tuple[Column, Column] | None:
    """The origins' and the destinations'. `--column` may name either or both.

    Unless the table `is_a_list` for certain, the two must also show that it is one.
    """
    tail, head = (
        next((each for each in columns if options.role_given(each.name) == role), None)
        for role in (Role.FROM, Role.TO)
    )
    free = [each for each in columns if not options.mentions(each.name)]
    given = tail or head
    if given is None:
        best = _best_pair(free)
        return best if best and (is_a_list or _are_evident(*best)) else None
    other = max(free, key=lambda each: len(each.values & given.values), default=None)
    tail, head = tail or other, head or other
    return (tail, head) if tail and head else None


def _best_pair(columns: list[Column]) -> tuple[Column, Column] | None:
    """The two that share their values, and that together name each arc once."""
    filled = [each for each in columns if each.values]
    pairs = [
        (b, a) if direction(a.heading) > direction(b.heading) else (a, b)
        for a, b in combinations(filled, 2)
    ]
    linked = [(a, b) for a, b in pairs if a.values & b.values or _are_headed(a, b)]
    # Of equals, the leftmost.
    return max(linked or pairs[:1], key=lambda pair: _fit(*pair), default=None)


def _fit(a: Column, b: Column) -> _Fit:
    hold_names = not (a.holds_costs or b.holds_costs)
    are_whole = hold_names or (a.integers is not None and b.integers is not None)
    fewer = min(len(a.values), len(b.values))
    are_linked = fewer > 1 and 2 * len(a.values & b.values) >= fewer
    are_plainly_stops = _are_headed(a, b) or hold_names
    shared, once = _shared(a, b), _named_once(a, b)
    return _Fit(
        are_linked_and_plainly_stops=are_linked and are_plainly_stops,
        are_headed_as_ends=_are_headed(a, b) and not (words(a.heading) | words(b.heading)) & COST,
        are_linked_and_whole=are_linked and are_whole,
        hold_names=hold_names,
        are_no_row_numbers=are_plainly_stops or shared == 1 or not (a.counts_rows or b.counts_rows),
        are_whole=are_whole,
        name_each_arc_once=once if are_plainly_stops else once >= _MOST,
        share_their_values=are_plainly_stops or shared >= _MOST,
    )


def _are_evident(a: Column, b: Column) -> bool:
    fit = _fit(a, b)
    if not (fit.are_linked_and_plainly_stops or fit.are_linked_and_whole):
        return False
    if _are_headed(a, b) or not a.holds_costs:
        return True
    # Two columns of numbers with no headings to go by might be any two of a faulty matrix.
    share_enough = _shared(a, b) >= _MOST or len(a.cells) > _LONG_LIST
    return share_enough and _named_once(a, b) >= _NEARLY_ALL


def _are_headed(a: Column, b: Column) -> bool:
    return (direction(a.heading), direction(b.heading)) == (-1, 1)


def _shared(a: Column, b: Column) -> float:
    """The share of their values that both columns have."""
    return len(a.values & b.values) / len(a.values | b.values)


def _named_once(a: Column, b: Column) -> float:
    """The share of the rows that repeat no earlier pair."""
    return len(set(zip(a.cells, b.cells, strict=True))) / len(a.cells)
