"""Tsitsulin and others, "NetLSD: Hearing the Shape of a Graph", 2018. doi:10.1145/3219819.3219991

The signature is `mean(exp(-t * eigenvalues))` of the normalised Laplacian, at 250 times `t`.
"""

import numpy as np

from ...backends.base import Backend
from ...core.options import float_type, whole_number
from ...core.segments import chunk_ranges
from ...core.types import Float64s, FloatType, Int64s
from ...graph.batch import GraphBatch
from .base import Signature
from .components import DENSE_UP_TO, Components, Eigenvalues
from .trace_estimate import estimate_traces

TIMES = np.logspace(-2, 2, 250)
_EIGENVALUES_AT_ONCE = 512


def _sums_by_graph(eigenvalues: Eigenvalues, n_graphs: int) -> Float64s:
    is_zero = eigenvalues.values == 0  # A snapshot may be nearly all isolated nodes.
    sums = np.outer(
        np.bincount(eigenvalues.graphs[is_zero], minlength=n_graphs), np.ones(len(TIMES))
    )
    values, graphs = (array[~is_zero] for array in eigenvalues)
    order = np.lexsort((values, graphs))
    for start, stop in chunk_ranges(len(order), _EIGENVALUES_AT_ONCE):
        part = order[start:stop]
        owners, firsts = np.unique(graphs[part], return_index=True)
        sums[owners] += np.add.reduceat(np.exp(np.outer(values[part], -TIMES)), firsts)
    return sums


class HeatTrace(Signature):
    nanoseconds_per_entry = 3000
    adds_parallel_edges = True
    counts_isolated = True

    def __init__(self, *, seed: int = 0, dtype: FloatType = "float64") -> None:
        self._seed = whole_number("seed", seed, least=None) % 2**64
        self._dtype = float_type(dtype)

    def rows(self, backend: Backend, batch: GraphBatch) -> Float64s:
        components = Components(batch)
        exact = _sums_by_graph(components.eigenvalues("normalized", DENSE_UP_TO), len(batch))
        traces = exact.copy()
        for graph, matrix in components.larger_than(DENSE_UP_TO):
            traces[graph] += estimate_traces(
                backend, matrix, TIMES, exact[graph], self._seed, self._dtype
            )
        # No nodes are like one isolated node.
        return np.where(batch.sizes[:, None], traces / np.maximum(batch.sizes, 1)[:, None], 1)

    def rows_with_isolated(
        self, backend: Backend, batch: GraphBatch, n_isolated: Int64s
    ) -> Float64s:
        rows = self.rows(backend, batch)
        sizes = batch.sizes
        # Each isolated node has the eigenvalue 0, and so adds 1 to the trace at every time.
        share = n_isolated / np.maximum(sizes + n_isolated, 1)
        return rows + share[:, None] * (1 - rows)
