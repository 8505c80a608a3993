"""A file's bytes: unpacked, decoded, and split into numbered lines. All readers start here."""

import bz2
import gzip
import io
import lzma
import mmap
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from ..core.caching import cached_property
from ..core.errors import InputError, file_error, reporting_damage
from ..core.types import FilePath
from ..runtime.files import map_into_memory
from ..runtime.memory import require_memory
from ..runtime.progress import portion
from .clutter import is_clutter
from .text.encodings import to_utf8

ZIP_MAGIC = b"PK\x03\x04"
NUMPY_MAGIC = b"\x93NUMPY"
PARQUET_MAGIC = b"PAR1"
ARROW_MAGIC = b"ARROW1\0\0"
UNPACKING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
"""The standard library may raise these on a damaged archive."""

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".tgz", ".tar")
_MAX_PACKINGS = 3
_CHUNK_BYTES = 2**24
_PARSING_GROWTH = 4
"""Parsing takes at least this many times a file's size in memory."""
_LINE = re.compile(rb"([^\r\n]*)(\r{0,2}\n|\r|\Z)")


class Line(NamedTuple):
    """A line without its end. `start` is its offset in `Source.utf8`, and `stop` the next one's."""

    number: int
    text: str
    start: int
    stop: int


class Mapped(NamedTuple):
    """A file's memory, and its full path."""

    data: mmap.mmap
    path: str


def is_stored(path: FilePath) -> bool:
    """Tell whether it is an Arrow file. A pipe is left untouched, and so is none."""
    file = os.path.expanduser(path)
    with suppress(OSError, ValueError):
        if os.path.isfile(file):
            with open(file, "rb") as stream:
                return stream.read(len(ARROW_MAGIC)) == ARROW_MAGIC
    return False


def read_all(stream: IO[bytes] | io.BufferedIOBase, label: str) -> bytes:
    """Read all of a stream whose size is unknown, and refuse it as soon as it outgrows memory."""
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        require_memory(_PARSING_GROWTH * size, f"{label}, as far as unpacked,", "split the file")
    return b"".join(chunks)


class Source:
    """One file, whole and in memory.

    Attributes:
        label: What messages call it.
        name: Its own name, or that of the only member of its zip archive.
        data: Its bytes, unpacked but not decoded.
        mapped: An Arrow file, which is not read. `data` then holds only its magic number.
        encoding: The one that the caller named, if any.
        n_empty_columns: How many columns of a workbook's sheet lie to the left of its text.
    """

    n_empty_columns = 0

    def __init__(
        self, label: str, data: bytes, encoding: str | None = None, mapped: Mapped | None = None
    ) -> None:
        self.label = label
        self.name = os.path.basename(label)
        self.data = data
        self.encoding = encoding
        self.mapped = mapped
        with reporting_damage(f"{label}: the compressed data", *UNPACKING_ERRORS):
            for _ in range(_MAX_PACKINGS):
                if (stream := self._unpacking_stream()) is None:
                    break
                self.data = read_all(stream, label)

    @classmethod
    def open(cls, path: FilePath, encoding: str | None = None) -> "Source":
        label = os.fsdecode(path)
        if re.match(r"[a-z][a-z0-9+]+://", label):
            raise InputError(f"{label} is a network address; download it and give the file's path")
        try:
            file = Path(label).expanduser()
            if is_stored(file):
                with file.open("rb") as stream:
                    mapped = Mapped(map_into_memory(stream), str(file.resolve()))
                return cls(label, ARROW_MAGIC, mapped=mapped)
            needed = _PARSING_GROWTH * file.stat().st_size
            require_memory(needed, f"reading {label}", "split the file")
            with file.open("rb") as stream, portion(0.2):
                # A pipe does not tell its size.
                data = stream.read() if file.is_file() else read_all(stream, label)
        except OSError as error:
            raise file_error(label, error) from None
        return cls(label, data, encoding)

    def _unpacking_stream(self) -> IO[bytes] | io.BufferedIOBase | None:
        """Return a stream of the unpacked data, or `None` if it is not one compressed file."""
        packed = io.BytesIO(self.data)
        if self.data.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=packed)
        if re.match(rb"BZh\d(1AY&SY|\x17rE8P)", self.data):
            return bz2.BZ2File(packed)
        if self.data.startswith(b"\xfd7zXZ\0"):
            return lzma.LZMAFile(packed)
        if self.data.startswith(ZIP_MAGIC):
            archive = zipfile.ZipFile(packed)
            members = [name for name in archive.namelist() if not is_clutter(name)]
            if len(members) == 1 and not members[0].endswith(".npy"):  # That is an .npz file.
                self.name = os.path.basename(members[0])
                return archive.open(members[0])
        return None

    @property
    def buffer(self) -> bytes | mmap.mmap:
        """Return the whole file, whether it was read or mapped."""
        return self.data if self.mapped is None else self.mapped.data

    @property
    def is_tar(self) -> bool:
        return self.data[257:262] == b"ustar"

    @cached_property
    def _split_name(self) -> tuple[str, str]:
        stem, suffix = os.path.splitext(self.name)
        while suffix.lower() in PACKED_SUFFIXES:
            stem, suffix = os.path.splitext(stem)
        return stem, suffix.lower()

    @property
    def suffix(self) -> str:
        """Return the suffix in lower case, and before any packing: `.csv` for `Edges.CSV.gz`."""
        _, suffix = self._split_name
        return suffix

    @property
    def stem(self) -> str:
        stem, _ = self._split_name
        return stem

    def graph_names(self, count: int) -> list[str]:
        """Return names for the graphs in this file, for when they have none of their own."""
        stem = self.stem
        return [stem] if count == 1 else [f"{stem}:{number}" for number in range(count)]

    @cached_property
    def utf8(self) -> bytes:
        """Return the file's text as UTF-8 bytes, which is what Arrow and expat parse."""
        try:
            return to_utf8(self.data, self.encoding)
        except InputError as error:
            raise self.error(str(error)) from None

    def lines(self, offset: int = 0) -> Iterator[Line]:
        """Yield the lines one at a time, numbered from the one at `offset`."""
        for number, match in enumerate(_LINE.finditer(self.utf8, offset), 1):
            start, stop = match.span()
            if start < stop:
                yield Line(number, match[1].decode(), start, stop)

    def all_lines(self, start: int = 0) -> list[str]:
        """Return the texts of all lines from the offset `start` on, far faster than `lines`."""
        text = self.utf8[start:].decode()
        lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return lines if lines[-1] else lines[:-1]

    def error(self, message: str, line: int | None = None) -> InputError:
        """Make an error about this file, for the caller to raise."""
        where = self.label if line is None else f"{self.label}, line {line}"
        return InputError(f"{where}: {message}")
