"""Wilson and Zhu, "A study of graph spectra for comparing graphs and trees", 2008.
doi:10.1016/j.patcog.2008.03.011

The distance is Euclidean between the sorted eigenvalues, after the smaller graph has been padded
with isolated nodes. A row holds the number of nodes, and then the eigenvalues, largest first.
"""

import numpy as np

from ...backends.base import Backend
from ...core.errors import ConvergenceError, InputError, TooLargeError, warn
from ...core.keys import ranks_among_equals
from ...core.options import one_of, whole_number
from ...core.sparse import Csr
from ...core.types import Float64s, Int64s
from ...graph.batch import GraphBatch
from .base import Signature
from .components import DENSE_UP_TO, MATRICES, Components, dense_spectra
from .lanczos import largest_eigenvalues

_WHOLE_UP_TO = 10_000
"""A component of up to so many nodes can have all its eigenvalues, in a minute and 2 GB."""
_LARGEST_RADIUS = 1e140
_NODES_PER_EIGENVALUE = 10
"""With fewer nodes than this for each eigenvalue wanted, finding them all is faster."""


def _padded(rows: Float64s, n_nodes: int) -> Float64s:
    """Return the eigenvalues with a 0 for each node that is missing, ahead of the negative ones."""
    values = rows[:, 1 : 1 + n_nodes]
    n_positive = np.sum(values > 0, axis=1, keepdims=True)
    n_missing = np.maximum(0, n_nodes - rows[:, :1].astype(np.int64))
    places = np.arange(values.shape[1])
    shifted = np.take_along_axis(values, np.maximum(0, places - n_missing), axis=1)
    return np.where(places < n_positive, values, shifted * (places >= n_positive + n_missing))


def _require_squares(rows: Float64s) -> None:
    """Refuse spectra whose squares would overflow or vanish, and so give a distance of inf or 0."""
    radii = np.abs(rows[:, 1:]).max(axis=1, initial=0)
    is_extreme = (radii != 0) & ~((radii > 1 / _LARGEST_RADIUS) & (radii < _LARGEST_RADIUS))
    if is_extreme.any():
        raise InputError(
            f"a graph's largest eigenvalue is {radii[is_extreme][0]:.3g}, whose square is beyond "
            "float64; give the weights in another unit, or use matrix='normalized'"
        )


class Spectrum(Signature):
    nanoseconds_per_entry = 1000
    adds_parallel_edges = True

    def __init__(self, *, matrix: str = "laplacian", k: int | None = None) -> None:
        self._matrix = one_of("matrix", matrix, MATRICES)
        self._k = None if k is None else whole_number("k", k)
        # Among negative eigenvalues, the zeros of isolated nodes would not come last.
        self.counts_isolated = matrix != "adjacency"

    def _largest(self, backend: Backend, matrix: Csr, k: int) -> Float64s:
        try:
            return largest_eigenvalues(backend, matrix, self._matrix, k)
        except ConvergenceError:
            if matrix.n_rows > _WHOLE_UP_TO:
                raise
            return dense_spectra(matrix, matrix.n_rows, self._matrix)[0, -k:]

    def rows(self, backend: Backend, batch: GraphBatch) -> Float64s:
        components = Components(batch)
        k = self._k or int(batch.sizes.max(initial=0))
        dense_up_to = max(DENSE_UP_TO, _NODES_PER_EIGENVALUE * k)
        largest = components.sizes[components.sizes <= dense_up_to].max(initial=0)
        if largest > _WHOLE_UP_TO:
            raise TooLargeError(
                f"a graph has {largest:,} connected nodes, too many for {min(k, largest):,} "
                "eigenvalues; keep the largest few with k=20 (--k 20), or use heat_trace"
            )
        values, graphs = components.eigenvalues(self._matrix, dense_up_to)
        for graph, matrix in components.larger_than(dense_up_to):
            values = np.append(values, self._largest(backend, matrix, k))
            graphs = np.append(graphs, np.full(k, graph))

        order = np.lexsort((-values, graphs))
        graphs = graphs[order]
        places = ranks_among_equals(graphs)
        is_kept = places < k
        rows = np.zeros((len(batch), 1 + min(k, batch.sizes.max(initial=0))))
        rows[:, 0] = batch.sizes
        rows[graphs[is_kept], 1 + places[is_kept]] = values[order][is_kept]
        return rows

    def rows_with_isolated(
        self, backend: Backend, batch: GraphBatch, n_isolated: Int64s
    ) -> Float64s:
        rows = self.rows(backend, batch)
        rows[:, 0] += n_isolated
        return rows

    def distances(self, backend: Backend, a: Float64s, b: Float64s) -> Float64s:
        for rows in (a, b):
            _require_squares(rows)
        if min(a.min(initial=0), b.min(initial=0)) >= 0:
            # Beyond the narrower rows, the wider ones differ from zeros.
            common = min(a.shape[1], b.shape[1])
            distances = super().distances(backend, a[:, 1:common], b[:, 1:common])
            if a.shape[1] == b.shape[1]:
                return distances
            rest_of_a, rest_of_b = (np.linalg.norm(rows[:, common:], axis=1) for rows in (a, b))
            return np.hypot(distances, rest_of_a[:, None] + rest_of_b)
        width = max(a.shape[1], b.shape[1])
        a, b = (np.pad(rows, [(0, 0), (0, width - rows.shape[1])]) for rows in (a, b))
        # Where the negative eigenvalues stand depends on the size of each pair's larger graph.
        result = np.zeros((len(a), len(b)))
        for size in np.union1d(a[:, 0], b[:, 0]).astype(int).tolist():
            for i, j in ((a[:, 0] == size, b[:, 0] <= size), (a[:, 0] < size, b[:, 0] == size)):
                if i.any() and j.any():
                    padded = (_padded(a[i], size), _padded(b[j], size))
                    result[np.ix_(i, j)] = super().distances(backend, *padded)
        return result

    def widths(self, rows: Float64s) -> Int64s:
        return np.minimum(1 + rows[:, 0].astype(np.int64), rows.shape[1])

    def exported(self, rows: Float64s) -> Float64s:
        width = self._k or int(rows[:, 0].max(initial=0))
        if self._k is None and self._matrix == "adjacency" and np.any(rows[:, 0] != width):
            raise InputError(
                "adjacency spectra of graphs that differ in size need k to be embedded"
            )
        if self._k is None and np.any(rows[:, 0] != width):
            warn(
                f"these spectra are padded to the largest graph's {width:,} nodes, so another call "
                "may give other widths; pass k for rows that do not depend on the other graphs"
            )
        return _padded(np.pad(rows, [(0, 0), (0, 1 + width - rows.shape[1])]), width)
