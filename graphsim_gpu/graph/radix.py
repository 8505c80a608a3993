"""The compiled way from a long list of edges to sorted rows without repeats.

Writing each entry straight to its row would miss the cache every time. So consecutive rows form a
*bucket*, of a size that fits the cache. One pass scatters the entries into their buckets, and then
each bucket is radix-sorted by itself. The kernels share these arguments:

    sources, targets  int32, (n_edges,)
    weights           float64, (n_edges,), or `None`
    both_ways         whether each edge that is no loop also gives an entry for its reverse
    shift             a row's bucket is `row >> shift`
    low_rows          uint16, (n_entries,). The rest of each entry's row
    columns           int32, (n_entries,)
    values            float64, (n_entries,), or `None` as `weights` is
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.decorators import inlined, kernel
from ..compiled.simd import get_item, prefetch, set_item
from ..core.segments import offsets_of
from ..core.sparse import Csr
from ..core.types import Bools, Float64s, Int32s, Int64s
from ..runtime.progress import portion
from ..runtime.threads import even_pieces, run_in_threads, segment_pieces

_ENTRIES_PER_BUCKET = 2**14
_MOST_BUCKETS = 2**11
"""A pass uses at most so many buckets, so that the cache holds the line being written in each."""
_LOW_ROW_BITS = 16
_DIGIT_BITS = 11
_WRITE_AHEAD = 32
_SCATTER_NANOSECONDS = 5
_SORT_NANOSECONDS = 8
_NUMPY_NANOSECONDS = 30
_WEIGHTED_NUMPY_NANOSECONDS = 80


class SortedRows(NamedTuple):
    """The result of `sort_into_rows`.

    Attributes:
        depends_on_order: (n_rows,). Whether a row has a sum that may round differently if its
            repeats are added up in another order than that of the list.
    """

    matrix: Csr
    depends_on_order: Bools


@kernel
def _count_entries(
    sources: Int32s, targets: Int32s, both_ways: bool, shift: int, counts: Int64s
) -> None:
    """Add each bucket's entries to `counts`, int64, (n_buckets,)."""
    for edge in range(len(sources)):
        source = get_item(sources, edge)
        target = get_item(targets, edge)
        set_item(counts, source >> shift, get_item(counts, source >> shift) + 1)
        if both_ways and source != target:
            set_item(counts, target >> shift, get_item(counts, target >> shift) + 1)


