"""Tables whose rows each name two stops: which columns those are, and which comes first."""

from collections.abc import Sequence

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.names import Known
from cpsat_atsp.formats.options import ignore_flags
from cpsat_atsp.problem.errors import InputError, counted
from cpsat_atsp.problem.measures.headings import direction, word_list, word_set, words
from cpsat_atsp.problem.vocabulary.proposals import is_explicit
from cpsat_atsp.problem.vocabulary.roles import Role
from cpsat_atsp.problem.vocabulary.stops import (
    EARLIER,
    LATER,
    OF_PAIRS,
    PREREQUISITE,
    is_about_a_stop,
)

_SURELY_EARLIER = PREREQUISITE | (EARLIER - {"before"}) | word_set("blocked waits wait follow")
_OF_THE_EARLIER = (Role.PREDECESSOR, Role.FROM)
_OF_EITHER = (*_OF_THE_EARLIER, Role.NAME, Role.TO)


def has_ends_of_arcs(columns: Sequence[Field]) -> bool:
    """Whether two columns are origins and destinations. 'tw_start' and 'start_elevation' aren't."""
    if any(each.role in (Role.FROM, Role.TO) for each in columns):
        return True
    free = [each for each in columns if not each.reason and not is_explicit(each.name)]
    tails, heads = (
        [each for each in free if direction(each.name) == way and each.kind != Kind.MOMENT]
        for way in (-1, 1)
    )
    return any(_are_ends_of_arcs(tail, head) for tail in tails for head in heads)


def _are_ends_of_arcs(tail: Field, head: Field) -> bool:
    are_rules = tail.role and head.role and len(word_list(tail.name)) > 1  # as 'start time' is
    share_values = len(set(tail.value) & set(head.value)) > 2
    return not are_rules and (share_values or (_heads_an_end(tail) and _heads_an_end(head)))


def _heads_an_end(column: Field) -> bool:
    """Whether the words beside its direction are those for a stop, as in 'from node id'."""
    others = [word for word in word_list(column.name) if not direction(word)]
    return all(map(is_about_a_stop, others))


def heads_pairs(columns: Sequence[Field]) -> bool:
    """Whether the first headings are those of two stops in an order, such as before and after."""
    first_two = [each for each in columns if not each.is_row_index][:2]
    return len(first_two) == 2 and all(words(each.name) & OF_PAIRS for each in first_two)


def earlier_and_later(
    columns: Sequence[Field], known: Known, is_headed: bool
) -> tuple[Field, Field]:
    """The two columns of stops. The left one comes first, unless the headings say otherwise."""
    stops = _columns_of_stops(columns, known) if is_headed else list(columns)
    if len(stops) != 2:
        raise _not_two(stops)
    left, right = stops
    return (right, left) if _is_reversed(left, right) else (left, right)


def _columns_of_stops(columns: Sequence[Field], known: Known) -> list[Field]:
    given = [each for each in columns if each.reason == GIVEN and each.role in _OF_EITHER]
    named = [each for each in columns if any(map(known.is_name, each.value))]
    numbered = [each for each in columns if any(map(known.fits, each.value))]
    return next((each for each in (given, named, numbered) if len(each) > 1), list(columns[:2]))


def _is_reversed(left: Field, right: Field) -> bool:
    for column in (left, right):
        if column.reason == GIVEN and column.role in _OF_THE_EARLIER:
            return column is right
    if words(left.name) & LATER:
        return True
    # Beside a column of jobs, 'after' says what each comes after, and 'before' what it precedes.
    names_the_earlier = words(right.name) & _SURELY_EARLIER
    return bool(names_the_earlier) and not words(left.name) & EARLIER


def _not_two(stops: list[Field]) -> InputError:
    filled = (stops[-1].place(k) for k, cell in enumerate(stops[-1].value) if cell) if stops else ()
    line = next(iter(filled), "line 1")
    fault = f"{line}: a precedence has two stops, and this has {counted(len(stops), 'cell')}"
    if len(stops) < 2:
        return InputError(fault)
    ranked = sorted(stops, key=lambda each: (not words(each.name) & OF_PAIRS, each.counts_rows))
    spare = ignore_flags(each.name for each in ranked[2:])
    return InputError(f"{fault}\n  to go on with two, add {spare}")
