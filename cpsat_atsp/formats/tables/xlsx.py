"""Which sheet of an Excel workbook holds the costs, a list or a route."""

from itertools import islice

from cpsat_atsp.formats.options import ReadOptions, flag, ignore_flags
from cpsat_atsp.formats.parsed import Parsed, Sheet
from cpsat_atsp.formats.tables import sheet_kinds
from cpsat_atsp.formats.tables.table import read_table
from cpsat_atsp.formats.tables.workbook import Workbook, opened
from cpsat_atsp.formats.text.delimited import Row
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.labels import folded
from cpsat_atsp.problem.limits import MAX_NODES
from cpsat_atsp.problem.measures.units import DAYS, Unit, is_known, unit_of

MAGIC = b"PK\x03\x04"
_MOST_LISTED_ROWS = 10 * MAX_NODES


def read_xlsx(data: bytes, options: ReadOptions) -> Parsed:
    with opened(data) as book:
        heads = _heads(book, options)
        title = _sheet_of_costs(book.titles, heads, options)
        with blaming(f"sheet {quoted(title)}"):
            parsed = read_table(book.rows(title), options)
        parsed.sheets = [
            _other_sheet(book, other, head) for other, head in heads.items() if other != title
        ]
    if parsed.sheets:
        parsed.description += f", from the sheet {quoted(title)}"
    parsed.unit = _unit_of_costs(parsed, _unit_in(title))
    return parsed


def _unit_of_costs(parsed: Parsed, of_sheet: Unit | None) -> Unit | None:
    """The unit in the sheet's name counts where the table states none, or only a vague one."""
    own = parsed.unit
    if of_sheet is None or (parsed.has_costs_of_points and of_sheet.dimension != "length"):
        return own
    is_vague = own is None or (not is_known(own) and own.dimension == of_sheet.dimension)
    return of_sheet if is_vague else own


def _unit_in(title: str) -> Unit | None:
    """The unit in a sheet's name, as in 'Changeover (min)'. 'Day' is only a name."""
    unit = unit_of(title, is_title=True)
    return unit if unit and is_known(unit) and (unit != DAYS or "(" in title) else None


def _other_sheet(book: Workbook, title: str, head: list[Row]) -> Sheet:
    if not (sheet_kinds.has_a_row_for_each_stop(head) or sheet_kinds.states_rules(head)):
        is_about_pairs = all(row.width == 2 for row in head)
        if not is_about_pairs:
            return Sheet(title, [])
    try:
        return Sheet(title, list(islice(book.rows(title), _MOST_LISTED_ROWS)))
    except InputError as error:
        return Sheet(title, head, str(error))


def list_rows(data: bytes, keyword: str, options: ReadOptions, notes: list[str]) -> list[Row]:
    """The rows of the only sheet, or of the only one that can be the table for `keyword`."""
    with opened(data) as book:
        heads = _heads(book, options)
        tables = [title for title in heads if sheet_kinds.has_a_row_for_each_stop(heads[title])]
        ruled = [title for title in heads if sheet_kinds.states_rules(heads[title])]
        chosen = (tables if keyword == "stops" else ruled) or tables or list(heads)
        if len(chosen) > 1:
            raise InputError(
                f"it has the sheets {', '.join(map(quoted, chosen))}\n"
                f"  to read the first, add {ignore_flags(chosen[1:])}"
            )
        if others := [title for title in heads if title not in chosen]:
            notes.append(
                f"only the sheet {quoted(chosen[0])} is read, not {', '.join(map(quoted, others))}"
            )
        return list(book.rows(chosen[0])) if chosen else []


def route_rows(data: bytes, title: str) -> list[Row]:
    """The rows of the sheet with this title, or else of the first that may list stops."""
    with opened(data) as book:
        heads = _heads(book, ReadOptions())
        titled = [own for own in heads if folded(own) == folded(title)]
        lists = [own for own, rows in heads.items() if sheet_kinds.may_list_stops(rows)]
        chosen = titled or lists or list(heads)
        if not chosen:
            return []
        return list(islice(book.rows(chosen[0]), _MOST_LISTED_ROWS))


def _heads(book: Workbook, options: ReadOptions) -> dict[str, list[Row]]:
    """The first rows of each sheet that holds anything and isn't ignored."""
    titles = [title for title in book.titles if not options.ignores(title)]
    return {title: rows for title in titles if (rows := book.first_rows(title))}


def _sheet_of_costs(titles: list[str], heads: dict[str, list[Row]], options: ReadOptions) -> str:
    """The one that `--sheet` names, or else the only matrix or list of arcs, or else of points."""
    if options.sheet is not None:
        return _sheet_called(str(options.sheet), titles)
    if len(heads) < 2:
        return next(iter(heads), titles[0])
    numeric = [title for title, rows in heads.items() if sheet_kinds.may_hold_costs(rows)]
    by_stop = [title for title, rows in heads.items() if sheet_kinds.has_a_row_for_each_stop(rows)]
    of_points = [title for title in by_stop if sheet_kinds.has_points(heads[title])]
    chosen = (
        [title for title in numeric if title not in by_stop] or of_points or numeric or list(heads)
    )
    if len(chosen) > 1:
        raise InputError(
            f"it has the sheets {', '.join(map(quoted, chosen))}; choose with --sheet\n"
            f"  to take the costs from the first, add {flag('--sheet', chosen[0])}"
        )
    return chosen[0]


def _sheet_called(wanted: str, titles: list[str]) -> str:
    """By its title, its number, or its title in another case."""
    numbered = {str(number): title for number, title in enumerate(titles, 1)}
    alike = {folded(title): title for title in titles}
    if wanted in titles:
        return wanted
    if title := numbered.get(wanted) or alike.get(folded(wanted)):
        return title
    raise InputError(f"there is no sheet {quoted(wanted)}, only {', '.join(map(quoted, titles))}")
