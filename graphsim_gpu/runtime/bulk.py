"""Simple passes over long arrays. On the host they run on threads, in chunks that fit the cache."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..core.devices import HOST, Array, device_of, namespace
from ..core.segments import chunk_ranges, chunk_segments
from ..core.sparse import Csr
from .progress import portion
from .threads import even_pieces, run_in_threads

Result = TypeVar("Result")

_ITEMS_IN_CACHE = 2**16


def over_chunks(function: Callable[[slice], Result], count: int, width: int = 1) -> list[Result]:
    """Return `function` of each chunk of `range(count)`. Each item stands for `width` values."""
    step = _ITEMS_IN_CACHE // max(width, 1)
    if count <= step:
        return [function(slice(0, count))] if count else []
    chunks = [slice(*chunk) for chunk in chunk_ranges(count, step)]

    def run(start: int, stop: int) -> list[Result]:
        return [function(chunk) for chunk in chunks[start:stop]]

    with portion(0):  # Too short to show on a bar.
        parts = run_in_threads(run, even_pieces(len(chunks), nanoseconds_each=_ITEMS_IN_CACHE))
    return [result for part in parts for result in part]


def elementwise(function: Callable[..., Array], *arrays: Array) -> Array:
    """Return `function(*arrays)`, for a function that treats each position by itself.

    On the host its temporaries then stay in the cache, and need no fresh memory.
    """
    count = arrays[0].shape[0]
    if count <= _ITEMS_IN_CACHE or device_of(arrays[0]) != HOST:
        return function(*arrays)
    out = np.empty(count, function(*(array[:1] for array in arrays)).dtype)

    def fill(own: slice) -> None:
        out[own] = function(*(array[own] for array in arrays))

    over_chunks(fill, count)
    return out


def row_sums(matrix: Csr) -> Array:
    """Return `matrix.row_sums()`. Many weights on the host are added up on threads."""
    if matrix.values is None or matrix.device != HOST or matrix.n_entries <= _ITEMS_IN_CACHE:
        return matrix.row_sums()
    pieces = chunk_segments(matrix.indptr, 4 * _ITEMS_IN_CACHE)
    with portion(0):
        parts = run_in_threads(lambda *rows: matrix.slice_rows(*rows).row_sums(), pieces)
    return np.concatenate(parts)


def value_range(values: Array) -> tuple[float, float]:
    """Return the lowest and the highest value. A NaN wins, and no values give inf and -inf."""
    if not values.shape[0]:
        return math.inf, -math.inf
    if device_of(values) != HOST:
        xp = namespace(values)
        return float(xp.min(values)), float(xp.max(values))
    ranges = np.array(over_chunks(lambda own: (values[own].min(), values[own].max()), len(values)))
    return float(ranges.min()), float(ranges.max())


def look_up(table: np.ndarray, positions: Array) -> Array:
    """Return `table[positions]`, on the device of `positions`, which must all lie in the table."""
    device = device_of(positions)
    if device != HOST:
        return device.asarray(table)[positions]
    found = np.empty(len(positions), table.dtype)
    # Any mode but the default writes straight to `out`.
    over_chunks(lambda own: table.take(positions[own], out=found[own], mode="clip"), len(found))
    return found
