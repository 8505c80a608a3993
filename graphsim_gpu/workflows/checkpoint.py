"""Streaming a matrix to disk, so that the same call resumes after a kill or a full disk.

Finished tiles go into a log. `NAME` appears, by a rename, only when it is whole.
"""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..core.errors import FileError, GraphsimError, InputError, file_error
from ..core.segments import chunk_ranges
from ..core.types import FilePath, Float64s
from ..runtime.files import require_writable
from .tile_log import TileLog
from .tiling import Tile, Tiling


def checked_path(out: FilePath) -> Path:
    if not isinstance(out, str | os.PathLike) or Path(out).suffix != ".npy":
        raise InputError(f"out is {out!r}; it must be a path that ends in .npy")
    require_writable(out)
    return Path(out)


def stream_to(path: Path, tiling: Tiling, progress: bool) -> Float64s:
    """Compute the tiles that the log lacks, write the matrix, and return it as a memory map."""
    log_path = path.with_name(f"{path.name}.partial")
    scratch = path.with_name(f"{path.name}.tmp")
    try:
        with _locked(log_path) as stream:
            log = TileLog(stream, log_path, tiling)
            try:
                for tile, values in tiling.tiles(progress, done=set(log.offsets)):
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


@contextmanager
def _locked(path: Path) -> Iterator[IO[bytes]]:
    with path.open("a+b") as stream:
        if hasattr(os, "lockf"):  # Unlike flock, this lock is not inherited by forked workers.
            try:
                os.lockf(stream.fileno(), os.F_TLOCK, 0)
            except (BlockingIOError, PermissionError):
                raise FileError(f"another process is writing {path}; wait for it to end") from None
        yield stream


def _npy_header(shape: tuple[int, int]) -> bytes:
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def _matrix_rows(log: TileLog, tiling: Tiling) -> Iterator[tuple[int, Float64s]]:
    """Each row of the matrix between graphs, with its number, in the order of its class."""
    rows = tiling.rows
    columns = tiling.columns
    if not tiling.shape[1]:
        return
    rows_at_once = tiling.memory // (4 * 8 * tiling.shape[1])
    for i, chunk in enumerate(rows.chunks):
        tiles = [Tile(i, j) for j in range(len(columns.chunks))]
        for start, stop in chunk_ranges(chunk.stop - chunk.start, rows_at_once):
            # Copies, so that the rest of each tile is freed at once.
            strip = np.hstack([log.read(tile)[start:stop].copy() for tile in tiles])
            first_class = chunk.start + start
            for row in rows.members(first_class, chunk.start + stop).tolist():
                yield row, strip[rows.class_of[row] - first_class, columns.class_of]


def _write_matrix(log: TileLog, tiling: Tiling, stream: IO[bytes]) -> None:
    header = _npy_header(tiling.shape)
    for row, values in _matrix_rows(log, tiling):
        stream.seek(len(header) + row * values.nbytes)
        stream.write(values.data)
    _flush_to_disk(stream)
    # The header goes last, so that even this scratch file is unreadable until it is whole.
    stream.seek(0)
    stream.write(header)
    _flush_to_disk(stream)


def _flush_to_disk(stream: IO[bytes]) -> None:
    stream.flush()
    os.fsync(stream.fileno())
