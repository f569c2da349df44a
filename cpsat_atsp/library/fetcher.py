"""Download TSPLIB. This is the only module that touches the network."""

import gzip
import io
import time
from collections.abc import Callable, Sequence
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import urlopen

from attrs import define, field

from cpsat_atsp.formats.drafts import replacing
from cpsat_atsp.formats.instance_files import read_stream
from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.library.catalogue import Entry
from cpsat_atsp.problem.errors import InputError, blaming, quoted

ADDRESSES = (
    "http://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/{kind}/{name}.{kind}.gz",
    "https://raw.githubusercontent.com/rhgrant10/tsplib95/"
    "57e73472ac2bdf64562b0c1cafa058395591da0a/archives/problems/{kind}/{name}.{kind}",
)
_MOST_BYTES = 20_000_000  # many times the largest file
_TIME_OUTS_PER_FILE = 10

OnBytes = Callable[[int, int | None], None]


class DownloadError(Exception):
    """No address gave the right file."""


def addresses_under(url: str) -> list[str]:
    """`url` is a folder, or a pattern with `{name}` in it."""
    if urlsplit(url).scheme not in ("http", "https", "file"):
        raise InputError(f"--from needs an http, https or file address, not {quoted(url)}")
    folder = url.rstrip("/")
    return [url] if "{name}" in url else [f"{folder}/{{name}}.{{kind}}{end}" for end in (".gz", "")]


def is_intact(entry: Entry, data: bytes) -> bool:
    try:
        return read_stream(io.BytesIO(data), ReadOptions(), entry.name).checksum == entry.checksum
    except InputError:
        return False


@define
class Fetcher:
    folder: Path
    addresses: Sequence[str]
    timeout: float
    _unreachable: dict[str, str] = field(factory=dict, init=False)  # waited for once, not per file

    def fetch(self, entry: Entry, on_bytes: OnBytes) -> bool:
        """False if the file was there already."""
        path = self.folder / f"{entry.name}.{entry.kind}"
        with blaming(path):
            if path.is_file() and is_intact(entry, path.read_bytes()):
                return False
            self.folder.mkdir(parents=True, exist_ok=True)
        data = self._first_intact(entry, on_bytes)
        with replacing(path) as draft:
            draft.write_bytes(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
        return True

    def _first_intact(self, entry: Entry, on_bytes: OnBytes) -> bytes:
        causes = []
        for address in self.addresses:
            url = address.replace("{name}", entry.name).replace("{kind}", entry.kind)
            cause = self._unreachable.get(address)
            try:
                if cause is None and is_intact(entry, data := self._download(url, on_bytes)):
                    return data
            except HTTPError as error:
                cause = f"HTTP {error.code} {error.reason}"
            except (OSError, HTTPException, ValueError) as error:
                reason = getattr(error, "reason", error)
                cause = str(reason)
                if isinstance(reason, TimeoutError):
                    self._unreachable[address] = cause
            causes.append(f"{url}: {cause or 'its costs do not match the checksum'}")
        raise DownloadError(f"{entry.name} couldn't be fetched\n  " + "\n  ".join(causes))

    def _download(self, url: str, on_bytes: OnBytes) -> bytes:
        give_up = time.monotonic() + _TIME_OUTS_PER_FILE * self.timeout
        data = bytearray()
        with urlopen(url, timeout=self.timeout) as response:
            length = response.headers.get("Content-Length", "")
            total = int(length) if length.isdecimal() else None
            while chunk := response.read1(1 << 16):
                data += chunk
                on_bytes(len(data), total)
                if len(data) > _MOST_BYTES:
                    raise ValueError("it is far too large")
                if time.monotonic() > give_up:
                    raise TimeoutError("timed out: it arrives too slowly")
        if total is not None and len(data) < total:
            raise ValueError(f"the download ended after {len(data):,} of {total:,} bytes")
        return bytes(data)
