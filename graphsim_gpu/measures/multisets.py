"""Many multisets, whose intersections a backend counts."""

import math

import numpy as np

from ..backends.base import Backend
from ..backends.workload import Operation, Workload
from ..core.devices import Array, Device
from ..core.segments import offsets_of
from ..core.sparse import Csr
from ..core.types import Int64s
from .prepared import Prepared

_FULL_FROM_ONE_IN = 4
_FULL_FROM_ITEMS = 16


def _with_full_rows(index: Csr, n_items: int) -> Csr:
    """Return the index with all items listed for common tokens, some with a count of 0."""
    assert index.values is not None
    if n_items < _FULL_FROM_ITEMS:
        return index
    lengths = index.row_lengths()
    is_full = lengths * _FULL_FROM_ONE_IN >= n_items
    indptr = offsets_of(np.where(is_full, n_items, lengths))
    tokens = index.entry_rows()
    places = np.where(is_full[tokens], index.indices, np.arange(len(tokens)) - index.indptr[tokens])
    places += indptr[tokens]
    items = (np.arange(indptr[-1]) - np.repeat(indptr[:-1], np.diff(indptr))).astype(np.int32)
    items[places] = index.indices
    counts = np.zeros(len(items), np.int32)
    counts[places] = index.values
    return Csr(indptr, items, counts)


class Multisets:
    """An inverted index of many multisets, kept on each device that has used it.

    Attributes:
        counts: A row for each multiset, with how often it has each token.
        sizes: int32, (n_multisets,).
    """

    def __init__(self, counts: Csr) -> None:
        self.counts = counts
        self.sizes = counts.row_sums().astype(np.int32)
        n_tokens = int(counts.indices.max(initial=-1)) + 1
        self._index = counts.transposed(n_tokens)
        self._index_on: dict[tuple[str, Device], Csr] = {}

    def common(self, backend: Backend, queries: Csr) -> Array:
        """Return the sizes of all intersections: int32, (query, multiset), on the device."""
        place = (backend.name, backend.device)
        if place not in self._index_on:
            index = self._index
            if backend.vectorises_full_rows:
                index = _with_full_rows(index, len(self.sizes))
            self._index_on[place] = index.to_device(backend.device)
        known = queries.filter_entries(queries.indices < self._index.n_rows)
        return backend.overlap(known, self._index_on[place], len(self.sizes))

    def distances(self, backend: Backend, queries: Csr) -> Array:
        """Return for all pairs the larger size less what they share, on the device."""
        device = backend.device
        query_sizes = device.asarray(queries.row_sums(), "int32")
        result = device.xp.maximum(query_sizes[:, None], device.asarray(self.sizes))
        result -= self.common(backend, queries)
        return result

    def l1_distances(self, backend: Backend, queries: Csr) -> Array:
        """Return for each query and multiset how many tokens only one has, on the device."""
        result = self.common(backend, queries)
        result *= -2
        result += backend.device.asarray(self.sizes)
        result += backend.device.asarray(queries.row_sums(), "int32")[:, None]
        return result


class MultisetDistances(Prepared):
    """A collection in which each graph is a multiset. A tile's length counts graphs.

    Args:
        counts: A row for each graph, with how often it has each token.
    """

    longest_tile = 4096

    def __init__(self, counts: Csr) -> None:
        self.counts = counts
        self.duplicate_keys = np.arange(counts.n_rows)
        self.lengths = np.ones(counts.n_rows, np.int64)

    def max_tile_length(self, memory: int) -> int:
        return min(self.longest_tile, math.isqrt(memory // self.tile_bytes(1)))

    def tile_bytes(self, length: int) -> int:
        return 32 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_pairs = len(rows) * len(columns)
        return Workload(1e-7 * n_pairs, (Operation.OVERLAPS,), 4 * n_pairs)
