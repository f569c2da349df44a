"""Each field is obeyed, refused by name, or handed back as unused. Nothing else decides."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import product
from typing import Any

import numpy as np
from attrs import evolve

from cpsat_atsp.formats.cell_kinds import is_blank
from cpsat_atsp.formats.fields import GIVEN, Field
from cpsat_atsp.formats.options import ReadOptions, ignore_flags
from cpsat_atsp.formats.rules.price_cells import PriceHeading
from cpsat_atsp.formats.rules.roster import Roster
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.formats.rules.time_cells import Spelling
from cpsat_atsp.formats.rules.timing import Timing
from cpsat_atsp.formats.text.numbers import is_number, parse_cost
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.extras import Ends
from cpsat_atsp.problem.inputs.labels import folded, some_of
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.inputs.prices import StatedPrice
from cpsat_atsp.problem.inputs.stated_rules import pair_of, with_pairs
from cpsat_atsp.problem.inputs.stated_windows import StatedWindow
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.headings import words
from cpsat_atsp.problem.numbering import find_stop
from cpsat_atsp.problem.penalising import with_prices
from cpsat_atsp.problem.rules.rule_set import Rules
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.problem.travel_times import with_timing
from cpsat_atsp.problem.vocabulary.proposals import is_explicit
from cpsat_atsp.problem.vocabulary.roles import AXES, FOR_FLEETS, LIMITS, TIMES, Role
from cpsat_atsp.problem.vocabulary.stops import EARLIER, END, LATER, START

_OF_FLEETS = (Role.VEHICLES, Role.CAPACITY, Role.DEPOT)
_NO_RULES = {Role.NAME, Role.PLACE, *AXES}


def obeyed(
    instance: Instance, statement: Statement, options: ReadOptions, every: Sequence[Field]
) -> tuple[Instance, list[Field]]:
    """The instance with a table's rules as well, and the fields that state none.

    `every` has the fields of all tables, since one may give the capacity and another the demands.
    """
    reading = _Reading(instance, statement, options, every)
    if reading.refusals:
        raise InputError(_refusal(reading.refusals))
    timing, extras = reading.timing, evolve(instance.extras, ends=reading.ends)
    start = None if options.start is None else find_stop(instance, options.start)
    windows, service = reading.windows_from(start), timing.service
    if timing.is_a_job_shop:
        extras = evolve(extras, serves_start=True)
    if extras.places and reading.places_with_hours:
        with_hours = extras.places.with_hours | reading.places_with_hours
        extras = evolve(extras, places=evolve(extras.places, with_hours=with_hours))
    if not (windows or statement.is_a_rule_file or instance.timetable):
        # They wait for a window or a goal in time, and until then cost the solver nothing.
        extras, service = evolve(extras, service={**extras.service, **service}), {}
    prefix = f"{statement.title}: " * bool(statement.title)
    notes = [prefix + note for note in (*statement.notes, *reading.notes)]
    instance = evolve(instance, notes=(*instance.notes, *notes), extras=extras)
    instance = with_timing(instance, windows, service, None, options.time_unit, start)
    instance = with_prices(instance, reading.penalties, reading.late_penalties, options.time_unit)
    rules = instance.rules or Rules()
    rules = evolve(
        rules,
        before=with_pairs(rules.before, reading.before, int),
        fixed=with_pairs(rules.fixed, reading.fixed, int),
    )
    return under(instance, rules), reading.unused


def placed(field: Field, roster: Roster) -> Field:
    """The field with nodes for its stops. A cell about a place goes to every stop there."""
    if field.stops is None or roster.are_all_nodes(field.stops):
        return field
    # Where a route only starts or ends, the place's hours hold, and no work is done.
    is_of_the_place = field.role is None or field.role in LIMITS | _NO_RULES
    entries: list[tuple[int, int]] = []
    for k, stop in enumerate(field.stops):
        try:
            nodes = roster.find(stop)
        except InputError:
            with blaming(field.place(k)):
                raise
        entries += [(k, node) for node in nodes if is_of_the_place or not roster.is_added(node)]
    return evolve(
        field,
        value=[field.value[k] for k, _ in entries],
        stops=[node for _, node in entries],
        lines=field.lines and [field.lines[k] for k, _ in entries],
    )


def _refusal(refusals: list[tuple[Field, str]]) -> str:
    causes = "; ".join(dict.fromkeys(cause for _, cause in refusals))
    fleets = f". {FOR_FLEETS}" * any(field.role in _OF_FLEETS for field, _ in refusals)
    flags = ignore_flags(field.name for field, _ in refusals)
    return f"{causes}{fleets}\n  to go on without, add {flags}"


def _without_missing(field: Field, options: ReadOptions) -> Field:
    """With a blank for each time that `--missing` names, if that is a word or a negative number."""
    number = options.missing_number
    spellings = {options.missing_text}
    if number is not None and number < 0:
        spellings = {f"{number:g}", str(number)}
    cells = [None if folded(str(cell)) in spellings else cell for cell in field.value]
    return evolve(field, value=cells)


class _Reading:
    def __init__(
        self,
        instance: Instance,
        statement: Statement,
        options: ReadOptions,
        every: Sequence[Field],
    ) -> None:
        self.before: list[tuple[int, int]] = []
        self.fixed: list[tuple[int, int]] = []
        self.penalties: dict[int, StatedPrice] = {}
        self.late_penalties: dict[int, StatedPrice] = {}
        self.ends = instance.extras.ends
        self.notes: list[str] = []
        self.unused: list[Field] = []
        self.refusals: list[tuple[Field, str]] = []
        self.places_with_hours: set[int] = set()  # and no stop
        self._instance, self._options, self._fields = instance, options, statement.fields
        self._every, self._decimal = every, (options.decimal, statement.dots_may_group)
        self._roster = Roster(instance, statement.by_place)
        self._timed: list[Field] = []
        # Where the route starts comes first, since the vehicle's hours are that stop's.
        for field in sorted(self._fields, key=lambda each: not self._is_an_end(each)):
            if not self._obey(self._placed(field)):
                self._leave_unused(field)
        cells = (cell for field in self._timed for cell in field.value)
        self.timing = Timing(self._timed, self._roster.name, Spelling.of(cells, *self._decimal))
        self.notes += self.timing.notes
        if gone := self._roster.gone:
            self.notes.append(f"the precedences of stops that aren't listed pass: {some_of(gone)}")

    def windows_from(self, start: int | None) -> list[StatedWindow]:
        """The windows, for a route from this stop. Where a van only happens to be, it may leave."""
        windows = self.timing.windows
        at_start = [each for each in windows if each.node == start]
        if start is None or not self._roster.is_added(start) or len(at_start) < 2:
            return windows
        opening = at_start[0]._replace(latest=None)
        return [opening, *(each for each in windows if each.node != start)]

    def _placed(self, field: Field) -> Field:
        self._roster.unvisited.clear()
        field = placed(field, self._roster)
        if field.role in LIMITS:
            self.places_with_hours |= self._roster.unvisited
        return field

    def _leave_unused(self, field: Field) -> None:
        if field.reason == GIVEN and field.role:
            self._refuse(field, f"it has no {field.role.value} for each stop")
        self.unused.append(field)

    def _obey(self, field: Field) -> bool:
        """False if it states no rule."""
        if field.role is None or field.role in _NO_RULES or all(map(is_blank, field.cells)):
            return field.role is not None
        if self._is_an_end(field):
            return self._end(field)
        if field.role in TIMES:
            return self._time(field)
        handlers = {
            Role.DATE: self._date,
            Role.PREDECESSOR: self._neighbours,
            Role.SUCCESSOR: self._neighbours,
            Role.PAIRS: self._pairs,
            Role.FIXED: self._pairs,
            Role.PENALTY: self._penalties,
            Role.LATE_PENALTY: self._penalties,
            Role.DEMAND: self._demand,
            Role.CAPACITY: self._capacity,
            Role.VEHICLES: self._vehicles,
            Role.LONGEST_ROUTE: self._longest_route,
        }
        return handlers.get(field.role, self._out_of_scope)(field)

    def _refuse(self, field: Field, cause: str = "") -> bool:
        name = quoted(field.name)
        subject = f"{field.owner} has {name}, which" if " " in field.owner else name
        self.refusals.append((field, f"{subject} can't be honoured{cause and ': '}{cause}"))
        return True

    def _out_of_scope(self, field: Field) -> bool:
        cells = field.cells
        is_off = (is_blank(c) or str(c).lower() in ("0", "0.0", "false", "no") for c in cells)
        return all(is_off) or self._refuse(field)

    def _is_an_end(self, field: Field) -> bool:
        found = words(field.name) - {"index", "node", "stop", "location", "vehicle", "depot"}
        is_named = bool(found) and (found <= START or found <= END)
        return field.role == Role.DEPOT or (is_named and field.stops is None)

    def _end(self, field: Field) -> bool:
        stops = field.value if isinstance(field.value, list) else [field.value]
        if field.stops is not None:
            marked = (str(cell).lower() in ("1", "true", "yes", "x", "y") for cell in field.value)
            stops = [stop for stop, is_marked in zip(field.stops, marked, strict=True) if is_marked]
        if not stops or not all(isinstance(stop, int | str) for stop in stops):
            return False
        if len(set(stops)) > 1:
            return self._refuse(evolve(field, role=Role.DEPOT), f"it names {len(stops)} stops")
        if field.role != Role.DEPOT and ":" in str(stops[0]):
            return self._time(field)
        with blaming(quoted(field.name)):
            nodes = stops if field.stops is not None else self._roster.find(stops[0])
        if not nodes:
            return False  # a stop list leaves it out, and starts with its own first row
        node = int(nodes[0])
        ends = self.ends or Ends(0, 0)
        if field.role == Role.DEPOT:
            is_stated = any(self._is_an_end(f) and f.role != Role.DEPOT for f in self._fields)
            ends = ends if is_stated and self.ends else Ends(node, node)
        elif words(field.name) & END:
            ends = Ends(ends.start, node)
        else:
            ends = Ends(node, node if ends.start == ends.end else ends.end)
        self.ends = ends
        return True

    def _time(self, field: Field) -> bool:
        if field.stops is None:
            return self._time_of_the_whole(field)
        has_numbers = any(re.search(r"\d", str(cell)) for cell in field.value)
        is_sure = field.reason == GIVEN or (field.role in LIMITS and is_explicit(field.name))
        if has_numbers or is_sure:
            self._timed.append(_without_missing(field, self._options))
        return has_numbers or is_sure

    def _time_of_the_whole(self, field: Field) -> bool:
        """One window is the vehicle's hours, and one service time is every stop's."""
        value = field.value
        is_one = not isinstance(value, list | dict)
        is_vague = not (is_explicit(field.name) or "time" in words(field.name) or ":" in str(value))
        if is_vague or (is_one and not re.search(r"\d", str(value))):
            return False
        if field.role == Role.WINDOW and isinstance(value, list) and len(value) == 1:
            value = value[0]
        is_a_pair = field.role == Role.WINDOW and not is_one and len(value) == 2
        if not (is_one or (is_a_pair and not any(isinstance(each, list) for each in value))):
            return self._refuse(field, f"it has no entry for each of the {self._instance.n} stops")
        depot = (self.ends and self.ends.start) or 0
        nodes = range(self._instance.n)
        others = [node for node in nodes if node != depot and not self._roster.is_added(node)]
        stops = [depot] if field.role in LIMITS else others
        self._timed.append(evolve(field, value=[value] * len(stops), stops=stops, owner="vehicle"))
        return True

    def _date(self, field: Field) -> bool:
        days = {str(cell) for cell in field.value if not is_blank(cell)} if field.stops else ()
        if len(days) > 1 and any(each.role in LIMITS for each in self._fields):
            return self._refuse(field, "write each window with its date, as 2027-03-09 08:30")
        return False

    def _neighbours(self, field: Field) -> bool:
        if field.stops is None:
            return self._pairs(field)
        for k, (node, cell) in enumerate(zip(field.stops, field.value, strict=True)):
            with blaming(f"{field.place(k)}: {quoted(field.name)}"):
                for other in self._stops_in(cell):
                    pairs = self._roster.pairs_with(other, int(node))
                    is_reversed = field.role == Role.SUCCESSOR
                    self.before += [pair[::-1] for pair in pairs] if is_reversed else pairs
        return True

    def _stops_in(self, cell: Any) -> list[Any]:
        if is_blank(cell) or isinstance(cell, list):
            return cell if isinstance(cell, list) else []
        if not isinstance(cell, str) or self._roster.known.is_name(cell):
            return [cell]
        names = re.split(r"[,;|]" if re.search(r"[^\d\s]", cell) else r"\s+", cell.strip("[]"))
        return [name.strip(" '\"") for name in names if name.strip()]

    def _pairs(self, field: Field) -> bool:
        pairs = field.value if field.stops is None and isinstance(field.value, list) else [None]
        pairs = [_in_order(pair) if isinstance(pair, dict) else pair for pair in pairs]
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            is_plain = not isinstance(field.value, list | dict)
            return not is_plain and self._refuse(field, "it is no list of pairs of stops")
        for k, (first, second) in enumerate(filter(None, pairs)):
            with self._blaming(field, k):
                if field.role == Role.FIXED:
                    self.fixed.append(pair_of((first, second), self._roster.one))
                elif field.role == Role.PREDECESSOR:
                    self.before += self._roster.pairs(second, first)
                else:
                    self.before += self._pairs_between(
                        first, second, is_of_a_table=bool(field.lines)
                    )
        return True

    def _pairs_between(self, first: Any, second: Any, is_of_a_table: bool) -> list[tuple[int, int]]:
        """In a table, a cell may hold several stops, or none."""
        if not is_of_a_table:
            return self._roster.pairs(first, second)
        both = product(self._stops_in(first), self._stops_in(second))
        return [pair for earlier, later in both for pair in self._roster.pairs(earlier, later)]

    def _blaming(self, field: Field, cell: int) -> AbstractContextManager[None]:
        if field.lines:
            return blaming(field.place(cell))
        return blaming(field.name if field.name.startswith("--") else quoted(field.name))

    def _penalties(self, field: Field) -> bool:
        is_late = field.role == Role.LATE_PENALTY
        if field.stops is None:
            option = "--late-penalty" if is_late else "--skip-penalty"
            return self._refuse(field, f"give one for each stop, or {option}")
        heading = PriceHeading.of(field, self._instance.extras.unit)
        if heading.foreign_unit:
            unit = heading.foreign_unit.name
            return self._refuse(field, f"it is in {unit}, and the costs may not be")
        decimal = Spelling.of(field.value, *self._decimal).decimal
        prices = self.late_penalties if is_late else self.penalties
        for k, (stop, cell) in enumerate(zip(field.stops, field.value, strict=True)):
            if is_blank(cell):
                continue
            place = f"{field.place(k)}: {quoted(field.name)}"
            with blaming(place):
                price = heading.price_in(cell, decimal)
                if prices.setdefault(int(stop), StatedPrice(price, place)).price != price:
                    name = self._roster.name(int(stop))
                    raise InputError(f"{quoted(name)} has another penalty already")
        return True

    def _demand(self, field: Field) -> bool:
        has_capacity = any(each.role == Role.CAPACITY for each in self._every)
        return has_capacity or _numbers(field.value) == [0] * len(field.stops or ())

    def _capacity(self, field: Field) -> bool:
        """It passes if the vehicle could carry everything at once."""
        demands = [_numbers(each.value) for each in self._every if each.role == Role.DEMAND]
        capacities = _numbers(field.value)
        if not demands or not capacities or field.stops is not None:
            return False
        if None in demands:
            return self._refuse(field, "the demands are no plain numbers")
        load = sum(amount for each in demands for amount in each or () if amount > 0)
        cause = f"the demands add up to {load:g}, and the capacity is {min(capacities):g}"
        return load <= min(capacities) or self._refuse(field, cause)

    def _vehicles(self, field: Field) -> bool:
        counts = [len(field.value)] if isinstance(field.value, list) else _numbers(field.value)
        if field.stops is not None or not counts:
            return False
        return counts == [1] or self._refuse(field, f"it has {counts[0]:g} vehicles")

    def _longest_route(self, field: Field) -> bool:
        """It passes if it is of the costs, and no route is so long."""
        if not (limits := _numbers(field.value)) or field.stops is not None:
            return False
        unit, costs = self._instance.extras.unit, self._instance.costs
        longest = costs.max(axis=1, where=np.isfinite(costs), initial=0).sum()
        is_of_the_costs = field.unit is None or (unit and unit.dimension == field.unit.dimension)
        is_of_the_costs = is_of_the_costs and "duration" not in words(field.name)
        return bool(is_of_the_costs and longest <= min(limits)) or self._refuse(field)


def _in_order(record: dict[str, Any]) -> list[Any] | None:
    sides = EARLIER, LATER | {"to"}
    stops = [[stop for key, stop in record.items() if words(key) & side] for side in sides]
    is_clear = all(len(each) == 1 and isinstance(each[0], int | str) for each in stops)
    return [each[0] for each in stops] if is_clear else None


def _numbers(value: Any) -> list[float] | None:
    """None unless it is a number, or a list of them and blanks."""
    cells = [cell for cell in (value if isinstance(value, list) else [value]) if not is_blank(cell)]
    if not all(is_real(cell) or (isinstance(cell, str) and is_number(cell)) for cell in cells):
        return None
    spelled = (str(cell) for cell in cells)
    return [parse_cost(cell, "," if re.search(r",\d\d?$", cell) else ".") for cell in spelled]
