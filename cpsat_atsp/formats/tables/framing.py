"""Find a matrix by its names, among columns of text, banners, a row of units and totals.

A stop has its name both beside a row and above a column. A line whose name is on one side only is
odd, and must be explained in one of these ways, which are tried in turn:

1. It holds no numbers, so it is a remark, a row of units or a field.
2. Its heading names a rule, or it lies beyond such a column, so it is a field.
3. It is an end of an open route (`open_ends.py`).
4. Its values sum up the others (`margins.py`).

Otherwise the table is refused, so no stop is ever dropped because of its name.
"""

from collections.abc import Sequence

from attrs import evolve

from cpsat_atsp.formats.cell_kinds import Kind
from cpsat_atsp.formats.fields import Field, columns_in
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.roles.beside_a_matrix import heads_a_field, limits_of_a_window
from cpsat_atsp.formats.tables.body import Body
from cpsat_atsp.formats.tables.frames import EDGE, Frame, column_kinds, cut_out
from cpsat_atsp.formats.tables.lines import Line, Side, positions
from cpsat_atsp.formats.tables.open_ends import take_ends
from cpsat_atsp.formats.tables.shapes import MOST_TITLE_ROWS
from cpsat_atsp.formats.tables.stop_rows import is_row_of_units
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_number, is_text
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.measures.headings import direction
from cpsat_atsp.problem.measures.units import Unit, unit_of
from cpsat_atsp.problem.vocabulary.proposals import role_of


def frame_by_names(rows: Sequence[Row], options: ReadOptions) -> Frame | None:
    """The matrix whose rows and columns share their names, or None if the table has none."""
    corner = _find_corner(rows)
    return corner and _NamedTable(rows, *corner).frame(options)


