"""What a square matrix is like, found in one pass on the device that holds it.

Symmetry is told by a hash that ignores order. Each entry hashes its two ends, smaller first, with
its weight. Those above the diagonal add their hash to a *balance*, and those below subtract it.
A symmetric matrix always ends at 0, and any other with a chance of 2^-64. An exact test would
transpose the matrix, which takes several times as long.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..compiled.decorators import inlined, kernel
from ..compiled.simd import get_item
from ..core.devices import HOST, Array, cast, dtype_name, namespace
from ..core.keys import LOW_32_BITS
from ..core.segments import Range, chunk_segments, segment_ids
from ..core.sparse import Csr
from ..core.types import Int32s, Int64s
from ..runtime.threads import run_in_threads, segment_pieces

# SplitMix64's factors as signed numbers, since torch has no unsigned arithmetic.
_FIRST_FACTOR = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_FACTOR = 0x94D049BB133111EB - 2**64
_ENTRIES_IN_CACHE = 2**15
_KERNEL_NANOSECONDS = 3
_NUMPY_NANOSECONDS = 15


class Facts(NamedTuple):
    """What `inspect` finds.

    Attributes:
        is_canonical: Within each row the columns rise, never repeat, and lie inside the matrix.
            The other facts hold only then.
        n_loops: The entries on the diagonal.
    """

    is_canonical: bool
    is_symmetric: bool
    n_loops: int


@inlined
def _mixed(bits: Array) -> Array:
    """Return a one-to-one hash of an int64, or of each in an array of any framework."""
    bits = (bits ^ ((bits >> 32) & LOW_32_BITS)) * _FIRST_FACTOR
    bits = (bits ^ ((bits >> 32) & LOW_32_BITS)) * _SECOND_FACTOR
    return bits ^ ((bits >> 32) & LOW_32_BITS)


@kernel
def _inspect_rows(
    indptr: Int64s, indices: Int32s, weight_bits: Int64s | None, start: int, stop: int
) -> tuple[int, int, int]:
    """Return the misplaced entries, the balance and the loops of the rows from `start` to `stop`.

    Args:
        indptr: int64, (n_rows + 1,).
        indices: int32, (n_entries,).
        weight_bits: int64, (n_entries,). The weights' bit patterns, or `None` for ones.
    """
    n_rows = len(indptr) - 1
    n_misplaced = 0
    balance = np.int64(0)
    n_loops = 0
    for row in range(start, stop):
        previous = np.int64(-1)
        for entry in range(get_item(indptr, row), get_item(indptr, row + 1)):
            column = np.int64(get_item(indices, entry))
            n_misplaced += int(column <= previous)
            previous = column
            ends = (np.minimum(row, column) << 32) | np.maximum(row, column)
            hashed = _mixed(ends)
            if weight_bits is not None:
                hashed = _mixed(hashed ^ get_item(weight_bits, entry))
            balance += hashed * (int(column > row) - int(column < row))
            n_loops += int(column == row)
        n_misplaced += int(previous >= n_rows)
    return n_misplaced, int(balance), n_loops


def _inspect_rows_by_arrays(
    indptr: Array, indices: Array, weight_bits: Array | None, start: int, stop: int
) -> tuple[int, int, int]:
    """Do what `_inspect_rows` does, in the array operations of any framework."""
    xp = namespace(indptr)
    entries = slice(int(indptr[start]), int(indptr[stop]))
    rows = segment_ids(indptr[start : stop + 1] - entries.start) + start
    columns = cast(indices[entries], "int64")
    is_outside = (columns < 0) | (columns >= indptr.shape[0] - 1)
    is_out_of_order = (columns[1:] <= columns[:-1]) & (rows[1:] == rows[:-1])
    n_misplaced = int(xp.count_nonzero(is_outside)) + int(xp.count_nonzero(is_out_of_order))

    hashes = _mixed((xp.minimum(rows, columns) << 32) | xp.maximum(rows, columns))
    if weight_bits is not None:
        hashes = _mixed(hashes ^ weight_bits[entries])
    hashes *= xp.sign(columns - rows)
    return n_misplaced, int(xp.sum(hashes)), int(xp.count_nonzero(rows == columns))


def _bits_of(weights: Array) -> Array:
    xp = namespace(weights)
    return weights.view(xp.int64 if dtype_name(weights) == "float64" else xp.int32)


def inspect(matrix: Csr) -> Facts:
    """Return the facts of a matrix.

    Its offsets must pass `are_offsets`; its columns need not fit.
    """
    if not matrix.n_entries:
        return Facts(is_canonical=True, is_symmetric=True, n_loops=0)
    inspect_rows = _inspect_rows_by_arrays
    if matrix.device != HOST:
        pieces = [Range(0, matrix.n_rows)]
    elif _inspect_rows.beats_numpy(_NUMPY_NANOSECONDS * matrix.n_entries):
        inspect_rows = _inspect_rows.compiled
        pieces = segment_pieces(matrix.indptr, _KERNEL_NANOSECONDS)
    else:
        pieces = chunk_segments(matrix.indptr, _ENTRIES_IN_CACHE)

    bits = None if matrix.values is None else _bits_of(matrix.values)
    parts = run_in_threads(partial(inspect_rows, matrix.indptr, matrix.indices, bits), pieces)
    n_misplaced, balance, n_loops = map(sum, zip(*parts))
    return Facts(is_canonical=n_misplaced == 0, is_symmetric=balance % 2**64 == 0, n_loops=n_loops)
