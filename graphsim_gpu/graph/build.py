"""From lists of edges to sorted rows without repeats, on the device that holds the edges."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.devices import HOST, Array, cast, device_of, namespace
from ..core.errors import InputError, TooLargeError
from ..core.sparse import MAX_INT32, Csr
from ..runtime import memory

_COLUMN_BITS = 32
_COUNTING_SORT_FROM = 2**12
"""Weighted edges from which SciPy beats an argsort."""


class Adjacency(NamedTuple):
    matrix: Csr
    n_edges: int
    label_codes: np.ndarray | None


def require_nodes(count: int) -> None:
    """Refuse a node count, perhaps only claimed by a header, before anything is allocated."""
    job = f"a graph of {count:,} nodes"
    memory.require_memory(32 * min(count, 10**30), job, "check that this is its true size")
    if count > MAX_INT32:
        raise TooLargeError(f"{job} passes the limit of {MAX_INT32:,}")


def check_weights(weights: Array, locate: Callable[[int], str]) -> None:
    xp = namespace(weights)
    bad = ~((weights >= 0) & xp.isfinite(weights))
    if xp.any(bad):
        first = int(xp.nonzero(bad)[0][0])
        raise InputError(
            f"{locate(first)} has weight {float(weights[first]):g}, but weights must be finite "
            "and not negative; mend it, or ignore weights with weight=None (--unweighted)"
        )


def _keys(*parts: tuple[Array, Array]) -> Array:
    """One sortable number for each entry of some (rows, columns), built without temporaries."""
    keys = device_of(parts[0][0]).empty(sum(rows.shape[0] for rows, _ in parts), "int64")
    start = 0
    for rows, columns in parts:
        piece = keys[start : (start := start + rows.shape[0])]
        piece[...] = rows
        piece <<= _COLUMN_BITS
        piece |= columns
    return keys


def _firsts(keys: Array) -> Array:
    """Marks the first of each run of equal keys."""
    first = device_of(keys).empty(keys.shape[0], "bool")
    first[:1] = True
    first[1:] = keys[1:] != keys[:-1]
    return first


def _merged(keys: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """Sorted keys without repeats, whose weights add up. May reorder `keys`."""
    xp = namespace(keys)
    if not xp.all(keys[1:] >= keys[:-1]):
        if weights is not None:
            order = xp.argsort(keys, stable=True)
            keys, weights = keys[order], weights[order]
        elif device_of(keys) == HOST:
            keys.sort()
        else:
            keys = xp.sort(keys)
    first = _firsts(keys)
    if xp.all(first):
        return keys, weights
    if weights is not None:
        weights = xp.bincount(xp.cumsum(first, 0) - 1, weights=weights)
    return keys[first], weights


def _matrix(n_nodes: int, parts: list[tuple[Array, Array]], weights: Array | None) -> Csr:
    """With the entries of some (rows, columns), repeats merged."""
    place = device_of(parts[0][0])
    if place == HOST and weights is not None and len(weights) > _COUNTING_SORT_FROM:
        from scipy.sparse import csr_array

        ends = tuple(np.concatenate(side, dtype=np.int32) for side in zip(*parts))
        matrix = csr_array((weights, ends), (n_nodes, n_nodes))
        return Csr(cast(matrix.indptr, "int64"), cast(matrix.indices, "int32"), matrix.data)
    keys, weights = _merged(_keys(*parts), weights)
    indptr = place.xp.searchsorted(keys, place.arange(n_nodes + 1) << _COLUMN_BITS)
    # Narrowing keeps the low half of a key, which is its column.
    return Csr(cast(indptr, "int64"), cast(keys, "int32"), weights)


def _both_ways(n_nodes: int, sources: Array, targets: Array, weights: Array) -> Csr:
    xp, plain = namespace(sources), sources != targets
    plain = slice(None) if xp.all(plain) else plain
    doubled = xp.concat([weights, weights[plain]])
    matrix = _matrix(n_nodes, [(sources, targets), (targets[plain], sources[plain])], doubled)
    if matrix.n_entries == doubled.shape[0] or matrix.values is None:
        return matrix
    # Repeats may have added up in another order for the other direction, and rounded apart.
    upper = (rows := matrix.entry_rows()) <= matrix.indices
    return _both_ways(n_nodes, rows[upper], matrix.indices[upper], matrix.values[upper])


def is_mirrored(sources: Array, targets: Array, weights: Array | None) -> bool:
    """Whether every edge is listed in both directions, with equal weights."""
    xp = namespace(sources)
    # One sampled edge without its reverse spares a large list the sorting.
    for at in range(0, sources.shape[0], max(1, sources.shape[0] // 2)):
        if not xp.any((sources == targets[at]) & (targets == sources[at])):
            return False
    up, down = sources < targets, sources > targets
    upward, back = (
        _merged(_keys((low[half], high[half])), None if weights is None else weights[half])
        for low, high, half in ((sources, targets, up), (targets, sources, down))
    )
    return upward[0].shape == back[0].shape and all(
        ours is None or bool(xp.all(ours == theirs)) for ours, theirs in zip(upward, back)
    )


def build_adjacency(
    n_nodes: int,
    sources: Array,
    targets: Array,
    weights: Array | None,
    directed: bool,
    label_codes: np.ndarray | None = None,
) -> Adjacency:
    """Unweighted repeats are one edge. Weighted repeats add up, unless the list is mirrored."""
    place, xp = device_of(sources), namespace(sources)
    if place.is_cpu:
        per_edge = (24 if weights is None else 64) * (1 if directed else 2)
        job = f"a graph of {sources.shape[0]:,} edges"
        memory.require_memory(per_edge * sources.shape[0], job, "use a machine with more")
    ends = [(sources, targets)] if directed else [(sources, targets), (targets, sources)]
    if weights is None or directed:
        matrix = _matrix(n_nodes, ends, weights)
    elif is_mirrored(sources, targets, weights):
        matrix = _matrix(n_nodes, ends[:1], weights)
    else:
        matrix = _both_ways(n_nodes, sources, targets, weights)
    if matrix.values is not None:
        check_weights(matrix.values, lambda at: "a repeated edge, added up,")
        matrix = Csr(matrix.indptr, matrix.indices) if xp.all(matrix.values == 1) else matrix
    n_edges = matrix.n_entries
    if not directed:
        n_edges = (n_edges + int(xp.unique_values(sources[sources == targets]).shape[0])) // 2
    if label_codes is not None:
        keys = _keys((matrix.entry_rows(), matrix.indices))
        label_codes = _entry_labels(keys, _keys(*ends), label_codes)
    return Adjacency(matrix, n_edges, label_codes)


def _entry_labels(keys: np.ndarray, listed: np.ndarray, codes: np.ndarray) -> np.ndarray:
    order, entries = np.argsort(listed), np.empty(len(listed), np.int64)
    entries[order] = np.searchsorted(keys, listed[order])  # In order, it stays in the cache.
    repeated = np.resize(codes, len(listed))
    merged = np.zeros(len(keys), np.int32)
    merged[entries] = repeated
    if (clashes := np.flatnonzero(merged[entries] != repeated)).size:
        raise InputError(
            f"edge number {clashes[0] % len(codes) + 1} is listed again with another label; "
            "an edge can have one label only, so merge the repeats or read without edge labels"
        )
    return merged
