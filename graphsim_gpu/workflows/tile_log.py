"""The log of finished tiles, `NAME.partial`. It is no `.npy` file, and cannot pass for one:

    the line "graphsim-gpu tiles"
    a line of JSON: "version", the "fingerprint" of inputs and options, and both axes' "cuts"
    records: tile row, tile column, CRC-32 (three little-endian uint32), then the float64 values

A torn or damaged record ends the log. Every later release must resume it.
"""

import hashlib
import json
import os
import struct
import zlib
from pathlib import Path
from typing import IO

import numpy as np

from ..core.devices import to_host
from ..core.errors import InputError
from ..core.segments import Range
from ..core.types import Float64s
from ..graph.digests import content_digest
from .tiling import Tile, Tiling

_MAGIC = b"graphsim-gpu tiles\n"
_VERSION = 1
_RECORD = struct.Struct("<III")
_VALUE = np.dtype("<f8")

_ALWAYS_FINGERPRINTED = {
    "deltacon": ("groups", "seed", "coupling", "tol", "dtype"),
    "neighbor_matching": ("tol", "max_iter", "damping", "normalize", "complement", "dtype"),
    "ned": ("levels", "tree", "level_weights"),
    "dfs_levenshtein": ("budget",),
}
"""The options that the first logs covered. Never add to this.

Any other option counts only where it differs from its default. A new option's default gives the
results of before, so older logs still resume.
"""


def _plain(value: object) -> object:
    """So that 0 and 0.0, or an array and a list, are one option."""
    if isinstance(value, np.generic) or getattr(value, "ndim", 0) in (1, 2):
        value = to_host(value).tolist()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _fingerprint(tiling: Tiling) -> str:
    always = _ALWAYS_FINGERPRINTED.get(tiling.measure.name, ())
    defaults = tiling.measure.defaults()
    options = sorted(
        (name, _plain(value))
        for name, value in tiling.options.items()
        if name in always or _plain(value) != _plain(defaults[name])
    )
    job = (tiling.measure.name, options, tiling.shape, tiling.is_square)
    hasher = hashlib.sha256(ascii(job).encode())
    for graph in tiling.graphs:
        hasher.update(content_digest(graph))
    for axis in (tiling.rows, tiling.columns):
        hasher.update(axis.class_of.astype("<i8").tobytes())
    return hasher.hexdigest()


def _checksum(tile: Tile, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(b"%d,%d" % tile))


class TileLog:
    """Starts a log in `stream`, or takes up the one there. The tiling then adopts its chunks.

    Attributes:
        offsets: For each finished tile, where its values are in the file.
    """

    def __init__(self, stream: IO[bytes], path: Path, tiling: Tiling) -> None:
        self._stream = stream
        self._tiling = tiling
        self.offsets: dict[Tile, int] = {}
        stream.seek(0)
        magic = stream.read(len(_MAGIC))
        header = stream.readline()
        # A log without a whole header is new, or was killed at its birth.
        if _MAGIC.startswith(magic) and not header.endswith(b"\n"):
            self._write_header()
        else:
            self._adopt_header(header if magic == _MAGIC else b"", path)
            self._keep_whole_records()

    def _write_header(self) -> None:
        header = {
            "version": _VERSION,
            "fingerprint": _fingerprint(self._tiling),
            "cuts": [self._tiling.rows.chunks, self._tiling.columns.chunks],
        }
        self._stream.truncate(0)
        self._stream.write(_MAGIC + json.dumps(header).encode() + b"\n")
        self._stream.flush()

    def _adopt_header(self, line: bytes, path: Path) -> None:
        try:
            header = json.loads(line)
            version = header["version"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is in the way, and is not a log of ours; move it") from None
        if version != _VERSION:
            raise InputError(f"{path} was left by a newer graphsim-gpu; upgrade, or delete it")
        if header.get("fingerprint") != _fingerprint(self._tiling):
            raise InputError(
                f"{path} was left by a job with other graphs or options; repeat that job to "
                "finish it, delete the file, or choose another out"
            )
        row_chunks, column_chunks = header["cuts"]
        self._tiling.rows.chunks = [Range(*chunk) for chunk in row_chunks]
        self._tiling.columns.chunks = [Range(*chunk) for chunk in column_chunks]

    def _shape(self, tile: Tile) -> tuple[int, int]:
        rows = self._tiling.rows.chunks[tile.row]
        columns = self._tiling.columns.chunks[tile.column]
        return rows.stop - rows.start, columns.stop - columns.start

    def _read_bytes(self, tile: Tile) -> bytes:
        """The tile's values, from the stream's current position."""
        height, width = self._shape(tile)
        return self._stream.read(_VALUE.itemsize * height * width)

    def _keep_whole_records(self) -> None:
        while True:
            start = self._stream.tell()
            try:
                row, column, checksum = _RECORD.unpack(self._stream.read(_RECORD.size))
                tile = Tile(row, column)
                data = self._read_bytes(tile)
            except (struct.error, IndexError):
                break
            if _checksum(tile, data) != checksum:
                break
            self.offsets[tile] = start + _RECORD.size
        self._stream.truncate(start)

    def append(self, tile: Tile, values: Float64s) -> None:
        data = values.astype(_VALUE).tobytes()
        start = self._stream.seek(0, os.SEEK_END)
        self._stream.write(_RECORD.pack(*tile, _checksum(tile, data)) + data)
        self._stream.flush()
        self.offsets[tile] = start + _RECORD.size

    def read(self, tile: Tile) -> Float64s:
        if self._tiling.is_square and tile.row > tile.column:
            return self.read(Tile(tile.column, tile.row)).T
        self._stream.seek(self.offsets[tile])
        return np.frombuffer(self._read_bytes(tile), _VALUE).reshape(self._shape(tile))
