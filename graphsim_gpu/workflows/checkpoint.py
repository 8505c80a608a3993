"""Streaming a matrix to disk, so that the same call resumes after a kill or a full disk.

Finished tiles go into a log. `NAME` appears, by a rename, only when it is whole. Whoever holds
the lock of the log is the one job that may write any of these files.
"""

import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..core.errors import FileError, GraphsimError, InputError, file_error
from ..core.segments import chunk_ranges
from ..core.types import Bools, FilePath, Float64s
from ..measures.functions import is_from_function
from ..runtime.files import require_disk_space, require_writable
from ..runtime.locking import LockedFile, locked
from .tile_log import VERSION, Cuts, TileLog
from .tiling import Tile, TileValues, Tiling


def _log_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.partial")


def _scratch_path(path: Path) -> Path:
    """Return the scratch file of the log's holder.

    Its name is fixed, so that kills leave only one.
    """
    return path.with_name(f"{path.name}.partial.tmp")


def checked_path(out: FilePath) -> Path:
    """Return `out` as a path, or refuse it if a job could not write it now."""
    if not isinstance(out, str | os.PathLike) or Path(out).suffix != ".npy":
        raise InputError(f"out is {out!r}; it must be a path that ends in .npy")
    path = Path(out)
    require_writable(path)
    require_writable(_scratch_path(path))
    if _log_path(path).exists():
        with _reporting_os_errors(path), locked(_log_path(path)) as file:
            if not file.path.stat().st_size:
                file.remove()
    return path


@contextmanager
def _reporting_os_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except GraphsimError:
        raise
    except OSError as error:
        if is_from_function(error):
            raise
        reason = file_error(path, error, "write")
        raise FileError(f"{reason}; finished tiles are kept, and the same call resumes") from None


def stream_to(
    path: Path, tiling: Tiling, progress: bool, is_exact: Bools | None = None
) -> Float64s:
    """Compute the tiles that the log lacks, write the matrix, and return it as a memory map.

    Args:
        is_exact: A mask in which the unproven entries are cleared. Without it, they are warned of.
    """
    scratch = _scratch_path(path)
    with _reporting_os_errors(path), locked(_log_path(path)) as file:
        log = TileLog(file.stream, file.path, tiling)
        try:
            scratch.unlink(missing_ok=True)
            log = _adopted(log, file, tiling, scratch)
            require_disk_space(path, log.bytes_to_come() + 8 * math.prod(tiling.shape))
            for tile, values in tiling.tiles(progress, done=set(log.offsets)):
                log.append(tile, values)
            with scratch.open("wb") as stream:
                n_unproven = _write_matrix(log, tiling, stream, is_exact)
            scratch.replace(path)
        except BaseException:
            if not file.stream.closed:  # Otherwise the files are another job's by now.
                scratch.unlink(missing_ok=True)
                if not log.offsets:  # An empty log would only block a corrected call.
                    file.remove()
            raise
        # While we hold the log, no other job can put its matrix in the place of ours.
        matrix = np.load(path, mmap_mode="r")
        file.remove()
    if is_exact is None:
        tiling.warn_of_unproven(n_unproven)
    return matrix


def _adopted(log: TileLog, file: LockedFile, tiling: Tiling, scratch: Path) -> TileLog:
    """Have the tiling adopt the log's tiles. Copy the log if it is too coarse or too old."""
    tiling.rows.adopt(log.cuts.rows)
    tiling.columns.adopt(log.cuts.columns)
    if Cuts.of(tiling) == log.cuts and log.version == VERSION:
        return log
    with scratch.open("w+b") as stream:
        log.copy_into(TileLog(stream, scratch, tiling))
        _flush_to_disk(stream)
    file.replace_with(scratch)
    return TileLog(file.stream, file.path, tiling)


def _npy_header(shape: tuple[int, int]) -> bytes:
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def _strip(log: TileLog, tiling: Tiling, tile_row: int, rows: slice) -> TileValues:
    """Return these rows of all the tiles in one row of tiles, side by side."""
    shape = (rows.stop - rows.start, tiling.columns.n_classes)
    distances = np.empty(shape)
    is_unproven = np.zeros(shape, bool)
    for tile_column, (start, stop) in enumerate(tiling.columns.chunks):
        values = log.read(Tile(tile_row, tile_column))
        distances[:, start:stop] = values.distances[rows]
        if values.is_unproven is not None:
            is_unproven[:, start:stop] = values.is_unproven[rows]
    return TileValues(distances, is_unproven if is_unproven.any() else None)


def _matrix_rows(log: TileLog, tiling: Tiling) -> Iterator[tuple[int, TileValues]]:
    """Yield each row of the matrix between graphs, with its number, in the order of its class."""
    rows = tiling.rows
    columns = tiling.columns
    if not tiling.shape[1]:
        return
    rows_at_once = tiling.memory // (4 * 8 * tiling.shape[1])
    for i, chunk in enumerate(rows.chunks):
        for start, stop in chunk_ranges(chunk.stop - chunk.start, rows_at_once):
            strip, is_unproven = _strip(log, tiling, i, slice(start, stop))
            first_class = chunk.start + start
            for row in rows.members(first_class, chunk.start + stop).tolist():
                entries = (rows.class_of[row] - first_class, columns.class_of)
                mask = None if is_unproven is None else is_unproven[entries]
                yield row, TileValues(strip[entries], mask)


def _write_matrix(log: TileLog, tiling: Tiling, stream: IO[bytes], is_exact: Bools | None) -> int:
    """Write the `.npy` file, mark its unproven entries in `is_exact`, and return their number."""
    header = _npy_header(tiling.shape)
    n_unproven = 0
    for row, (values, is_unproven) in _matrix_rows(log, tiling):
        if is_unproven is not None:
            n_unproven += int(np.count_nonzero(is_unproven))
            if is_exact is not None:
                is_exact[row] = ~is_unproven
        stream.seek(len(header) + row * values.nbytes)
        stream.write(values.data)
    _flush_to_disk(stream)
    # The header goes last, so that even this scratch file is unreadable until it is whole.
    stream.seek(0)
    stream.write(header)
    _flush_to_disk(stream)
    return n_unproven


def _flush_to_disk(stream: IO[bytes]) -> None:
    stream.flush()
    os.fsync(stream.fileno())
