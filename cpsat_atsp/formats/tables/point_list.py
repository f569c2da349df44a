"""A table with one point a row."""

import re
from collections.abc import Iterable
from itertools import islice

from attrs import evolve

from cpsat_atsp.formats.fields import Field, is_unheaded, labels_in
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed, from_points
from cpsat_atsp.formats.roles import settling
from cpsat_atsp.formats.roles.coordinates import axis_columns, note_if_degrees
from cpsat_atsp.formats.tables.point_heads import Head
from cpsat_atsp.formats.tables.stop_rows import (
    fitted,
    is_a_row_of_dashes,
    is_row_of_units,
    without_a_total,
)
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.formats.text.numbers import is_text
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem.arrays import Floats
from cpsat_atsp.problem.errors import InputError, counted, quoted
from cpsat_atsp.problem.inputs.points import Points
from cpsat_atsp.problem.limits import MAX_NODES, check_node_count
from cpsat_atsp.problem.measures.headings import word_set, words
from cpsat_atsp.problem.measures.units import METRES, Unit, unit_of
from cpsat_atsp.problem.vocabulary.roles import Role

_OF_A_GRID = word_set("easting rechtswert")


def read_points(
    rows: Iterable[Row], head: Head, options: ReadOptions, dots_may_group: bool
) -> Parsed:
    listed = list(islice(rows, MAX_NODES + 1))
    if len(listed) > MAX_NODES:
        raise InputError(f"more points than the limit of {MAX_NODES:,} nodes")
    if listed and is_a_row_of_dashes(listed[0]):
        del listed[0]
    units = listed.pop(0).cells if listed and is_row_of_units(listed[0]) else []
    if len(listed) > 1 and _ends_the_list(listed[-1], listed[-2]):
        del listed[-1]
    notes: list[str] = []
    if listed and is_text(listed[-1].cell(0)):  # an unnamed point may add up by chance
        listed = without_a_total(listed, notes)
    check_node_count(len(listed))
    for row in listed:
        _check_lined_up(row, head.headings)
    columns = settling.of_points(head.columns(listed, units), options)
    axes = axis_columns(columns)
    if note := note_if_degrees(axes):
        notes.append(note)
    values, unit = _values(axes, options, dots_may_group, notes)
    points = Points(values, axes[0].role == Role.LAT)
    if fault := points.fault():
        raise InputError(f"line {listed[fault[0]].line}: {fault[1]}")
    fields = settling.with_own_names(columns, options)
    parsed = from_points(points, labels_in(fields), options.metric)
    parsed.unit = parsed.unit or unit or _length_unit(axes[0], options)
    parsed.notes, parsed.fields = notes, fields
    return parsed


def _length_unit(axis: Field, options: ReadOptions) -> Unit | None:
    """The unit in an axis's heading. A speed needs one, and a map's grid is in metres."""
    if (
        options.speed
        and options.speed.length
        and axis.unit is None
        and words(axis.name) & _OF_A_GRID
    ):
        return METRES
    return axis.unit if axis.unit and axis.unit.dimension == "length" else unit_of(axis.name)


def _values(
    axes: list[Field], options: ReadOptions, dots_may_group: bool, notes: list[str]
) -> tuple[Floats, Unit | None]:
    """A row of coordinates for each point, and any unit that they spell."""
    by_point = zip(*(axis.value for axis in axes), strict=True)
    cells = [cell.removesuffix("°") for point in by_point for cell in point]

    def place(k: int) -> str:
        row, axis = divmod(k, len(axes))
        name = axes[axis].name
        return f"{axes[axis].place(row)}, {name if is_unheaded(name) else quoted(name)}"

    if axes[0].role == Role.LAT:
        if odd := [k for k, cell in enumerate(cells) if is_text(cell)]:
            raise InputError(f"{place(odd[0])}: {quoted(cells[odd[0]])} is not a number of degrees")
        if not options.decimal:  # degrees have no thousands
            options = evolve(options, decimal="," if any("," in cell for cell in cells) else ".")
    values, unit = read_values(cells, options, dots_may_group, place, notes)
    return values.reshape(-1, len(axes)), unit


def _ends_the_list(row: Row, above: Row) -> bool:
    """Dumas's files end in a row of 999 and zeros."""
    cells = row.cells
    are_zeros = len(cells) > 3 and all(re.fullmatch(r"0+(\.0*)?", cell) for cell in cells[1:])
    return are_zeros and cells[0] == "999" and above.cell(0) != "998"


def _check_lined_up(row: Row, headings: list[str]) -> None:
    """Between white space, one cell too many or too few would shift the rest."""
    if row.separator == " " and headings and fitted(row, len(headings)).width != len(headings):
        raise InputError(
            f"line {row.line}: {counted(row.width, 'cell')} under "
            f"{counted(len(headings), 'heading')}; separate them by commas or tabs"
        )
