"""From lists of edges to sorted rows without repeats, on the device that holds the edges.

An entry's *key* is its row and column packed into one int64, so that keys sort as entries do.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Array, cast, device_of, namespace, writable
from ..core.errors import InputError, TooLargeError
from ..core.sparse import MAX_INT32, Csr
from ..core.types import Float64s, Int32s, Int64s
from ..runtime.bulk import value_range
from ..runtime.memory import require_memory
from . import radix
from .inspection import inspect

_COLUMN_BITS = 32
_COUNTING_SORT_FROM = 2**12
"""Weighted entries from which SciPy's counting sort beats an argsort."""
_BYTES_PER_NODE = 32


class _Entries(NamedTuple):
    rows: Array
    columns: Array


class Adjacency(NamedTuple):
    """A matrix as `GraphStorage` describes it, with the label code of each of its entries."""

    matrix: Csr
    n_edges: int
    label_codes: Int32s | None


def require_nodes(count: int) -> None:
    """Refuse a node count, perhaps only claimed by a header, before anything is allocated."""
    job = f"a graph of {count:,} nodes"
    needed = _BYTES_PER_NODE * min(count, 10**30)  # It must fit a float.
    require_memory(needed, job, "check that this is its true size")
    if count > MAX_INT32:
        raise TooLargeError(f"{job} passes the limit of {MAX_INT32:,}")


def check_weights(weights: Array, describe_edge: Callable[[int], str]) -> None:
    """Refuse negative and infinite weights. `describe_edge` names one by its position."""
    lowest, highest = value_range(weights)
    if not (lowest >= 0 and highest < math.inf):
        xp = namespace(weights)
        first = int(xp.nonzero(~((weights >= 0) & xp.isfinite(weights)))[0][0])
        raise InputError(
            f"{describe_edge(first)} has weight {float(weights[first]):g}, but weights must be "
            "finite and not negative; mend it, or ignore weights with weight=None (--unweighted)"
        )


def _keys(*parts: _Entries) -> Array:
    """The keys of all these entries, built in place to spare temporaries."""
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


