"""Multiset intersections through an inverted index."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.simd import get_item
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...core.types import Int32s, Int64s
from ...runtime.threads import run_in_threads, uneven_pieces


class _Counts(NamedTuple):
    """A `Csr` for a kernel: int64 (n_rows + 1,), and two of int32 (n_entries,)."""

    indptr: Int64s
    indices: Int32s
    counts: Int32s

    @classmethod
    def of(cls, matrix: Csr) -> "_Counts":
        assert matrix.values is not None
        return cls(matrix.indptr, matrix.indices, matrix.values)


@kernel
def _overlap_rows(queries: _Counts, index: _Counts, out: Int32s, start: int, stop: int) -> None:
    """Fill rows `start` to `stop` of `out`, which is int32, (n_queries, n_items)."""
    for query in range(start, stop):
        row = out[query]
        row[:] = 0
        for entry in range(queries.indptr[query], queries.indptr[query + 1]):
            token = queries.indices[entry]
            count = queries.counts[entry]
            first = index.indptr[token]
            n_holders = index.indptr[token + 1] - first
            holders = index.indices[first : first + n_holders]
            their_counts = index.counts[first : first + n_holders]
            if n_holders and holders[n_holders - 1] - holders[0] == n_holders - 1:
                consecutive = row[holders[0] :]  # This loop vectorises.
                for holder in range(n_holders):
                    consecutive[holder] += min(count, their_counts[holder])
            else:
                for holder in range(n_holders):
                    item = np.uint32(get_item(holders, holder))  # Unsigned needs no test for < 0.
                    row[item] += min(count, their_counts[holder])


def overlap(queries: Csr, index: Csr, n_items: int) -> Int32s:
    out = np.empty((queries.n_rows, n_items), np.int32)
    visits_of_entry = index.indptr[queries.indices + 1] - index.indptr[queries.indices]
    nanoseconds = np.where(visits_of_entry == n_items, n_items // 8, visits_of_entry)
    pieces = uneven_pieces(np.diff(offsets_of(nanoseconds)[queries.indptr]) + n_items // 8 + 1)
    fill = partial(_overlap_rows.compiled, _Counts.of(queries), _Counts.of(index), out)
    run_in_threads(fill, pieces)
    return out