def _find_corner(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The row and the column that share the most names, if any two share several."""
    width = max(row.width for row in rows)
    edges = sorted({*range(min(EDGE, width)), *range(max(0, width - EDGE), width)})
    sides = [[folded(cells[k]) for k in edges] for cells in (row.padded(width) for row in rows)]
    candidates: dict[tuple[int, int], tuple[int, bool]] = {}
    for top, row in enumerate(rows[: min(MOST_TITLE_ROWS, len(rows) - 2)]):
        header = [folded(cell) for cell in row.padded(width)]
        for place, side in enumerate(edges):
            beside = {cells[place] for cells in sides[top + 1 :]}
            shared = beside.intersection(header[:side] + header[side + 1 :]) - {""}
            are_words = any(map(is_text, shared))
            are_numbers = len(shared) > 2 and not is_number(header[side])
            if len(shared) > 1 and (are_words or are_numbers):
                candidates[top, side] = len(shared), are_words
    return max(candidates, key=candidates.__getitem__, default=None)


class _NamedTable:
    """A table whose columns are named in the row `top`, and whose rows in the column `side`."""

    def __init__(self, rows: Sequence[Row], top: int, side: int) -> None:
        self._side = side
        self._width = max(row.width for row in rows)
        self._header = rows[top].padded(self._width)
        self._below = rows[top + 1 :]
        self._units = [""] * self._width
        self._notes: list[str] = []
        across = [Line(row.cell(side), k) for k, row in enumerate(self._below)]
        down = [Line(name, k) for k, name in enumerate(self._header) if k != side]
        self._rows = _side_of("row", across, down)
        self._columns = _side_of("column", down, across)

    def frame(self, options: ReadOptions) -> Frame | None:
        """Explain the odd lines. None if the table is faulty, which the plain reading will say."""
        rows, columns = self._rows, self._columns
        if len(rows.stops) != len(columns.stops) or self._has_a_short_row():
            return None
        self._set_aside_rows_without_numbers(options)
        self._set_aside_columns_without_numbers()
        if self._has_a_long_row():
            return None
        self._take_fields_by_heading(options)
        self._take_fields_by_position(options)
        if options.by_position and len(rows.odd) == len(columns.odd):
            rows.take_all_as_stops()
            columns.take_all_as_stops()
        origins, destinations = (columns, rows) if options.transpose else (rows, columns)
        ends = take_ends(origins, destinations, self._notes)
        return Frame(self._body(), len(rows.stops), self._fields(), self._notes, self._unit(), ends)

    def _has_a_short_row(self) -> bool:
        last_column = max(positions(self._columns.stops))
        return any(self._row(line).room <= last_column for line in self._rows.stops)

    def _has_a_long_row(self) -> bool:
        """Whether a column with no heading is there only because some row has a cell too many."""
        unheaded = positions(each for each in self._columns.odd if not each.name)
        return any(not self._row(line).cell(k) for k in unheaded for line in self._rows.stops)

    def _set_aside_rows_without_numbers(self, options: ReadOptions) -> None:
        of_stops = positions(self._columns.stops)
        for line in list(self._rows.odd):
            row = self._row(line)
            cells = row.padded(self._width)
            if is_row_of_units(row):
                self._units = cells
                self._rows.skip([line])
            elif any(is_number(cells[k]) for k in of_stops):
                continue
            elif heads_a_field(line.name, options):
                self._rows.take_as_fields([line])
            else:
                self._notes.append(f"line {row.line} holds no costs, and is skipped")
                self._rows.skip([line])

    def _set_aside_columns_without_numbers(self) -> None:
        rows = [self._row(line) for line in (*self._rows.stops, *self._rows.odd)]
        kinds = column_kinds(rows, positions(self._columns.odd), self._width)
        for line in list(self._columns.odd):
            kind = kinds[line.position]
            # The last column of a triangle is blank, and an odd row may be its counterpart.
            may_end_a_triangle = bool(line.name and self._rows.odd)
            if kind == Kind.TEXT and not _is_a_banner(line, rows):
                self._columns.take_as_fields([line])
            elif kind == Kind.TEXT or (kind is None and not may_end_a_triangle):
                self._columns.skip([line])
        self._columns.take_as_fields(self._odd_columns_beyond([self._side]))

    def _take_fields_by_heading(self, options: ReadOptions) -> None:
        rows = [each for each in self._rows.odd if heads_a_field(each.name, options)]
        columns = [each for each in self._columns.odd if heads_a_field(each.heading, options)]
        limits = limits_of_a_window([each.name for each in self._columns.odd])
        columns += [each for each in self._columns.odd if each.name in limits]
        # A row 'Load' and a column 'Loads' are one stop, spelt in two ways.
        twice = {role_of(each.name) for each in rows} & {role_of(each.name) for each in columns}

        def is_a_field(line: Line) -> bool:
            return role_of(line.name) not in twice or options.mentions(line.name)

        self._rows.take_as_fields(list(filter(is_a_field, rows)))
        self._columns.take_as_fields(list(filter(is_a_field, dict.fromkeys(columns))))

    def _take_fields_by_position(self, options: ReadOptions) -> None:
        """The matrix is one block, so no stop's column lies beyond a field."""
        if not self._rows.odd:
            borders = (each for each in self._columns.fields if not options.ignores(each.heading))
            beyond = self._odd_columns_beyond(positions(borders))
            self._columns.take_as_fields([each for each in beyond if each.name])

    def _odd_columns_beyond(self, borders: list[int]) -> list[Line]:
        """Those that one of these columns parts from the stops'."""
        of_stops = positions(self._columns.stops)
        first, last = min(of_stops), max(of_stops)
        return [
            each
            for each in self._columns.odd
            if any(each.position < k < first or last < k < each.position for k in borders)
        ]

    def _row(self, line: Line) -> Row:
        if line.index is None:
            return Row.of_cells(self._below[-1].line, [])
        return self._below[line.index]

    def _body(self) -> Body:
        """The stops' lines, and after them those that are still odd."""
        rows = self._rows.stops + self._rows.odd
        columns = self._columns.stops + self._columns.odd
        blank_column = self._width
        kept = [blank_column if each.index is None else each.index for each in columns]
        costs = cut_out(list(map(self._row, rows)), kept)
        row_names = [each.name or self._row(each).cell(0) for each in rows]
        return Body(costs, row_names, [each.heading for each in columns])

    def _fields(self) -> list[Field]:
        rows = list(map(self._row, self._rows.stops))
        down = columns_in(rows, positions(self._columns.fields), self._header, self._units)
        return down + list(map(self._field_across, self._rows.fields))

    def _field_across(self, line: Line) -> Field:
        row = self._row(line)
        cells = row.padded(self._width)
        stops = [each for each in self._columns.stops if each.index is not None]
        values = [cells[each.position] for each in stops]
        across = Field.column(line.name, values, [row.line] * len(stops))
        return evolve(across, stops=[each.name for each in stops])

    def _unit(self) -> Unit | None:
        spelled = {self._units[k].strip("()[]") for k in positions(self._columns.stops)}
        return unit_of(f"({spelled.pop()})") if len(spelled) == 1 else None


def _side_of(noun: str, own: list[Line], other: list[Line]) -> Side:
    """The lines that have a namesake on the other side are the stops'."""
    names = {folded(each.name) for each in other} - {""}
    stops = [each for each in own if folded(each.name) in names]
    odd = [each for each in own if folded(each.name) not in names]
    return Side(noun, stops, odd)


def _is_a_banner(column: Line, rows: Sequence[Row]) -> bool:
    """Whether it only says 'From' or 'To' beside the rows."""
    cells = (row.cell(column.position) for row in rows)
    return not column.name and all(map(direction, filter(None, cells)))
