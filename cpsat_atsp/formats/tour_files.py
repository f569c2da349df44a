"""Read a route from a TSPLIB tour, from a file that we wrote, or from a plain list of stops."""

import csv
import io
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import dropwhile, zip_longest
from pathlib import Path

from cpsat_atsp.formats.itinerary.rows import ROUTE_SHEET, SKIPPED
from cpsat_atsp.formats.tables import xlsx
from cpsat_atsp.formats.text.sources import decode, read_bytes
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.numbering import Stop

_MOST_BYTES = 50_000_000
_MOST_TITLE_ROWS = 5
_COLUMNS = ("stop", "name", "label", "node", "tour")


def read_tour(path: Path, instance: Instance) -> list[Stop]:
    """Row indices where the file has node numbers, and otherwise text for `find_stop`."""
    with blaming(path), path.open("rb") as stream:
        data = read_bytes(stream, lambda head: _MOST_BYTES)
        if data.startswith(xlsx.MAGIC):
            return _stops(_cells_of_workbook(data, instance), instance)
        text = decode(data, None, []).strip()
        if not text:
            raise InputError("the file is empty")
        if section := re.search(r"^\s*TOUR_SECTION\s*:?", text, re.IGNORECASE | re.MULTILINE):
            words = re.split(r"-1\b|\bEOF\b", text[section.end() :], flags=re.IGNORECASE)[0].split()
            return _numbered(words, instance.n)
        if (listed := _from_json(text, instance)) is not None:
            return listed
        return _stops(_cells_of_text(text, instance), instance)


def _stops(cells: list[str], instance: Instance) -> list[Stop]:
    names = set(instance.labels or ())
    cells = [cell[1:] if cell not in names and cell.startswith("'") else cell for cell in cells]
    # A stop list may have lost some of the stops, whose names may be numbers too.
    are_names = names.intersection(cells) if instance.extras.places else names >= set(cells)
    if all(cell.isdecimal() for cell in cells) and not are_names:
        return _numbered(cells, instance.n)
    return list(cells)


def _numbered(words: Sequence[str], n: int) -> list[Stop]:
    for word in words:
        if not word.isdecimal() or len(word) > 9 or int(word) > n:
            raise InputError(f"{quoted(word)} is not a node number from 1 to {n}")
    numbers = [int(word) for word in words]
    first = 0 if 0 in numbers and n not in numbers else 1
    if 0 in numbers and first:
        raise InputError(f"it has both 0 and {n}; number the nodes from 1")
    return [number - first for number in numbers]


def _from_json(text: str, instance: Instance) -> list[Stop] | None:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return None
    # The numbers of listed stops change when a row is deleted, and their names don't.
    whole, each_stop = ("labels", "stop") if instance.extras.places else ("tour", "node")
    stops = document.get(whole) or document.get("tour") if isinstance(document, dict) else document
    with suppress(TypeError, KeyError):  # our own GeoJSON
        points = (each["properties"] for each in document["features"])
        stops = [each[each_stop] for each in points if "node" in each and each["step"] != SKIPPED]
    if not isinstance(stops, list):
        return None
    if all(isinstance(stop, str) for stop in stops):
        return stops
    return _numbered([str(stop) for stop in stops], instance.n)


def _cells_of_workbook(data: bytes, instance: Instance) -> list[str]:
    table = [row.cells for row in xlsx.route_rows(data, ROUTE_SHEET) if any(row.cells)]
    if not table:
        raise InputError("the workbook is empty")
    known = {folded(label) for label in instance.labels or ()}
    return _column_of_stops(table, known) or [cell for row in table for cell in row if cell]


def _cells_of_text(text: str, instance: Instance) -> list[str]:
    """The stops of a single row, a single column, or one column of a table."""
    known = {folded(label) for label in instance.labels or ()}
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    enough = any if instance.extras.places else all
    if enough(folded(line) in known for line in lines):
        return lines
    separator = max("\t;,", key=text.count)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        table = [[cell.strip() for cell in row] for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"bad CSV: {error}") from None
    table = [row for row in table if not row[0].lower().startswith("sep=")]
    if column := _column_of_stops(table, known):
        return column
    cells = [cell for row in table for cell in row if cell]
    if enough(folded(cell) in known for cell in cells) or (separator in text and len(table) == 1):
        return cells
    return [word for cell in cells for word in ([cell] if folded(cell) in known else cell.split())]


def _column_of_stops(table: list[list[str]], known: set[str]) -> list[str] | None:
    """The column whose heading says that it lists the stops, or else the one that names them."""
    table = _without_skipped(table)
    columns = [list(column) for column in zip_longest(*table, fillvalue="")]
    for place, row in enumerate(table[: min(_MOST_TITLE_ROWS, len(table) - 1)]):
        header = [folded(cell) for cell in row]
        wanted = [name for name in _COLUMNS if name in header]
        if wanted and not known.issuperset(filter(None, header)):
            heading = "node" if "node" in wanted and not known else wanted[0]
            headed = columns[header.index(heading)][place + 1 :]
            # Beside the names, a column 'Stop' often only counts the stops: 1, 2, 3.
            is_a_count = headed == [str(number + 1) for number in range(len(headed))]
            if is_a_count and known.isdisjoint(headed):
                return _column_of_names(columns, known) or headed
            return headed
    return _column_of_names(columns, known)


def _column_of_names(columns: list[list[str]], known: set[str]) -> list[str] | None:
    """The column that names more stops than any other, from the first of them on."""
    counts = [len(known.intersection(map(folded, column))) for column in columns]
    most = max(counts, default=0)
    is_all_names = known.issuperset(folded(cell) for column in columns for cell in column if cell)
    if most < 2 or is_all_names:
        return None
    if counts.count(most) > 1:
        raise InputError("several of its columns name stops; give the route's the heading 'stop'")
    cells = [cell for cell in columns[counts.index(most)] if cell]
    return list(dropwhile(lambda cell: folded(cell) not in known, cells))


def _without_skipped(table: list[list[str]]) -> list[list[str]]:
    """Our own files end with the stops that the route leaves out."""
    if not table or table[0][0] != "step":
        return table
    marks = [k for k, heading in enumerate(table[0]) if heading in ("step", "status")]
    return [row for row in table if not any(row[k] == SKIPPED for k in marks if k < len(row))]
