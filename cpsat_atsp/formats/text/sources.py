"""A file's bytes, unpacked and within the size limit, and its text."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from typing import IO, Any

from cpsat_atsp.problem.errors import InputError
from cpsat_atsp.problem.limits import MAX_FILE_BYTES, MAX_NODES

_HEAD_BYTES = 1 << 20
_CHUNK_BYTES = 1 << 22
# Real costs pack to a fifth or so. What unpacks further than both of these is no matrix.
_ALWAYS_UNPACKED, _MOST_PACKING = 1 << 28, 100
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(stream: IO[bytes], check_head: Callable[[bytes], int]) -> bytes:
    """`check_head` sees the start of a large file first, and says how many bytes it may have."""
    if not stream.seekable():
        stream = _buffered(stream, check_head)
    size = stream.seek(0, io.SEEK_END)
    _check_size(size, MAX_FILE_BYTES, "is")
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    unpack = _unpacker(head)
    if unpack is None:
        if size > len(head):
            _check_size(size, check_head(head), "is")
        return head + stream.read()
    try:
        stream.seek(0)
        unpacked = unpack(stream)
        head = unpacked.read(_HEAD_BYTES)
        if len(head) < _HEAD_BYTES:
            return head
        most, seen = min(check_head(head), unpacking_limit(size)), len(head)
        while chunk := unpacked.read(_CHUNK_BYTES):  # measured before any of it is kept
            seen += len(chunk)
            _check_size(seen, most, "unpacks to")
        unpacked.seek(0)
        return unpacked.read()
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the compressed file is damaged: {error}") from None


def unpacking_limit(packed_bytes: int) -> int:
    return min(MAX_FILE_BYTES, max(_ALWAYS_UNPACKED, _MOST_PACKING * packed_bytes))


def _unpacker(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((unpack for mark, unpack in _UNPACKERS.items() if head.startswith(mark)), None)


def _buffered(pipe: IO[bytes], check_head: Callable[[bytes], int]) -> IO[bytes]:
    buffer = io.BytesIO()
    buffer.write(head := pipe.read(_HEAD_BYTES))
    unchecked = len(head) < _HEAD_BYTES or _unpacker(head)
    most = MAX_FILE_BYTES if unchecked else check_head(head)
    while chunk := pipe.read(_CHUNK_BYTES):
        buffer.write(chunk)
        _check_size(buffer.tell(), most, "is")
    return buffer


def _check_size(size: int, most: int, verb: str) -> None:
    if size > most:
        raise InputError(
            f"the file {verb} more than {most / 1e6:,.0f} MB, which is too large for the matrix "
            f"that it starts with or past the limit of {MAX_NODES:,} nodes"
        )


def decode(data: bytes, encoding: str | None, notes: list[str], *, whole: bool = True) -> str:
    """Text whose lines end in a bare newline. Unless it is `whole`, its end may be cut."""
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8", "strict" if whole else "ignore")
    except UnicodeError as error:
        if encoding:
            place = f"byte {error.start + 1}: " if isinstance(error, UnicodeDecodeError) else ""
            raise InputError(f"{place}not valid {encoding}; name the right --encoding") from None
        text = data.decode("utf-8", "replace")
        faults = text.count("\ufffd")
        if len(data) - len(text) > faults:  # most of what isn't ASCII is good UTF-8
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            notes.append(f"line {line} has a byte that isn't UTF-8, which is shown as \ufffd")
        else:
            text = data.decode("cp1252", "replace")
            notes.append("not UTF-8, so read as Windows-1252; if names look wrong, use --encoding")
    if "\0" in text:
        raise InputError("this is a binary file of a kind that can't be read; save it as CSV")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    for text, padding, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 2 * padding.count(0) > len(padding) and 10 * text.count(0) <= len(text):
            return encoding
    return None
