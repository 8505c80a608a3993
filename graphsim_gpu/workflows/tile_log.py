"""The log of finished tiles, `NAME.partial`. It is no `.npy` file, and cannot pass for one:

    the line "graphsim-gpu tiles"
    a line of JSON: "version", the "fingerprint" of inputs and options, and both axes' "cuts"
    a record for each tile, in little-endian numbers:
        its row, its column, a CRC-32, and its number of unproven entries (uint32)
        its distances, row by row (float64)
        the places of the unproven ones among those (int64)

A torn or damaged record ends the log. Every later release must resume it.

Version 1 has neither the number nor the places. It stores an unproven distance with a minus sign.
Such a log is only read, to be copied into one of today's version.
"""

import hashlib
import json
import math
import operator
import os
import struct
import zlib
from bisect import bisect_left
from itertools import product
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..core.devices import to_host
from ..core.errors import InputError
from ..core.segments import Range, chunk_ranges
from ..core.types import Bools
from ..graph.digests import content_digest
from .tiling import Tile, TileValues, Tiling

_MAGIC = b"graphsim-gpu tiles\n"
VERSION = 2
_RECORD_HEADS = {1: struct.Struct("<III"), 2: struct.Struct("<IIII")}
_PLACE = np.dtype("<i8")
_VALUE = np.dtype("<f8")
_BYTES_AT_ONCE = 2**18
_SPOT_CHECKS = 16

_ALWAYS_FINGERPRINTED = {
    "deltacon": ("groups", "seed", "coupling", "tol", "dtype"),
    "neighbor_matching": ("tol", "max_iter", "damping", "normalize", "complement", "dtype"),
    "ned": ("levels", "tree", "level_weights"),
    "dfs_levenshtein": ("budget",),
}
"""These are the options that the first logs covered. Never add to them.

Any other option counts only where it differs from its default. A new option's default gives the
results of before, so older logs still resume.
"""


def _plain(value: object) -> object:
    """Return an option in one form, so that 0 and 0.0, or an array and a list, are equal."""
    if isinstance(value, np.generic) or getattr(value, "ndim", 0) in (1, 2):
        value = to_host(value).tolist()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _fingerprint(tiling: Tiling) -> str:
    always = _ALWAYS_FINGERPRINTED.get(tiling.measure.name, ())
    defaults = tiling.measure.defaults()
    options = sorted(
        (name, _plain(value))
        for name, value in {**tiling.options, **tiling.prepared.option_digests}.items()
        if name in always or _plain(value) != _plain(defaults.get(name))
    )
    job = (tiling.measure.name, options, tiling.shape, tiling.is_square)
    hasher = hashlib.sha256(ascii(job).encode())
    for graph in tiling.graphs:
        hasher.update(content_digest(graph))
    for axis in (tiling.rows, tiling.columns):
        hasher.update(axis.class_of.astype("<i8").tobytes())
    return hasher.hexdigest()


def _first_checksum(tile: Tile) -> int:
    """Return the CRC-32 of a tile's place, with which that of its record starts."""
    return zlib.crc32(b"%d,%d" % tile)


class Cuts(NamedTuple):
    """The chunks of classes along both axes."""

    rows: list[Range]
    columns: list[Range]

    @classmethod
    def of(cls, tiling: Tiling) -> "Cuts":
        return cls(tiling.rows.chunks, tiling.columns.chunks)

    def shape(self, tile: Tile) -> tuple[int, int]:
        rows = self.rows[tile.row]
        columns = self.columns[tile.column]
        return rows.stop - rows.start, columns.stop - columns.start

    def n_bytes(self, tile: Tile) -> int:
        return _VALUE.itemsize * math.prod(self.shape(tile))


