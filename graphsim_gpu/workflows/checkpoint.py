"""Streaming a matrix to disk, so that the same call resumes after a kill or a full disk.

Finished tiles are appended to `NAME.partial`, which is no `.npy` file and cannot pass for one:

    the line "graphsim-gpu tiles"
    a line of JSON: version, fingerprint of inputs and options, and both axes' chunk_ranges
    records: tile row, tile column, CRC-32 (three little-endian uint32), then the float64 values

A torn or damaged record ends the log. `NAME` appears, by a rename, only when it is whole.
"""

import hashlib
import io
import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.devices import to_host
from ..core.errors import FileError, GraphsimError, InputError, file_error
from ..core.segments import chunk_ranges
from ..graph.graphset import content_digest
from ..runtime.files import require_writable
from .tiling import Tile, Tiling

_MAGIC, _VERSION = b"graphsim-gpu tiles\n", 1
_RECORD = struct.Struct("<III")


def _fingerprint(tiling: Tiling) -> str:
    def plain(value: Any) -> Any:
        """So that 0 and 0.0, or an array and a list, are one option."""
        if isinstance(value, np.generic) or getattr(value, "ndim", 0) in (1, 2):
            value = to_host(value).tolist()
        return int(value) if isinstance(value, float) and value.is_integer() else value

    options = sorted((name, plain(value)) for name, value in tiling.options.items())
    hasher = hashlib.sha256(
        ascii((tiling.measure.name, options, tiling.shape, tiling.square)).encode()
    )
    for graph in tiling.graphs:
        hasher.update(content_digest(graph))
    for axis in (tiling.rows, tiling.columns):
        hasher.update(axis.kind_of.astype("<i8").tobytes())
    return hasher.hexdigest()


def _checksum(tile: Tile, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(b"%d,%d" % tile))


class _Log:
    def __init__(self, stream: IO[bytes], path: Path, tiling: Tiling) -> None:
        self._stream, self._tiling = stream, tiling
        self.offsets: dict[Tile, int] = {}
        fingerprint = _fingerprint(tiling)
        stream.seek(0)
        magic, line = stream.read(len(_MAGIC)), stream.readline()
        if _MAGIC.startswith(magic) and not line.endswith(b"\n"):  # New, or killed at its birth.
            axes = [tiling.rows.cuts, tiling.columns.cuts]
            header: Any = {"version": _VERSION, "fingerprint": fingerprint, "cuts": axes}
            stream.truncate(0)
            stream.write(_MAGIC + json.dumps(header).encode() + b"\n")
            stream.flush()
            return
        try:
            header = json.loads(line) if magic == _MAGIC else {}
            version, stored = header["version"], header.get("fingerprint")
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is in the way, and is not a log of ours; move it") from None
        if version != _VERSION:
            raise InputError(f"{path} was left by a newer graphsim-gpu; upgrade, or delete it")
        if stored != fingerprint:
            raise InputError(
                f"{path} was left by a job with other graphs or options; repeat that job to "
                "finish it, delete the file, or choose another out"
            )
        tiling.rows.cuts, tiling.columns.cuts = (
            [(a, b) for a, b in axis] for axis in header["cuts"]
        )
        self._keep_whole_records()

    def _shape(self, tile: Tile) -> tuple[int, int]:
        rows, columns = self._tiling.rows.cuts[tile[0]], self._tiling.columns.cuts[tile[1]]
        return rows[1] - rows[0], columns[1] - columns[0]

    def _keep_whole_records(self) -> None:
        while True:
            end = self._stream.tell()
            try:
                i, j, checksum = _RECORD.unpack(self._stream.read(_RECORD.size))
                height, width = self._shape((i, j))
            except (struct.error, IndexError):
                break
            if _checksum((i, j), self._stream.read(8 * height * width)) != checksum:
                break
            self.offsets[i, j] = end + _RECORD.size
        self._stream.truncate(end)

    def append(self, tile: Tile, values: np.ndarray) -> None:
        data = values.astype("<f8").tobytes()
        start = self._stream.seek(0, os.SEEK_END)
        self._stream.write(_RECORD.pack(*tile, _checksum(tile, data)) + data)
        self._stream.flush()
        self.offsets[tile] = start + _RECORD.size

    def read(self, i: int, j: int) -> np.ndarray:
        if self._tiling.square and i > j:
            return self.read(j, i).T
        height, width = self._shape((i, j))
        self._stream.seek(self.offsets[i, j])
        return np.frombuffer(self._stream.read(8 * height * width), "<f8").reshape(height, width)


def _write_matrix(log: _Log, tiling: Tiling, stream: IO[bytes]) -> None:
    header, rows, columns = io.BytesIO(), tiling.rows, tiling.columns
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": tiling.shape}
    )
    row_bytes = 8 * tiling.shape[1]
    for i, (first, last) in enumerate(rows.cuts if row_bytes else ()):
        for start, stop in chunk_ranges(last - first, tiling.memory // (4 * row_bytes)):
            strip = np.hstack([log.read(i, j)[start:stop].copy() for j in range(len(columns.cuts))])
            for row in rows.members(first + start, first + stop).tolist():
                stream.seek(header.tell() + row * row_bytes)
                stream.write(strip[rows.kind_of[row] - first - start, columns.kind_of].data)
    # The header goes last, so that even this scratch file is unreadable until it is whole.
    for data in (b"", header.getvalue()):
        stream.seek(0)
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def _locked(path: Path) -> Iterator[IO[bytes]]:
    with path.open("a+b") as stream:
        if hasattr(os, "lockf"):  # Unlike flock, this lock is not inherited by forked workers.
            try:
                os.lockf(stream.fileno(), os.F_TLOCK, 0)
            except (BlockingIOError, PermissionError):
                raise FileError(f"another process is writing {path}; wait for it to end") from None
        yield stream


def checked_path(out: Any) -> Path:
    if not isinstance(out, str | os.PathLike) or Path(out).suffix != ".npy":
        raise InputError(f"out is {out!r}; it must be a path that ends in .npy")
    require_writable(out)
    return Path(out)


def stream_to(path: Path, tiling: Tiling, progress: bool) -> np.ndarray:
    log_path, scratch = (path.with_name(path.name + suffix) for suffix in (".partial", ".tmp"))
    try:
        with _locked(log_path) as stream:
            log = _Log(stream, log_path, tiling)
            try:
                for tile, values in tiling.tiles(progress, set(log.offsets)):
                    log.append(tile, values)
                with scratch.open("wb") as matrix:
                    _write_matrix(log, tiling, matrix)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)
                if not log.offsets:  # Nothing to resume, and it would block a corrected call.
                    log_path.unlink()
        log_path.unlink(missing_ok=True)
    except OSError as error:
        if isinstance(error, GraphsimError):
            raise
        reason = file_error(path, error, "write")
        raise FileError(f"{reason}; finished tiles are kept, and the same call resumes") from None
    return np.load(path, mmap_mode="r")
