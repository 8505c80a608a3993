"""From lists of entries to sorted rows without repeats, on the device that holds the entries.

An entry's *key* is its row and column packed into one int64, so that keys sort as entries do.
"""

from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Array, cast, device_of, namespace, writable
from ..core.segments import segment_sums
from ..core.sparse import Csr
from ..core.types import Float64s, Int32s
from ..runtime.memory import require_memory
from . import radix

_COLUMN_BITS = 32
_COUNTING_SORT_FROM = 2**12
"""From so many weighted entries on, SciPy's counting sort beats an argsort."""


class Entries(NamedTuple):
    rows: Array
    columns: Array


def keys_of_entries(*parts: Entries) -> Array:
    """Return the keys of all these entries, built in place to spare temporaries."""
    count = sum(part.rows.shape[0] for part in parts)
    keys = device_of(parts[0].rows).empty(count, "int64")
    start = 0
    for rows, columns in parts:
        own = keys[start : start + rows.shape[0]]
        own[...] = rows
        own <<= _COLUMN_BITS
        own |= columns
        start += rows.shape[0]
    return keys


def sorted_and_merged(keys: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Return sorted keys without repeats, whose weights add up. It may reorder `keys` in place."""
    device = device_of(keys)
    xp = device.xp
    if not xp.all(keys[1:] >= keys[:-1]):
        if weights is not None:
            order = xp.argsort(keys, stable=True)
            keys = keys[order]
            weights = weights[order]
        elif device == HOST:
            keys.sort()
        else:
            keys = xp.sort(keys)

    is_first = device.empty(keys.shape[0], "bool")
    is_first[:1] = True
    is_first[1:] = keys[1:] != keys[:-1]
    if xp.all(is_first):
        return keys, weights
    if weights is not None and device.is_cpu:
        weights = xp.bincount(xp.cumsum(is_first, 0) - 1, weights=weights)
    elif weights is not None:
        run_starts = xp.nonzero(is_first)[0]
        offsets = xp.concat([run_starts, device.asarray([keys.shape[0]], "int64")])
        weights = segment_sums(weights, offsets)
    return keys[is_first], weights


def _matrix_by_arrays(n_nodes: int, parts: list[Entries], weights: Array | None) -> Csr:
    """Return the matrix with all these entries. Repeats are merged, and their weights add up."""
    device = device_of(parts[0].rows)
    if device == HOST and weights is not None and len(weights) > _COUNTING_SORT_FROM:
        from scipy.sparse import csr_array

        rows = np.concatenate([part.rows for part in parts], dtype=np.int32)
        columns = np.concatenate([part.columns for part in parts], dtype=np.int32)
        return Csr.from_scipy(csr_array((weights, (rows, columns)), (n_nodes, n_nodes)))
    keys, weights = sorted_and_merged(keys_of_entries(*parts), weights)
    indptr = device.xp.searchsorted(keys, device.arange(n_nodes + 1) << _COLUMN_BITS)
    if weights is not None:
        weights = weights + 0  # A copy, so that the graph does not change with the caller's array.
    # Narrowing keeps the low half of a key, which is its column.
    return Csr(cast(indptr, "int64"), cast(keys, "int32"), weights)


def _symmetric_matrix(n_nodes: int, sources: Array, targets: Array, weights: Array) -> Csr:
    """Return the matrix with every weighted edge in both directions, but a self-loop only once."""
    xp = namespace(sources)
    has_reverse = sources != targets
    if xp.all(has_reverse):
        has_reverse = slice(None)  # A slice copies nothing.
    parts = [Entries(sources, targets), Entries(targets[has_reverse], sources[has_reverse])]
    all_weights = xp.concat([weights, weights[has_reverse]])
    matrix = _matrix_by_arrays(n_nodes, parts, all_weights)
    if matrix.n_entries == all_weights.shape[0] or matrix.values is None:
        return matrix
    # Repeats may have added up in another order for the other direction, and rounded apart.
    rows = matrix.entry_rows()
    upper = rows <= matrix.indices
    return _symmetric_matrix(n_nodes, rows[upper], matrix.indices[upper], matrix.values[upper])


def _sort_by_arrays(
    n_nodes: int, sources: Array, targets: Array, weights: Array | None, both_ways: bool
) -> Csr:
    if both_ways and weights is not None:
        return _symmetric_matrix(n_nodes, sources, targets, weights)
    parts = [Entries(sources, targets), Entries(targets, sources)]
    return _matrix_by_arrays(n_nodes, parts if both_ways else parts[:1], weights)


def _sort_by_kernels(
    n_nodes: int, sources: Int32s, targets: Int32s, weights: Float64s | None, both_ways: bool
) -> Csr:
    matrix, is_redone = radix.sort_into_rows(n_nodes, sources, targets, weights, both_ways)
    if weights is None or matrix.values is None or not is_redone.any():
        return matrix
    # Stored logs cover a graph's every bit, so sums must round as they do without the kernels.
    touches = is_redone[sources] | (is_redone[targets] & both_ways)
    touches[: _COUNTING_SORT_FROM + 1] = True  # They then get the sort of the whole list.
    redone = _sort_by_arrays(
        n_nodes, sources[touches], targets[touches], weights[touches], both_ways
    )
    assert redone.values is not None
    sums = redone.values[np.repeat(is_redone, redone.row_lengths())]
    matrix.values[np.repeat(is_redone, matrix.row_lengths())] = sums
    return matrix


def matrix_of_arcs(
    n_nodes: int, sources: Array, targets: Array, weights: Array | None, both_ways: bool = False
) -> Csr:
    """Return an entry for each edge, and with `both_ways` for its reverse.

    Weighted repeats add up.
    """
    device = device_of(sources)
    n_entries = sources.shape[0] * (2 if both_ways else 1)
    is_weighted = weights is not None
    by_kernels = device == HOST and radix.repays(n_entries, is_weighted)
    if device.is_cpu:
        bytes_by_kernels, bytes_by_arrays = (16, 64) if is_weighted else (8, 24)
        needed = n_entries * (bytes_by_kernels if by_kernels else bytes_by_arrays)
        require_memory(needed, f"a graph of {sources.shape[0]:,} edges", "use a machine with more")
    if not by_kernels:
        return _sort_by_arrays(n_nodes, sources, targets, weights, both_ways)
    sources, targets = (writable(cast(ends, "int32")) for ends in (sources, targets))
    weights = None if weights is None else writable(weights)
    return _sort_by_kernels(n_nodes, sources, targets, weights, both_ways)