def _checked_chunks(chunks: list[list[int]], n_classes: int) -> list[Range]:
    """Return a header's chunks, unless they have a gap, which would leave entries unwritten."""
    ranges = [Range(*map(operator.index, chunk)) for chunk in chunks]
    starts = [start for start, _ in ranges]
    stops = [stop for _, stop in ranges]
    if [*starts, n_classes] != [0, *stops] or any(map(operator.ge, starts, stops)):
        raise ValueError(chunks)
    return ranges


def _chunks_within(outer: Range, chunks: list[Range]) -> range:
    """Return the numbers of those of `chunks` that `outer` was split into."""
    return range(bisect_left(chunks, (outer.start,)), bisect_left(chunks, (outer.stop,)))


def _other_job(path: Path, tiling: Tiling) -> InputError:
    or_function = "" if tiling.prepared.is_trusted else ", or another function"
    return InputError(
        f"{path} was left by a job with other graphs or options{or_function}; repeat that job to "
        "finish it, delete the file, or choose another out"
    )


class TileLog:
    """Starts a log in `stream` with the tiling's chunks, or takes up the one there with its own.

    Attributes:
        offsets: For each finished tile, where its values are in the file.
        version: The version of the file's format.
    """

    def __init__(self, stream: IO[bytes], path: Path, tiling: Tiling) -> None:
        self._stream = stream
        self._tiling = tiling
        self.cuts = Cuts.of(tiling)
        self.offsets: dict[Tile, int] = {}
        self._n_unproven: dict[Tile, int] = {}
        self.version = VERSION
        stream.seek(0)
        magic = stream.read(len(_MAGIC))
        header = stream.readline()
        # A log without a whole header is new, or was killed at its birth.
        if _MAGIC.startswith(magic) and not header.endswith(b"\n"):
            self._write_header()
        else:
            self._adopt_header(header if magic == _MAGIC else b"", path)
            self._keep_whole_records()
            if not (tiling.prepared.is_trusted or self._passes_spot_checks()):
                raise _other_job(path, tiling)

    def _write_header(self) -> None:
        header = {"version": VERSION, "fingerprint": _fingerprint(self._tiling), "cuts": self.cuts}
        self._stream.truncate(0)
        self._stream.write(_MAGIC + json.dumps(header).encode() + b"\n")
        self._stream.flush()

    def _adopt_header(self, line: bytes, path: Path) -> None:
        try:
            header = json.loads(line)
            version = header["version"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is in the way, and is not a log of ours; move it") from None
        if version not in list(_RECORD_HEADS):
            raise InputError(f"{path} was left by a newer graphsim-gpu; upgrade, or delete it")
        self.version = version
        if header.get("fingerprint") != _fingerprint(self._tiling):
            raise _other_job(path, self._tiling)
        try:
            rows, columns = header["cuts"]
            self.cuts = Cuts(
                _checked_chunks(rows, self._tiling.rows.n_classes),
                _checked_chunks(columns, self._tiling.columns.n_classes),
            )
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged at its start; delete it") from None

    def _keep_whole_records(self) -> None:
        head = _RECORD_HEADS[self.version]
        while True:
            start = self._stream.tell()
            try:
                row, column, expected, *counts = head.unpack(self._stream.read(head.size))
                tile = Tile(row, column)
                n_unproven = sum(counts)
                n_bytes = self.cuts.n_bytes(tile) + _PLACE.itemsize * n_unproven
            except (struct.error, IndexError):
                break
            checksum = _first_checksum(tile)
            for first, last in chunk_ranges(n_bytes, _BYTES_AT_ONCE):
                checksum = zlib.crc32(self._stream.read(last - first), checksum)
            if checksum != expected or self._stream.tell() != start + head.size + n_bytes:
                break
            self.offsets[tile] = start + head.size
            self._n_unproven[tile] = n_unproven
        self._stream.truncate(start)

    def _passes_spot_checks(self) -> bool:
        """Compute some of the logged entries again, and tell whether they all agree."""
        tiles = list(self.offsets)
        random = np.random.default_rng(0)
        checked = set()
        for number in random.integers(len(tiles), size=_SPOT_CHECKS) if tiles else ():
            tile = tiles[number]
            row = int(random.integers(*self.cuts.rows[tile.row]))
            column = int(random.integers(*self.cuts.columns[tile.column]))
            checked.add((tile, row, column))
        for tile, row, column in sorted(checked):
            logged = self._read_part(tile, Range(row, row + 1), Range(column, column + 1))
            now = self._tiling.entry(row, column)
            if not math.isclose(
                logged.distances.item(), now.distances.item(), rel_tol=1e-6, abs_tol=1e-12
            ):
                return False
        return True

    def bytes_to_come(self) -> int:
        """Return about how much the log has yet to grow."""
        n_values = self._tiling.rows.n_classes * self._tiling.columns.n_classes
        if self._tiling.is_square:
            n_values //= 2
        return max(0, _VALUE.itemsize * n_values - self._stream.seek(0, os.SEEK_END))

    def append(self, tile: Tile, values: TileValues) -> None:
        distances, is_unproven = values
        places = np.flatnonzero([] if is_unproven is None else is_unproven).astype(_PLACE)
        data = distances.astype(_VALUE, copy=False).tobytes() + places.tobytes()
        head = _RECORD_HEADS[VERSION]
        start = self._stream.seek(0, os.SEEK_END)
        self._stream.write(head.pack(*tile, zlib.crc32(data, _first_checksum(tile)), len(places)))
        self._stream.write(data)
        self._stream.flush()
        self.offsets[tile] = start + head.size
        self._n_unproven[tile] = len(places)

    def read(self, tile: Tile) -> TileValues:
        if self._tiling.is_square and tile.row > tile.column:
            return self.read(Tile(tile.column, tile.row)).transposed()
        self._stream.seek(self.offsets[tile])
        data = self._stream.read(self.cuts.n_bytes(tile))
        distances = np.frombuffer(data, _VALUE).reshape(self.cuts.shape(tile))
        return TileValues(distances, self._unproven_in(tile))

    def _unproven_in(self, tile: Tile) -> Bools | None:
        if not self._n_unproven[tile]:
            return None
        self._stream.seek(self.offsets[tile] + self.cuts.n_bytes(tile))
        places = np.frombuffer(self._stream.read(_PLACE.itemsize * self._n_unproven[tile]), _PLACE)
        is_unproven = np.zeros(self.cuts.shape(tile), bool)
        is_unproven.flat[places] = True
        return is_unproven

    def copy_into(self, finer: "TileLog") -> None:
        """Give the finished tiles to a log whose chunks are ours, or parts of them."""
        cuts = finer.cuts
        for tile in self.offsets:
            row_chunks = _chunks_within(self.cuts.rows[tile.row], cuts.rows)
            column_chunks = _chunks_within(self.cuts.columns[tile.column], cuts.columns)
            for i, j in product(row_chunks, column_chunks):
                if j >= i or not self._tiling.is_square:
                    finer.append(Tile(i, j), self._read_part(tile, cuts.rows[i], cuts.columns[j]))

    def _read_part(self, tile: Tile, rows: Range, columns: Range) -> TileValues:
        """Read part of a tile row by row, since the whole may be too large for the memory."""
        top = self.cuts.rows[tile.row].start
        left = self.cuts.columns[tile.column].start
        _, width = self.cuts.shape(tile)
        part = np.empty((rows.stop - rows.start, columns.stop - columns.start), _VALUE)
        for row, values in enumerate(part, rows.start):
            position = (row - top) * width + columns.start - left
            self._stream.seek(self.offsets[tile] + _VALUE.itemsize * position)
            values[:] = np.frombuffer(self._stream.read(values.nbytes), _VALUE)
        if self.version == 1:
            return TileValues(np.abs(part), part < 0)
        mask = self._unproven_in(tile)
        if mask is not None:
            mask = mask[
                rows.start - top : rows.stop - top, columns.start - left : columns.stop - left
            ]
        return TileValues(part, mask)