def _sorted_and_merged(keys: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Sorted keys without repeats, whose weights add up. It may reorder `keys` in place."""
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
    if weights is not None:
        weights = xp.bincount(xp.cumsum(is_first, 0) - 1, weights=weights)
    return keys[is_first], weights


def _matrix_by_arrays(n_nodes: int, parts: list[_Entries], weights: Array | None) -> Csr:
    """The matrix with all these entries. Repeats are merged, and their weights add up."""
    device = device_of(parts[0].rows)
    if device == HOST and weights is not None and len(weights) > _COUNTING_SORT_FROM:
        from scipy.sparse import csr_array

        rows = np.concatenate([part.rows for part in parts], dtype=np.int32)
        columns = np.concatenate([part.columns for part in parts], dtype=np.int32)
        matrix = csr_array((weights, (rows, columns)), (n_nodes, n_nodes))
        return Csr(cast(matrix.indptr, "int64"), cast(matrix.indices, "int32"), matrix.data)
    keys, weights = _sorted_and_merged(_keys(*parts), weights)
    indptr = device.xp.searchsorted(keys, device.arange(n_nodes + 1) << _COLUMN_BITS)
    if weights is not None:
        weights = weights + 0  # A copy, so that the graph does not change with the caller's array.
    # Narrowing keeps the low half of a key, which is its column.
    return Csr(cast(indptr, "int64"), cast(keys, "int32"), weights)


def _symmetric_matrix(n_nodes: int, sources: Array, targets: Array, weights: Array) -> Csr:
    """With every weighted edge in both directions, but a self-loop only once."""
    xp = namespace(sources)
    has_reverse = sources != targets
    if xp.all(has_reverse):
        has_reverse = slice(None)  # A slice copies nothing.
    parts = [_Entries(sources, targets), _Entries(targets[has_reverse], sources[has_reverse])]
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
    parts = [_Entries(sources, targets), _Entries(targets, sources)]
    return _matrix_by_arrays(n_nodes, parts if both_ways else parts[:1], weights)


def _sort_by_kernels(
    n_nodes: int, sources: Int32s, targets: Int32s, weights: Float64s | None, both_ways: bool
) -> Csr:
    matrix, is_redone = radix.sort_into_rows(n_nodes, sources, targets, weights, both_ways)
    if weights is None or matrix.values is None or not is_redone.any():
        return matrix
    # Stored logs cover a graph's every bit, so sums must round as they do without the kernels.
    touches = is_redone[sources] | (is_redone[targets] & both_ways)
    touches[: _COUNTING_SORT_FROM + 1] = True  # So that they are sorted as the whole list would be.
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
    """An entry for each edge, and with `both_ways` for its reverse. Weighted repeats add up."""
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


def _may_be_mirrored(sources: Array, targets: Array) -> bool:
    """One sampled edge without its reverse spares a large list the sorting."""
    xp = namespace(sources)
    count = sources.shape[0]
    return all(
        xp.any((sources == targets[edge]) & (targets == sources[edge]))
        for edge in range(0, count, max(1, count // 2))
    )


def _weighted_undirected(n_nodes: int, sources: Array, targets: Array, weights: Array) -> Csr:
    if _may_be_mirrored(sources, targets):
        listed = matrix_of_arcs(n_nodes, sources, targets, weights)
        has_repeats = listed.n_entries < sources.shape[0]
        # `is_mirrored` is slower, but adds repeats up alike in both directions.
        if is_mirrored(sources, targets, weights) if has_repeats else inspect(listed).is_symmetric:
            return listed
    return matrix_of_arcs(n_nodes, sources, targets, weights, both_ways=True)


def is_mirrored(sources: Array, targets: Array, weights: Array | None) -> bool:
    """Whether every edge is listed in both directions, with equal weights."""
    xp = namespace(sources)
    if not _may_be_mirrored(sources, targets):
        return False

    def rising_edges(starts: Array, ends: Array) -> tuple[Array, Array | None]:
        rises = starts < ends
        keys = _keys(_Entries(starts[rises], ends[rises]))
        return _sorted_and_merged(keys, None if weights is None else weights[rises])

    forward_keys, forward_weights = rising_edges(sources, targets)
    reverse_keys, reverse_weights = rising_edges(targets, sources)
    if forward_keys.shape != reverse_keys.shape or not xp.all(forward_keys == reverse_keys):
        return False
    return weights is None or bool(xp.all(forward_weights == reverse_weights))


def build_adjacency(
    n_nodes: int,
    sources: Array,
    targets: Array,
    weights: Array | None,
    directed: bool,
    label_codes: Int32s | None = None,
) -> Adjacency:
    """The matrix of a list of edges between numbered nodes.

    Unweighted repeats are one edge. Weighted repeats add up, except that an undirected list that
    `is_mirrored` counts as listing each edge once.
    """
    xp = namespace(sources)
    if weights is None or directed:
        matrix = matrix_of_arcs(n_nodes, sources, targets, weights, both_ways=not directed)
    else:
        matrix = _weighted_undirected(n_nodes, sources, targets, weights)
    if matrix.values is not None:
        lowest, highest = value_range(matrix.values)
        if highest == math.inf:
            check_weights(matrix.values, lambda entry: "a repeated edge, added up,")
        if lowest >= 1 and highest <= 1:
            matrix = matrix.pattern()

    n_edges = matrix.n_entries
    if not directed:
        n_loops = int(xp.unique_values(sources[sources == targets]).shape[0])
        n_edges = (matrix.n_entries + n_loops) // 2
    if label_codes is not None:
        matrix_keys = _keys(_Entries(matrix.entry_rows(), matrix.indices))
        parts = [_Entries(sources, targets), _Entries(targets, sources)]
        listed_keys = _keys(*parts[: 1 if directed else 2])
        label_codes = _codes_of_entries(matrix_keys, listed_keys, label_codes)
    return Adjacency(matrix, n_edges, label_codes)


def _codes_of_entries(matrix_keys: Int64s, listed_keys: Int64s, codes: Int32s) -> Int32s:
    """The label code of each entry. `listed_keys` runs through the edges once or twice."""
    order = np.argsort(listed_keys)
    entries = np.empty(len(listed_keys), np.int64)
    entries[order] = np.searchsorted(matrix_keys, listed_keys[order])  # In order, it stays cached.
    listed_codes = np.resize(codes, len(listed_keys))
    entry_codes = np.zeros(len(matrix_keys), np.int32)
    entry_codes[entries] = listed_codes
    clashes = np.flatnonzero(entry_codes[entries] != listed_codes)
    if clashes.size:
        raise InputError(
            f"edge number {clashes[0] % len(codes) + 1} is listed again with another label; "
            "an edge can have one label only, so merge the repeats or read without edge labels"
        )
    return entry_codes
