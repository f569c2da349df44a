"""Read an instance from a file of any format. The content decides which, never the extension."""

import os
import sys
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from attrs import evolve

from cpsat_atsp.formats import npy
from cpsat_atsp.formats.assembly import Assembly
from cpsat_atsp.formats.options import ReadOptions, ignore_flags
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.readings import CostTable, cost_table
from cpsat_atsp.formats.roles.evidence import Table, weighed
from cpsat_atsp.formats.services.json_files import check_first_row, is_json, read_json
from cpsat_atsp.formats.tables import xlsx
from cpsat_atsp.formats.tables.sheet_kinds import states_rules
from cpsat_atsp.formats.tables.table import check_width, read_delimited, read_table
from cpsat_atsp.formats.text.delimited import split_rows
from cpsat_atsp.formats.text.frames import frame_as_csv
from cpsat_atsp.formats.text.literals import literal_rows, starts_a_literal
from cpsat_atsp.formats.text.sources import decode, read_bytes
from cpsat_atsp.formats.tsplib.problem_files import declared_nodes, read_tsplib
from cpsat_atsp.formats.tsplib.syntax import is_tsplib
from cpsat_atsp.formats.window_benchmarks import read_if_benchmark
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.problem.inputs.objects import is_frame
from cpsat_atsp.problem.instance import Instance
from cpsat_atsp.problem.limits import MAX_FILE_BYTES
from cpsat_atsp.problem.vocabulary.roles import RULES_OF_A_STOP, Role

PACKED = (".gz", ".bz2", ".xz")
EXTENSIONS: tuple[str, ...] = (
    ".atsp",
    ".tsp",
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".json",
    ".geojson",
    ".npy",
    ".xlsx",
    ".sop",
    ".tw",
    ".tsptw",
    ".pdtsp",
)
_SHARED_WITH_TIMES = (
    "encoding",
    "directed",
    "undirected",
    "missing",
    "transpose",
    "ignore",
    "columns",
    "matched",
)
_RULES_OF_STOPS = RULES_OF_A_STOP | {Role.PAIRS, Role.FIXED}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def name_of(path: Path) -> str:
    stem = (path.with_suffix("") if path.suffix.lower() in PACKED else path).stem
    return stem.encode(errors="replace").decode()


def read_file(path: Path, options: ReadOptions) -> Instance:
    return _read(_data_in(path, options), options, name_of(path), str(path), str(path))


def read_standard_input(options: ReadOptions) -> Instance:
    return read_stream(sys.stdin.buffer, options, None)


def read_stream(stream: IO[bytes], options: ReadOptions, name: str | None) -> Instance:
    source = name or "standard input"
    with blaming(source):
        data = read_bytes(stream, lambda head: _most_bytes(head, options))
    return _read(data, options, name, source, None)


def read_frame(frame: Any, options: ReadOptions) -> Instance:
    return _read(frame_as_csv(frame), options, "frame", "the frame", None)


def _data_in(path: Path, options: ReadOptions) -> bytes:
    with blaming(path), path.open("rb") as stream:
        return read_bytes(stream, lambda head: _most_bytes(head, options))


def _read(
    data: bytes, options: ReadOptions, name: str | None, source: str, path: str | None
) -> Instance:
    """`source` is what errors call the data, and `path` its file if it has one."""
    options = evolve(options, matched=set())
    with blaming(source):
        parsed = _parse(data, options)
    parsed.extras = evolve(parsed.extras, source=path)
    own_times = None
    if parsed.times_key and not options.revisit:
        own_times = partial(_times_in, data, _for_times(options, parsed.times_key))
    del data
    assembly = Assembly(parsed, options, source, own_times, _given_times(options))
    return assembly.instance(name or parsed.name or "stdin")


def _for_times(options: ReadOptions, key: str) -> ReadOptions:
    """The options that read the same file's travel times. They hold no table, to stay small."""
    columns = {heading: role for heading, role in options.columns.items() if role != Role.COST}
    tables: dict[str, Any] = dict.fromkeys(
        ["stops", "times", "windows", "precedences", "penalties"]
    )
    return evolve(options, key=key, columns=columns, **tables)


def _times_in(data: bytes, options: ReadOptions) -> CostTable:
    return cost_table(_parse(data, options), options, "the travel times")


def _given_times(options: ReadOptions) -> CostTable | None:
    """The table of `--times`. Its layout may be another, but its conventions are the costs'."""
    if options.times is None:
        return None
    shared = ReadOptions(**{name: getattr(options, name) for name in _SHARED_WITH_TIMES})
    if is_frame(options.times):
        name, source, data = "times", "times", frame_as_csv(options.times)
    elif isinstance(options.times, str | os.PathLike):
        path = Path(options.times)
        name, source, data = path.name, str(path), _data_in(path, shared)
    else:
        raise InputError(f"times takes a path or a frame, not {type(options.times).__name__}")
    with blaming(source):
        parsed = _parse(data, shared)
        parsed.extras = evolve(parsed.extras, source=source)
        _refuse_rules(parsed, shared)
        return cost_table(parsed, shared, name)


def _refuse_rules(times: Parsed, options: ReadOptions) -> None:
    """Rules beside the travel times would be dropped."""
    fields = weighed(times.fields, options, Table.COSTS)
    names = [each.name for each in fields if each.role in _RULES_OF_STOPS and any(each.cells)]
    names += [sheet.title for sheet in times.sheets if states_rules(sheet.rows)]
    if names or (times.rules and times.rules.stated):
        raise InputError(
            "--times takes travel times alone; state its rules with --windows or beside the costs"
            + f"\n  to go on without, add {ignore_flags(names)}" * bool(names)
        )
    others = [each.name for each in fields if each.role is None]
    if others := others + [sheet.title for sheet in times.sheets]:
        times.notes.append(f"left out: {', '.join(map(quoted, others))}")


def _parse(data: bytes, options: ReadOptions) -> Parsed:
    if data.startswith(npy.MAGIC):
        return npy.read_npy(data)
    if data.startswith(xlsx.MAGIC):
        return xlsx.read_xlsx(data, options)
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old or a locked Excel file; save it as .xlsx or CSV")
    notes: list[str] = []
    text = decode(data, options.encoding, notes)
    if is_json(text):
        parsed = read_json(text, options)
    elif is_tsplib(text):
        return read_tsplib(text, options)
    elif pasted := literal_rows(text):
        parsed = read_table(pasted, options)
    else:
        parsed = read_if_benchmark(text) or read_delimited(text, options)
    if parsed.labels:  # only names can suffer from a wrong guess at the encoding
        parsed.notes[:0] = notes
    return parsed


def _most_bytes(head: bytes, options: ReadOptions) -> int:
    """How large a file that starts like this can be. Raises if it has too many nodes."""
    if head.startswith(npy.MAGIC):
        return npy.declared_bytes(head) + len(head)
    if head.startswith((xlsx.MAGIC, _OLD_EXCEL)):
        return MAX_FILE_BYTES
    text = decode(head, options.encoding, [], whole=False)
    if is_json(text):
        check_first_row(text)
    elif is_tsplib(text):
        if n := declared_nodes(text):
            return min(MAX_FILE_BYTES, 64 * n * n + 16 * len(head))
    elif starts_a_literal(text):
        pass  # it may all be on one line
    elif rows := list(islice(split_rows(text)[0], 3)):
        check_width(rows)
    else:
        raise InputError("the file is too large to have nothing in its first megabyte")
    return MAX_FILE_BYTES
