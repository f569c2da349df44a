"""Put a table of costs, a stop list and tables of rules together as one instance."""

from collections.abc import Callable, Sequence
from functools import partial

from attrs import evolve

from cpsat_atsp.formats.account import Account, in_unit
from cpsat_atsp.formats.fields import GIVEN, Field, having, labels_in
from cpsat_atsp.formats.lists import rule_tables, sheets, sources
from cpsat_atsp.formats.lists.carrying import with_columns
from cpsat_atsp.formats.lists.stop_list import CostRows, StopList, read_stop_list
from cpsat_atsp.formats.lists.visits import instance_of
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.readings import CostTable, cost_table, times_at
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.roles.rivals import with_alternatives_joined
from cpsat_atsp.formats.rules.clock_columns import with_clock_times
from cpsat_atsp.formats.rules.obeying import obeyed, placed
from cpsat_atsp.formats.rules.roster import Roster
from cpsat_atsp.formats.rules.statements import Statement
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.measures.speeds import Speed
from cpsat_atsp.problem.measures.units import is_known
from cpsat_atsp.problem.ruling import under
from cpsat_atsp.problem.stop_lists import travel_times_of, with_ends_at_places
from cpsat_atsp.problem.vocabulary.roles import Role

_DIAGONAL_NOTE = (
    "the diagonal is ignored, but it holds costs like any others; check that the rows and the "
    "columns line up"
)


