"""Multiset intersections through an inverted index."""

from functools import partial

import numpy as np

from ...compiled.decorators import kernel
from ...core.devices import Array
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...runtime.threads import run_in_threads, uneven_pieces


@kernel
def _overlap_rows(
    queries: tuple[Array, ...], index: tuple[Array, ...], out: Array, start: int, stop: int
) -> None:
    (indptr, features, counts), (item_indptr, items, item_counts) = queries, index
    for query in range(start, stop):
        row = out[query]
        row[:] = 0
        for entry in range(indptr[query], indptr[query + 1]):
            first, last = item_indptr[features[entry]], item_indptr[features[entry] + 1]
            count, theirs = counts[entry], item_counts[first:last]
            if last > first and items[last - 1] - items[first] == last - first - 1:
                run = row[items[first] :]  # Consecutive items, so this loop vectorises.
                for at in range(last - first):
                    run[at] += min(count, theirs[at])
            else:
                for at in range(last - first):
                    row[np.uint32(items[np.uint64(first + at)])] += min(count, theirs[at])


def overlap(queries: Csr, index: Csr, n_items: int) -> Array:
    out = np.empty((queries.n_rows, n_items), np.int32)
    visits = index.indptr[queries.indices + 1] - index.indptr[queries.indices]
    arrays = ((matrix.indptr, matrix.indices, matrix.values) for matrix in (queries, index))
    pieces = uneven_pieces(np.diff(offsets_of(visits)[queries.indptr]) + n_items // 8 + 1)
    run_in_threads(partial(_overlap_rows, *arrays, out), pieces)
    return out
