"""Graphs as multisets of branches, or of labels, whose intersections a backend counts."""

import numpy as np

from ...backends.base import Backend
from ...compiled.decorators import kernel
from ...compiled.sorting import distinct_rows, sort_range
from ...core.devices import Array, Device, to_host
from ...core.errors import InputError
from ...core.segments import offsets_of
from ...core.sparse import Csr
from ...graph.batch import GraphBatch


def is_directed(*collections: GraphBatch) -> bool:
    """Edit costs differ between arcs and edges, so the graphs that have any must agree."""
    kinds = np.concatenate(
        [c.directed[np.diff(c.matrix.indptr[c.offsets]) > 0] for c in collections]
    )
    if kinds.any() and not kinds.all():
        raise InputError("some graphs are directed and some are not; read them all with directed=")
    return bool(kinds.any())


@kernel
def _branch_rows(
    indptr: Array, indices: Array, labels: Array, edge_labels: Array, directed: bool
) -> tuple[Array, Array]:
    n_nodes = len(labels)
    starts = np.zeros(n_nodes + 1, np.int64)
    for node in indices[: len(indices) * directed]:
        starts[node + 1] += 1
    for node in range(n_nodes):
        starts[node + 1] += starts[node] + 1 + indptr[node + 1] - indptr[node]
    rows, filled = np.empty(starts[-1], np.int32), starts[:-1] + 1
    for node in range(n_nodes):
        rows[starts[node]] = labels[node]
        for entry in range(indptr[node], indptr[node + 1]):
            rows[filled[node]] = 2 * edge_labels[entry]
            filled[node] += 1
            if directed:
                rows[filled[indices[entry]]] = 2 * edge_labels[entry] + 1
                filled[indices[entry]] += 1
    for node in range(n_nodes):
        sort_range(rows, starts[node] + 1, starts[node + 1])
    return starts, rows


def branches_of(
    graphs: GraphBatch, directed: bool, known: Csr | None = None
) -> tuple[Csr, np.ndarray]:
    """The distinct branches, which start with any `known` ones, and each node's.

    A branch is a node's label with the multiset of its edges' labels and directions.
    """
    matrix, labels = graphs.matrix, (graphs.node_labels.codes, graphs.edge_labels.codes)
    rows = Csr(*_branch_rows(matrix.indptr, matrix.indices, *labels, directed))
    rows = rows if known is None else known.stacked_on(rows)
    firsts, numbers = distinct_rows(rows.indptr, rows.indices)
    return rows.take_rows(firsts), numbers[rows.n_rows - matrix.n_rows :]


def counted(owners: np.ndarray, features: np.ndarray, n_owners: int) -> Csr:
    """How often each owner has each feature."""
    keys = owners.astype(np.int64) << 32 | features
    keys.sort()
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    counts, keys = np.diff(firsts, append=len(keys)).astype(np.int32), keys[firsts]
    return Csr(
        offsets_of(np.bincount(keys >> 32, minlength=n_owners)), keys.astype(np.int32), counts
    )


def label_counts(graphs: GraphBatch, directed: bool) -> tuple[Csr, Csr]:
    """Of each graph's nodes, and of its edges."""
    rows = graphs.matrix.entry_rows()
    once = slice(None) if directed else rows <= graphs.matrix.indices
    return (
        counted(graphs.owners, graphs.node_labels.codes, len(graphs)),
        counted(graphs.owners[rows[once]], graphs.edge_labels.codes[once], len(graphs)),
    )


class Multisets:
    """An inverted index of many multisets, kept on each device that has used it."""

    def __init__(self, counts: Csr) -> None:
        self.counts, self.sizes = counts, counts.row_sums().astype(np.int32)
        self._index = counts.transposed(int(counts.indices.max(initial=-1)) + 1)
        self._placed: dict[Device, Csr] = {}

    def common(self, backend: Backend, queries: Csr) -> np.ndarray:
        """Features that the index lacks match nothing."""
        if backend.device not in self._placed:
            self._placed[backend.device] = self._index.to_device(backend.device)
        known = queries.filter_entries(queries.indices < self._index.n_rows)
        return to_host(backend.overlap(known, self._placed[backend.device], len(self.sizes)))

    def distances(self, backend: Backend, queries: Csr) -> np.ndarray:
        """The larger size, less what is common."""
        result = np.maximum(queries.row_sums().astype(np.int32)[:, None], self.sizes)
        result -= self.common(backend, queries)
        return result
