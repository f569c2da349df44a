"""Whether a line of numbers beside a matrix is a field, and no stop's costs."""

from collections.abc import Sequence

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.problem.measures.axes import is_an_axis
from cpsat_atsp.problem.measures.headings import word_set, words
from cpsat_atsp.problem.measures.units import UNITS
from cpsat_atsp.problem.vocabulary.proposals import role_of
from cpsat_atsp.problem.vocabulary.roles import Role
from cpsat_atsp.problem.vocabulary.stops import END, START

_ATTRIBUTES = word_set("priority floor zip postcode weight volume")
_ENDS = START | END | {"finish"}


def heads_a_field(heading: str, options: ReadOptions) -> bool:
    """It takes an option, or a heading whose words we all know.

    Stops may well be called Depot, Start or Finish.
    """
    if options.mentions(heading):
        return True
    found = words(heading) - UNITS.keys()
    if not found or found <= _ENDS:
        return False
    is_a_rule = role_of(heading) not in (None, Role.DEPOT)
    return is_a_rule or is_an_axis(heading) or found - {"code"} <= _ATTRIBUTES


def limits_of_a_window(headings: Sequence[str]) -> list[str]:
    """The columns 'Start' and 'End', if both exist. A route's ends are a row and a column."""
    ends = [each for each in headings if len(words(each)) == 1 and words(each) <= _ENDS]
    return ends if len(set(map(role_of, ends))) > 1 else []
