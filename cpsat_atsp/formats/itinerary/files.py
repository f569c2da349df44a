"""Write a route to the kind of file that its name asks for."""

from pathlib import Path

from cpsat_atsp.formats.drafts import check_writable, replacing
from cpsat_atsp.formats.itinerary.geojson import geojson_text
from cpsat_atsp.formats.itinerary.rows import Itinerary, Record, ResultDict
from cpsat_atsp.formats.itinerary.times import is_by_the_clock, span_text, times_in
from cpsat_atsp.formats.text.escaping import csv_text, one_line
from cpsat_atsp.problem.errors import InputError, require_extra
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.stop_lists import lack_of_points

# Whoever gives one of these expects a spreadsheet, and not a TSPLIB tour.
_OTHER_SPREADSHEETS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")


def check_tour_file(path: Path, instance: Instance) -> None:
    """Refuse, before the work, a file that couldn't be written after it."""
    check_writable(path)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        require_extra("openpyxl", "xlsx", f"writing {path}")
    elif ending in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: for a spreadsheet, the name must end in .xlsx or .csv")
    elif ending == ".geojson" and instance.extras.points is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and {lack_of_points(instance)}")


def write_tour(path: Path, instance: Instance, result: ResultDict, itinerary: Itinerary) -> None:
    ending = path.suffix.lower()
    if ending == ".xlsx":
        from cpsat_atsp.formats.itinerary.workbook import workbook_bytes

        data = workbook_bytes(result, itinerary)
    elif ending == ".csv":
        text = csv_text(_records_for_csv(itinerary))
        # Without the mark, spreadsheets garble names that aren't ASCII.
        data = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    elif ending == ".geojson":
        data = geojson_text(instance, result, itinerary).encode()
    else:
        data = _as_tsplib(instance, result).encode()
    with replacing(path) as draft:
        draft.write_bytes(data)


def _records_for_csv(itinerary: Itinerary) -> list[Record]:
    """Beside clock times, lateness is written like the waiting."""
    records = itinerary.records()
    if is_by_the_clock(itinerary) and itinerary.time_unit and "lateness" in itinerary.visits[0]:
        for record, delay in zip(records, times_in(itinerary, "lateness"), strict=False):
            record["lateness"] = span_text(delay)
    return records


def _as_tsplib(instance: Instance, result: ResultDict) -> str:
    kind = "Open route" if result["open"] else "Tour"
    cost = (
        "with a forbidden arc"
        if result["travel_cost"] is None
        else f"of cost {result['travel_cost']}"
    )
    header = [
        f"NAME: {one_line(instance.name)}.tour",
        f"COMMENT: {kind} {cost}",
        "TYPE: TOUR",
        f"DIMENSION: {instance.n}",
        "TOUR_SECTION",
    ]
    return "\n".join([*header, *map(str, result["tour"]), "-1", "EOF", ""])
