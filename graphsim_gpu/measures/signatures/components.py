"""A batch's connected components. A graph's spectrum is the union of theirs."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.keys import group_by_key
from ...core.segments import chunk_ranges, offsets_of
from ...core.sparse import Csr
from ...core.types import Float64s, Int64s
from ...graph.batch import GraphBatch
from ...graph.connectivity import connected_components
from ...graph.signs import refuse_negative_weights
from ...runtime.background import interruptibly
from ...runtime.blas import blas_threads_for
from ...runtime.bulk import look_up

_QUICK_UP_TO = 1000
"""The eigenvalues of a larger matrix would keep Ctrl-C waiting."""
MATRICES = ("laplacian", "adjacency", "normalized")
DENSE_UP_TO = 2000
"""A component of up to so many nodes is solved densely, in about half a second."""
_ENTRIES_AT_ONCE = 2**21


class Eigenvalues(NamedTuple):
    """Some eigenvalues, in any order, each with the graph that it belongs to."""

    values: Float64s
    graphs: Int64s


def undirected_matrix(batch: GraphBatch) -> Csr:
    """Return the mean of the matrix and its transpose, without entries of weight 0."""
    matrix = batch.matrix
    refuse_negative_weights(matrix, "a distance of spectra")
    if batch.directed.any():
        arcs = matrix.to_scipy()
        matrix = Csr.from_scipy((arcs / 2 + arcs.T / 2).tocsr())
    if matrix.values is not None and not matrix.values.all():
        matrix = matrix.filter_entries(matrix.values > 0)
    return matrix


def dense_spectra(matrix: Csr, size: int, kind: str) -> Float64s:
    """Return the rising eigenvalues of each block of a block-diagonal matrix, as (block, size)."""
    rows = np.zeros((matrix.n_rows, size))
    rows[matrix.entry_rows(), matrix.indices % size] = 1 if matrix.values is None else matrix.values
    stack = rows.reshape(-1, size, size)
    if kind != "adjacency":
        degrees = stack.sum(axis=2)
        stack *= -1
        stack[:, np.arange(size), np.arange(size)] += degrees
    if kind == "normalized":
        scale = 1 / np.sqrt(np.where(degrees > 0, degrees, 1))
        stack *= scale[:, :, None]
        stack *= scale[:, None, :]
    with blas_threads_for(size):
        solve = partial(np.linalg.eigvalsh, stack)
        spectra = (interruptibly(solve) if size > _QUICK_UP_TO else solve()).astype(np.float64)
    if kind != "adjacency":  # A Laplacian's least eigenvalue is 0, but for rounding.
        spectra[:, 0] = 0
        np.maximum(spectra, 0, out=spectra)
    return spectra


class Components:
    """The connected components of a batch's `undirected_matrix`.

    Attributes:
        sizes, graphs: For each component, its number of nodes, and its graph.
    """

    def __init__(self, batch: GraphBatch) -> None:
        self._matrix = undirected_matrix(batch)
        first_nodes, component_of = connected_components(self._matrix)
        self.sizes = np.bincount(component_of)
        self._nodes = np.argsort(component_of, kind="stable")
        self._offsets = offsets_of(self.sizes)
        self.graphs = batch.graph_of[first_nodes].astype(np.int64)
        self._new_numbers = np.empty(len(component_of), np.int32)

    def matrix_of(self, components: Int64s) -> Csr:
        """Return the block-diagonal matrix of these components, which must have one size."""
        size = self.sizes[components[0]]
        if size == self._matrix.n_rows:
            return self._matrix
        nodes = self._nodes[(self._offsets[components, None] + np.arange(size)).ravel()]
        self._new_numbers[nodes] = np.arange(len(nodes))
        rows = self._matrix.take_rows(nodes)
        return Csr(rows.indptr, look_up(self._new_numbers, rows.indices), rows.values)

    def larger_than(self, size: int) -> Iterator[tuple[int, Csr]]:
        """Yield the graph and the matrix of each component with more nodes than `size`."""
        for component in np.flatnonzero(self.sizes > size):
            yield int(self.graphs[component]), self.matrix_of(np.array([component]))

    def eigenvalues(self, kind: str, largest: int) -> Eigenvalues:
        """Return all eigenvalues of the components with at most `largest` nodes."""
        values = [np.zeros(0)]
        graphs = [np.zeros(0, np.int64)]
        for equals in group_by_key(self.sizes):
            size = int(self.sizes[equals[0]])
            if size > largest:
                break
            for start, stop in chunk_ranges(len(equals), _ENTRIES_AT_ONCE // size**2):
                spectra = dense_spectra(self.matrix_of(equals[start:stop]), size, kind)
                values.append(spectra.ravel())
                graphs.append(np.repeat(self.graphs[equals[start:stop]], size))
        return Eigenvalues(np.concatenate(values), np.concatenate(graphs))