class Assembly:
    """One reading of a parsed file, with the further tables that the options name.

    `source` is what errors call the file. `own_times` reads any travel times that it has beside
    its costs, and `given_times` are those of `--times`.
    """

    def __init__(
        self,
        parsed: Parsed,
        options: ReadOptions,
        source: str,
        own_times: Callable[[], CostTable] | None = None,
        given_times: CostTable | None = None,
    ) -> None:
        self._parsed, self._options, self._source = parsed, options, source
        self._own_times, self._given_times = own_times, given_times
        self._account = Account(parsed.description)
        self._sheets = list(parsed.sheets)  # those that haven't been used yet

    def instance(self, name: str) -> Instance:
        """Find the stops, give them the tables' columns, and then obey the tables' rules."""
        with blaming(self._source):
            own = self._own_statement()
            table = cost_table(self._parsed, self._options, name)
        stops = self._stop_list(CostRows.of(table.instance, own.fields))
        with blaming(self._source):
            instance = self._with_stops(table, stops)
        statements = [own, stops.statement] if stops else [own]
        instance = _with_columns(instance, statements)
        on_sheets = self._sheet_statements(instance)
        instance = _with_columns(instance, on_sheets)
        statements += on_sheets
        statements += rule_tables.statements_in_files(instance, self._options)
        statements += self._option_statements()
        instance = self._with_rules(instance, statements)
        return self._explained(instance)

    def _own_statement(self) -> Statement:
        """What the file of costs holds beside them."""
        parsed = self._parsed
        fields = settling.beside_costs(parsed.fields, self._options)
        name = having(fields, Role.NAME)
        if name and name.reason == GIVEN and name.stops == range(len(parsed.costs)):
            parsed.labels = labels_in(fields)
        return Statement(self._source, "", fields, by_place=True, is_carried=True)

    def _stop_list(self, rows: CostRows) -> StopList | None:
        """The one that the options name, or else a workbook's."""
        options = self._options
        with blaming(self._source):
            lists = sheets.stop_lists_among(self._sheets, rows, options)
        self._sheets = [each for each in self._sheets if each not in lists]
        if options.stops is not None:
            source = sources.load(options.stops, "stops", options, rows.known.is_name)
            for sheet in lists:
                self._account.leave_out(sheet.description)
        elif lists:
            with blaming(self._source):
                source = sources.of_sheet(sheets.the_only_list(lists), self._source)
        else:
            return None
        stops = read_stop_list(source, rows, options)
        self._account.stops = stops.description
        return stops

    def _with_stops(self, table: CostTable, stops: StopList | None) -> Instance:
        """The stops to visit, with their costs and any travel times."""
        speed = self._options.speed
        times = self._timed_by(speed, table) if speed else self._given_times
        instance = self._listed_stops(table, stops, times) if stops else self._all_stops(table)
        return self._with_times(instance, times) if times else instance

    def _all_stops(self, table: CostTable) -> Instance:
        rules = self._parsed.rules
        instance = under(table.instance, rules) if rules else table.instance
        if self._own_times:
            extras = evolve(instance.extras, read_travel_times=partial(_read, self._own_times))
            instance = evolve(instance, extras=extras)
        if table.has_costs_on_its_diagonal:
            instance = evolve(instance, notes=(*instance.notes, _DIAGONAL_NOTE))
        return instance

    def _listed_stops(self, table: CostTable, stops: StopList, times: CostTable | None) -> Instance:
        if self._parsed.rules and self._parsed.rules.stated:
            raise InputError("it has rules for stops of its own, so it can't take a stop list")
        if times is None and self._own_times:
            times = self._own_times()
        instance = instance_of(stops, table, times)
        instance = with_ends_at_places(instance, self._options.start, self._options.end)
        if added := (instance.labels or ())[len(stops.names) :]:
            self._account.stops += f", with {' and '.join(map(quoted, added))} added"
        elif self._options.start in stops.names[1:] and self._options.start in stops.place_names:
            self._account.stops += f", starting with its own stop {quoted(self._options.start)}"
        return instance

    def _with_times(self, instance: Instance, times: CostTable) -> Instance:
        options, of_places = self._options, times.instance
        if not options.speed:
            self._account.times = f"those of {of_places.name}, {in_unit(of_places.extras.unit)}"
        places = instance.extras.places
        between_stops = travel_times_of(places) if places else of_places
        extras = evolve(instance.extras, is_timed_by_speed=options.speed is not None)
        notes = [f"{of_places.name}: {note}" for note in of_places.notes]
        instance = evolve(instance, notes=(*instance.notes, *notes), extras=extras)
        return instance.with_rules(times=between_stops, time_unit=options.time_unit)

    def _timed_by(self, speed: Speed, table: CostTable) -> CostTable:
        times = times_at(speed, table, self._options.time_unit)
        self._account.times = f"at {speed}, {in_unit(times.instance.extras.unit)}"
        distances = table.instance.extras.unit
        if speed.length and not (distances and is_known(distances)):
            self._account.times += f", taking the distances as {speed.length.name}"
        return times

    def _sheet_statements(self, instance: Instance) -> list[Statement]:
        statements = []
        for sheet in self._sheets:
            if statement := sheets.statement_of(sheet, self._source, instance, self._options):
                statements.append(statement)
            else:
                self._account.leave_out(sheet.description)
        return statements

    def _option_statements(self) -> list[Statement]:
        stated = (
            ("--before", self._options.before, Role.PAIRS),
            ("--fix", self._options.fix, Role.FIXED),
        )
        fields = [Field(name, list(pairs), role=role) for name, pairs, role in stated if pairs]
        return [Statement(self._source, "", fields)]

    def _with_rules(self, instance: Instance, statements: list[Statement]) -> Instance:
        every = [field for each in statements for field in each.fields]
        for statement in statements:
            if not (statement.fields or statement.notes):
                continue
            with blaming(statement.source):
                ready = with_clock_times(statement)
                ready = evolve(ready, fields=with_alternatives_joined(ready.fields))
                instance, unused = obeyed(instance, ready, self._options, every)
            carried = instance.extras.carried if statement.is_carried else ()
            self._account.record(statement, unused, carried)
        return instance

    def _explained(self, instance: Instance) -> Instance:
        """With the account of the reading before its other notes."""
        options = self._options
        if unknown := [heading for heading in options.columns if heading not in options.matched]:
            raise InputError(
                f"{self._source}: --column: no table has a column {quoted(unknown[0])}"
            )
        idle = [name for name in options.ignore if name not in options.matched]
        notes = [f"--ignore {quoted(name)} matched no column, key or sheet" for name in idle]
        if set(idle).intersection(instance.labels or ()):
            notes.append("--ignore leaves out no stop; list those to visit with --stops")
        if self._account.is_plain(instance) and not options.explain_plain_files:
            return evolve(instance, notes=(*instance.notes, *notes))
        return evolve(instance, notes=(*self._account.lines(instance), *instance.notes, *notes))


def _with_columns(instance: Instance, statements: Sequence[Statement]) -> Instance:
    """The instance with the columns of these tables, to be carried into its route's file."""
    for statement in statements:
        if statement.fields:
            roster = Roster(instance, statement.by_place)
            with blaming(statement.source):
                fields = [placed(each, roster) for each in statement.fields]
            instance = with_columns(instance, fields)
    return instance


def _read(table: Callable[[], CostTable]) -> Instance:
    return table().instance