@kernel
def _scatter_entries(
    low_rows: NDArray[np.uint16],
    columns: Int32s,
    values: Float64s | None,
    both_ways: bool,
    shift: int,
    sources: Int32s,
    targets: Int32s,
    weights: Float64s | None,
    cursors: Int64s,
) -> None:
    """Write these edges into their buckets, at the places that `cursors` gives and advances."""
    for edge in range(len(sources)):
        row = get_item(sources, edge)
        column = get_item(targets, edge)
        for _ in range(2 if both_ways and row != column else 1):
            slot = get_item(cursors, row >> shift)
            set_item(cursors, row >> shift, slot + 1)
            set_item(low_rows, slot, row & ((1 << shift) - 1))
            set_item(columns, slot, column)
            prefetch(low_rows, slot + _WRITE_AHEAD)
            prefetch(columns, slot + _WRITE_AHEAD // 2)
            if values is not None and weights is not None:
                set_item(values, slot, get_item(weights, edge))
                prefetch(values, slot + _WRITE_AHEAD // 4)
            row, column = column, row


@inlined
def _sort_by_digit(
    keys: Int64s,
    values: Float64s | None,
    count: int,
    source: int,
    target: int,
    low_bit: int,
    n_bits: int,
    cursors: Int64s,
) -> None:
    """Run one stable counting sort of `count` keys and values, from one place to another."""
    mask = (1 << n_bits) - 1
    for digit in range(mask + 1):
        set_item(cursors, digit, 0)
    for position in range(source, source + count):
        digit = (get_item(keys, position) >> low_bit) & mask
        set_item(cursors, digit, get_item(cursors, digit) + 1)
    slot = target
    for digit in range(mask + 1):
        n_with_digit = get_item(cursors, digit)
        set_item(cursors, digit, slot)
        slot += n_with_digit
    for position in range(source, source + count):
        key = get_item(keys, position)
        digit = (key >> low_bit) & mask
        slot = get_item(cursors, digit)
        set_item(cursors, digit, slot + 1)
        set_item(keys, slot, key)
        if values is not None:
            set_item(values, slot, get_item(values, position))


@kernel
def _sort_bucket(
    low_rows: NDArray[np.uint16],
    columns: Int32s,
    values: Float64s | None,
    column_bits: int,
    key_bits: int,
    keys: Int64s,
    key_values: Float64s | None,
    row_ends: Int64s,
    depends_on_order: Bools,
) -> int:
    """Sort and merge one bucket's entries in place, and return how many are left.

    Args:
        keys: int64, (2 * n_entries,) or longer. Scratch, in two halves that take turns.
        key_values: float64, as long as `keys`. Scratch, or `None` as `values` is.
        row_ends: int64, (n_rows of this bucket,). Zeros. A row with entries gets their end.
        depends_on_order: bool, (n_rows of this bucket,). It receives that field of `SortedRows`.
    """
    count = len(columns)
    for entry in range(count):
        low_row = np.int64(get_item(low_rows, entry))
        set_item(keys, entry, (low_row << column_bits) | get_item(columns, entry))
        if values is not None and key_values is not None:
            set_item(key_values, entry, get_item(values, entry))

    n_digits = (key_bits + _DIGIT_BITS - 1) // _DIGIT_BITS
    digit_bits = (key_bits + n_digits - 1) // n_digits
    cursors = np.empty(1 << digit_bits, np.int64)
    half = 0
    for low_bit in range(0, key_bits, digit_bits):
        _sort_by_digit(keys, key_values, count, half, count - half, low_bit, digit_bits, cursors)
        half = count - half

    n_kept = 0
    previous_key = -1
    run_start = half
    has_fraction = False
    for position in range(half, half + count):
        key = get_item(keys, position)
        if key != previous_key:
            previous_key = key
            run_start = position
            set_item(columns, n_kept, key & ((1 << column_bits) - 1))
            if values is not None and key_values is not None:
                set_item(values, n_kept, get_item(key_values, position))
            n_kept += 1
            set_item(row_ends, key >> column_bits, n_kept)
        elif values is not None and key_values is not None:
            if position == run_start + 1:
                has_fraction = values[n_kept - 1] % 1 != 0
            has_fraction = has_fraction or key_values[position] % 1 != 0
            values[n_kept - 1] += key_values[position]
            if position > run_start + 1 and (has_fraction or values[n_kept - 1] >= 2**53):
                depends_on_order[key >> column_bits] = True
    return n_kept


class _Buckets(NamedTuple):
    """Entries by bucket, and within each in the order of the list."""

    shift: int
    offsets: Int64s
    low_rows: NDArray[np.uint16]
    columns: Int32s
    values: Float64s | None


def _part(array: Float64s | None, items: slice) -> Float64s | None:
    return None if array is None else array[items]


def _scatter(
    n_nodes: int, sources: Int32s, targets: Int32s, weights: Float64s | None, both_ways: bool
) -> _Buckets:
    wanted = min(len(sources) * (1 + both_ways) // _ENTRIES_PER_BUCKET + 1, _MOST_BUCKETS)
    shift = min((n_nodes // wanted).bit_length(), _LOW_ROW_BITS)
    pieces = [slice(*piece) for piece in even_pieces(len(sources), 2 * _SCATTER_NANOSECONDS)]
    counts = np.zeros((len(pieces), ((n_nodes - 1) >> shift) + 1), np.int64)
    tasks = [
        (sources[edges], targets[edges], both_ways, shift, own_counts)
        for edges, own_counts in zip(pieces, counts)
    ]
    with portion(0.2):
        run_in_threads(_count_entries.compiled, tasks)

    offsets = offsets_of(counts.sum(axis=0))
    cursors = offsets[:-1] + np.cumsum(counts, axis=0) - counts
    low_rows = np.empty(offsets[-1], np.uint16)
    columns = np.empty(offsets[-1], np.int32)
    values = None if weights is None else np.empty(offsets[-1])
    scatter = partial(_scatter_entries.compiled, low_rows, columns, values, both_ways, shift)
    parts = [
        (sources[edges], targets[edges], _part(weights, edges), own_cursors)
        for edges, own_cursors in zip(pieces, cursors)
    ]
    run_in_threads(scatter, parts)
    return _Buckets(shift, offsets, low_rows, columns, values)


def _close_gaps(array: np.ndarray, offsets: Int64s, n_kept: Int64s) -> np.ndarray:
    """Return the first `n_kept` items of each bucket.

    They are moved in place, to spare a second array.
    """
    kept_offsets = offsets_of(n_kept)
    for bucket in np.flatnonzero(kept_offsets[:-1] < offsets[:-1]):
        kept = array[offsets[bucket] :][: n_kept[bucket]]
        array[kept_offsets[bucket] : kept_offsets[bucket + 1]] = kept
    closed = array[: kept_offsets[-1]]
    # A view would keep the whole array alive.
    return closed if len(closed) > 0.9 * len(array) else closed.copy()


def repays(n_entries: int, is_weighted: bool) -> bool:
    """Tell whether `sort_into_rows` is the faster way for so many entries, start-up included."""
    each = _WEIGHTED_NUMPY_NANOSECONDS if is_weighted else _NUMPY_NANOSECONDS
    return n_entries > 0 and _sort_bucket.beats_numpy(each * n_entries)


def sort_into_rows(
    n_nodes: int, sources: Int32s, targets: Int32s, weights: Float64s | None, both_ways: bool
) -> SortedRows:
    """Return the matrix of these edges, whose ends must be under `n_nodes`. Repeats add up."""
    with portion(0.4):
        shift, offsets, low_rows, columns, values = _scatter(
            n_nodes, sources, targets, weights, both_ways
        )
    n_buckets = len(offsets) - 1
    column_bits = n_nodes.bit_length()
    row_ends = np.zeros((n_buckets, 1 << shift), np.int64)
    depends_on_order = np.zeros((n_buckets, 1 << shift), bool)
    n_kept = np.zeros(n_buckets, np.int64)

    def sort_buckets(start: int, stop: int) -> None:
        room = 2 * int(np.diff(offsets[start : stop + 1]).max())
        keys = np.empty(room, np.int64)
        key_values = None if values is None else np.empty(room)
        for bucket in range(start, stop):
            own = slice(offsets[bucket], offsets[bucket + 1])
            n_kept[bucket] = _sort_bucket.compiled(
                low_rows[own],
                columns[own],
                _part(values, own),
                column_bits,
                column_bits + shift,
                keys,
                key_values,
                row_ends[bucket],
                depends_on_order[bucket],
            )

    run_in_threads(sort_buckets, segment_pieces(offsets, _SORT_NANOSECONDS))

    # An empty row ends where the one before it does.
    row_ends += offsets_of(n_kept)[:-1, None]
    indptr = np.zeros(n_nodes + 1, np.int64)
    np.maximum.accumulate(row_ends.ravel()[:n_nodes], out=indptr[1:])
    matrix = Csr(
        indptr,
        _close_gaps(columns, offsets, n_kept),
        None if values is None else _close_gaps(values, offsets, n_kept),
    )
    return SortedRows(matrix, depends_on_order.ravel()[:n_nodes])
