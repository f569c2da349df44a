"""An origin that is no destination is where an open route starts, and the reverse where it ends."""

from cpsat_atsp.formats.tables.lines import Line, Side, positions
from cpsat_atsp.problem.errors import quoted
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.measures.headings import word_set, words

_FIRST = word_set("initial init start begin idle empty clean cold none current anfang leer")
_LAST = word_set("final end finish last cleanup shutdown ende")
_BESIDE_AN_END = word_set("state setup status from to point node")


def names_the_start(name: str) -> bool:
    return bool(words(name) & _FIRST) and words(name) <= _FIRST | _BESIDE_AN_END


def names_the_end(name: str) -> bool:
    return bool(words(name) & _LAST) and words(name) <= _LAST | _BESIDE_AN_END


def take_ends(origins: Side, destinations: Side, notes: list[str]) -> Ends | None:
    """Make stops of the odd lines that are a route's ends. Each gets a blank counterpart."""
    lasts = [each for each in destinations.odd if names_the_end(each.name)]
    firsts = [each for each in origins.odd if names_the_start(each.name)]
    if not firsts and destinations.odd == lasts:
        firsts = _leading_rows(origins)
    start = end = None
    if len(firsts) == 1:
        start = 0
        _add_stop(firsts[0], start, origins, destinations)
        notes.append(_note(firsts[0], origins, destinations, "starts"))
    if len(lasts) == 1:
        end = len(origins.stops)
        _add_stop(lasts[0], end, destinations, origins)
        notes.append(_note(lasts[0], destinations, origins, "ends"))
    return None if start is None and end is None else Ends(start, end)


def _leading_rows(origins: Side) -> list[Line]:
    """The named rows above all stops. A leading column may as well be the stops' ids."""
    if origins.noun != "row":
        return []
    first_stop = min(positions(origins.stops))
    return [each for each in origins.odd if each.name and each.position < first_stop]


def _add_stop(line: Line, node: int, own: Side, other: Side) -> None:
    own.skip([line])
    own.stops.insert(node, line)
    other.stops.insert(node, Line(line.name, None))


def _note(line: Line, own: Side, other: Side, verb: str) -> str:
    return f"the {own.noun} {quoted(line.name)} has no {other.noun}, so the route {verb} there"
