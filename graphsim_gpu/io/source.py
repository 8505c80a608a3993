"""A file's bytes: unpacked, decoded, and split into numbered lines. All readers start here."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..core.errors import InputError, file_error
from ..runtime import memory

_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip", ".tgz", ".tar")
_CHUNK = 2**24
_PARSING_GROWTH = 4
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
_LINE = re.compile(rb"([^\r\n]*)(\r{0,2}\n|\r|\Z)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class ReadOptions:
    directed: bool | None = None
    weight: Any = "weight"
    node_label: Any = None
    edge_label: Any = None
    source: Any = None
    target: Any = None

    def direction(self, declared: bool | None) -> bool:
        return bool(declared if self.directed is None else self.directed)

    def refuse_all_but(self, usable: tuple[str, ...], format: str) -> None:
        """An option that names a column or attribute must not be ignored in silence."""
        for option in ("weight", "node_label", "edge_label", "source", "target"):
            own_name = "label" if format in ("gspan", "tu") and option.endswith("label") else None
            name = getattr(self, option)
            if option not in usable and name not in (None, own_name, getattr(ReadOptions, option)):
                raise InputError(f"{option} is {name!r}, but the {format} format has no such field")


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    start: int
    """Its offset in the decoded bytes."""
    stop: int
    """The next line's offset."""


def shortened(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def drain(stream: Any, label: str) -> bytes:
    """All of a stream whose size is unknown, stopping early if it outgrows memory."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        size += len(chunk)
        memory.require_memory(
            _PARSING_GROWTH * size, f"{label}, as far as unpacked,", "split the file"
        )
    return b"".join(chunks)


def is_clutter(name: str) -> bool:
    """Files that archivers and authors put beside the data."""
    base = name.rpartition("/")[2].lower()
    return "__MACOSX" in name or not base or base.startswith((".", "readme", "license"))


class Source:
    def __init__(self, label: str, data: bytes) -> None:
        self.label, self.name, self.data = label, os.path.basename(label), data
        for _ in range(3):
            try:
                if not self._unpack():
                    break
            except InputError:
                raise
            except UNPACKING_ERRORS as error:
                raise self.error(f"the compressed data is cut short or damaged ({error})") from None

    @classmethod
    def open(cls, path: Any) -> "Source":
        label = os.fsdecode(path)
        if re.match(r"[a-z][a-z0-9+]+://", label):
            raise InputError(f"{label} is a network address; download it and give the file's path")
        try:
            file = Path(label).expanduser()
            needed = _PARSING_GROWTH * file.stat().st_size
            memory.require_memory(needed, f"reading {label}", "split the file")
            with file.open("rb") as stream:
                data = stream.read() if file.is_file() else drain(stream, label)
        except OSError as error:
            raise file_error(label, error) from None
        return cls(label, data)

    def _unpack(self) -> bool:
        packed = io.BytesIO(self.data)
        stream: Any
        if self.data.startswith(b"\x1f\x8b"):
            stream = gzip.GzipFile(fileobj=packed)
        elif re.match(rb"BZh\d(1AY&SY|\x17rE8P)", self.data):
            stream = bz2.BZ2File(packed)
        elif self.data.startswith(b"\xfd7zXZ\0"):
            stream = lzma.LZMAFile(packed)  # noqa: SIM115
        elif self.data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(packed)
            members = [name for name in archive.namelist() if not is_clutter(name)]
            if len(members) != 1:
                return False
            stream, self.name = archive.open(members[0]), os.path.basename(members[0])
        else:
            return False
        self.data = drain(stream, self.label)
        return True

    @property
    def stem_and_suffix(self) -> tuple[str, str]:
        stem, suffix = os.path.splitext(self.name)
        while suffix.lower() in _PACKED_SUFFIXES:
            stem, suffix = os.path.splitext(stem)
        return stem, suffix.lower()

    def names_for(self, count: int) -> list[str]:
        """For the graphs in this file."""
        stem = self.stem_and_suffix[0]
        return [stem] if count == 1 else [f"{stem}:{at}" for at in range(count)]

    def _encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        head = self.data[:512]
        if head.count(0) > len(head) / 4:
            return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        declared = re.match(
            rb"<\?xml[^>]*encoding=.(iso-8859-[0-9]+|windows-125[0-8]|shift_jis|euc-..|gbk|big5)",
            head,
            re.IGNORECASE,
        )
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name if declared else "utf-8"
        return "utf-8"

    @cached_property
    def utf8(self) -> bytes:
        data, encoding = self.data, self._encoding()
        if encoding != "utf-8" or not data.isascii():
            try:
                text = data.decode(encoding)
            except UnicodeDecodeError as error:
                if encoding != "utf-8" or not data.decode(errors="ignore").isascii():
                    raise self.error(
                        f"byte {error.start:,} is not valid {encoding}; the file is cut short, "
                        "or mixes encodings. Save it as UTF-8"
                    ) from None
                try:
                    text = data.decode("cp1252")
                except UnicodeDecodeError:
                    raise self.error("it is not text in UTF-8, UTF-16 or Windows-1252") from None
                self.note("not UTF-8, so read as Windows-1252")
            data = text.lstrip("\ufeff").encode()
        if b"\0" in data:
            raise self.error("it holds binary data, in no format that we read")
        return data[:-1] if data.endswith(b"\x1a") else data

    def lines(self, start: int = 0, number: int = 1) -> Iterator[Line]:
        """One at a time, for looking at the head of a file."""
        data = self.utf8
        while start < len(data) and (match := _LINE.match(data, start)):
            yield Line(number, match[1].decode(), start, match.end())
            start, number = match.end(), number + 1

    def all_lines(self, start: int = 0) -> list[str]:
        text = self.utf8[start:].decode()
        lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return lines if lines[-1] else lines[:-1]

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.label}{'' if line is None else f', line {line}'}: {message}")

    def note(self, message: str) -> None:
        logging.getLogger("graphsim_gpu").info("%s: %s", self.label, message)
