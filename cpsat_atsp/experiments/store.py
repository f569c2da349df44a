"""The results file: one JSON object a line. docs/results-file.md describes it."""

import json
import math
import os
import stat
from contextlib import ExitStack, suppress
from pathlib import Path
from types import GenericAlias, NoneType, UnionType
from typing import Any, get_args, get_origin

from attrs import NOTHING, fields, frozen

from cpsat_atsp.experiments.locks import sole_writer
from cpsat_atsp.problem.errors import InputError, blaming, quoted
from cpsat_atsp.runs.result import STATUSES, Result, result_from

FORMAT = "cpsat-atsp-results"
VERSION = 1
_OPENING = json.dumps({"format": FORMAT}).encode()[:-1]


class SaveError(Exception):
    """A result couldn't be saved. Those before it are safe."""


@frozen
class Contents:
    results: list[Result]
    whole_bytes: int  # up to the end of the last whole record
    torn_line: int | None


def read_results(path: str | os.PathLike[str]) -> list[Result]:
    """Every run in a results file, in the order saved. A torn last line is passed over."""
    return read_contents(Path(path)).results


def read_contents(path: Path) -> Contents:
    with blaming(path):
        return _parse(path.read_bytes())


def _parse(data: bytes) -> Contents:
    results: list[Result] = []
    whole = 0
    lines = data.splitlines(keepends=True)
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                # A crash of the machine can leave zeros where the last write should be.
                start = line.rstrip(b"\0\r\n")[: len(_OPENING)]
                is_ours = bool(results) or (bool(start) and _OPENING.startswith(start))
                is_last = not b"".join(lines[number:]).strip()
                if is_ours and is_last and start[:1] in (b"{", b""):
                    return Contents(results, whole, number)
                cause = "is damaged; repair or delete that line" if is_ours else _NOT_OURS
                raise InputError(f"line {number} {cause}") from None
            results.append(_result(record, number))
        whole += len(line)
    return Contents(results, whole, None)


_NOT_OURS = "isn't a cpsat-atsp result, so this is no results file; it was left as it is"


def _result(record: Any, number: int) -> Result:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"line {number} {_NOT_OURS}")
    version = record.get("format_version")
    if version != VERSION:
        raise InputError(
            f"line {number} has format version {version!r}, and this release reads version "
            f"{VERSION}; upgrade cpsat-atsp to read newer files. The file was left as it is"
        )
    for field in fields(Result):
        if field.name not in record and field.default is NOTHING:
            raise InputError(f"line {number} lacks the key {field.name!r}")
        if field.name in record and not _fits(record[field.name], field.type):
            raise InputError(f"line {number}: {quoted(record[field.name])} is no {field.name}")
    if record["seconds" if "seconds" in record else "time_limit"] < 0 or record["time_limit"] <= 0:
        raise InputError(f"line {number}: a time is negative")
    if record["status"] in ("optimal", "feasible") and record.get("objective") is None:
        raise InputError(f"line {number}: a run that is {record['status']} needs an objective")
    return result_from(record)


def _fits(value: Any, kind: Any) -> bool:
    if isinstance(kind, UnionType):
        return any(_fits(value, each) for each in get_args(kind))
    if isinstance(kind, GenericAlias):
        items = value.values() if isinstance(value, dict) else value
        container: Any = get_origin(kind)
        return isinstance(value, container) and all(_fits(v, get_args(kind)[-1]) for v in items)
    if kind is float:
        return type(value) in (int, float) and abs(value) < math.inf
    is_plain = kind in (int, str, bool, NoneType)
    return type(value) is kind if is_plain else kind is Any or value in STATUSES


def as_line(result: Result) -> bytes:
    record = {"format": FORMAT, "format_version": VERSION, **result.to_dict(full=True)}
    return json.dumps(record, allow_nan=False).encode() + b"\n"


class Store:
    """A results file, open for appending and locked against other writers."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with blaming(path):
            is_new = not path.exists()
            if not is_new and not stat.S_ISREG(path.stat().st_mode):
                raise InputError("results need a regular file")
            with ExitStack() as held:
                self._file = held.enter_context(path.open("a+b", buffering=0))
                held.enter_context(sole_writer(path, self._file.fileno()))
                self._file.seek(0)
                data = self._file.readall()
                self.contents = _parse(data)
                self._held = held.pop_all()
        self._size, self._end = self.contents.whole_bytes, len(data)
        self._unterminated = data[: self._size][-1:] not in (b"", b"\n")
        if is_new:
            _sync_folder(path.parent)

    def append(self, result: Result) -> None:
        line = b"\n" * self._unterminated + as_line(result)
        try:
            # A lock may hold on one machine only, and another's lines must not be cut off.
            if os.fstat(self._file.fileno()).st_size != self._end:
                raise SaveError(
                    f"{self.path}: something else has written to it. The runs saved so far are "
                    "safe; when that has ended, the same command goes on from there"
                )
            if self._end > self._size:
                self._file.truncate(self._size)  # drops a torn line
            unwritten = memoryview(line)
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._size)
                self._end = self._size
            raise SaveError(
                f"{self.path}: {error.strerror}. The runs saved so far are safe; make room, "
                "and the same command goes on from there"
            ) from None
        self._size = self._end = self._size + len(line)
        self._unterminated = False

    def close(self) -> None:
        self._held.close()


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # not every system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
