"""Distances between weight matrices, whose nodes are paired by name. Weights may be negative.

    frobenius   = sqrt(sum of (A - B)^2 over all cells)
    correlation = sqrt(2 (1 - r))

Here r is Pearson's correlation of A and B over all ordered pairs of distinct nodes that either
graph has. It is computed from their Euclidean distance, which does not cancel where r is near 1.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..backends.base import Backend
from ..backends.workload import Operation, Workload
from ..core.devices import to_host
from ..core.segments import chunk_ranges, offsets_of
from ..core.sparse import Csr
from ..core.types import Float64s, Int64s
from ..graph.endpoints import positions_in
from ..graph.graph import Graph, storage_of
from ..graph.graphset import GraphSet, members_of, without_idle_nodes
from ..graph.names import Names
from ..graph.pairing import all_names
from ..graph.weight_table import WeightTable
from .comparable import warn_if_few_names_shared
from .multisets import Multisets
from .prepared import NoOptions, Prepared, TileResult

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BYTES_PER_EDGE = 32
_BYTES_PER_DISTANCE = 128
_DENSE_FROM_SHARE = 0.3
_ALWAYS_DENSE_CELLS = 2**22
_COLUMNS_AT_ONCE = 2**13
_CANCELS_UNDER = 1e-4
_CONSTANT_UNDER = 1e-12
"""Weights whose variance is under this share of their mean square are taken for constant."""
_UNDEFINED = (
    "some graphs have the same weight on all pairs of nodes, as an empty one does, and so no "
    "correlation; it is taken as 0 with any other graph, and as 1 between two such"
)


def _dense_squares(backend: Backend, table: Float64s, n_rows: int, n_columns: int) -> Float64s:
    """Return the squared distances between a table's first rows and its last."""
    squares = np.zeros((n_rows, n_columns))
    for start, stop in chunk_ranges(table.shape[1], _COLUMNS_AT_ONCE):
        part = table[:, start:stop]
        a = backend.device.asarray(part[:n_rows].copy())
        b = a if len(table) == n_rows else backend.device.asarray(part[n_rows:].copy())
        squares += to_host(backend.distances(a, b)) ** 2
    return squares


def _sparse_squares(table: "csr_array", n_rows: int, n_columns: int) -> Float64s:
    """Return the squared distances between a sparse table's first rows and its last."""
    a, b = table[:n_rows], table[-n_columns:]
    norms = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1)
    squares = norms - 2 * (a @ b.T).toarray()
    rows, columns = np.nonzero(squares < _CANCELS_UNDER * norms)
    for start, stop in chunk_ranges(len(rows), n_rows):
        gaps = a[rows[start:stop]] - b[columns[start:stop]]
        squares[rows[start:stop], columns[start:stop]] = (gaps * gaps).sum(axis=1)
    return squares


def _unit_of(weights: Float64s) -> float:
    """Return a power of two near the largest weight, over which no square overflows."""
    largest = max(weights.max(initial=0), -weights.min(initial=0))
    return 2.0 ** (math.frexp(largest)[1] - 1)


def _squared_distances(
    backend: Backend, table: WeightTable, n_rows: int, n_columns: int, scales: Float64s
) -> tuple[Float64s, float]:
    """Return the squared distances between the first graphs and the last, and their unit.

    Args:
        scales: A factor for each graph's weights.
    """
    # An undirected edge fills two cells of the matrix.
    is_doubled = (table.sources != table.targets) & (not table.directed)
    factors = np.where(is_doubled, math.sqrt(2), 1)
    n_cells = table.n_graphs * table.n_edges
    if n_cells <= max(_ALWAYS_DENSE_CELLS, table.n_weights / _DENSE_FROM_SHARE):
        dense = table.dense()
        dense *= scales[:, None]
        unit = _unit_of(dense)
        dense *= factors / unit
        return _dense_squares(backend, dense, n_rows, n_columns), unit
    sparse = table.sparse()
    sparse.data *= np.repeat(scales, np.diff(sparse.indptr))
    unit = _unit_of(sparse.data)
    sparse.data *= factors[sparse.indices] / unit
    return _sparse_squares(sparse, n_rows, n_columns), unit


class Frobenius(Prepared):
    """The Frobenius distances of a collection. A tile's length counts edges."""

    def __init__(self, graphs: GraphSet, options: NoOptions) -> None:
        self._graphs = graphs
        self._shared_names = members_of(graphs).shared_names
        sizes = [(graph.n_nodes, graph.n_edges) for graph in map(self._member, range(len(graphs)))]
        n_nodes, n_edges = np.array(sizes, np.int64).reshape(-1, 2).T
        if self._shared_names is None:
            warn_if_few_names_shared(n_nodes.tolist(), len(all_names(graphs)))
        self.duplicate_keys = np.arange(len(graphs))
        self.lengths = n_nodes + n_edges + 1

    def _member(self, position: int) -> Graph:
        return without_idle_nodes(self._graphs, position)[0]

    def max_tile_length(self, memory: int) -> int:
        most_graphs = math.isqrt(memory // (2 * _BYTES_PER_DISTANCE))
        shortest = int(self.lengths.min(initial=memory))
        return min(memory // self.tile_bytes(1), most_graphs * shortest)

    def tile_bytes(self, length: int) -> int:
        return 2 * _BYTES_PER_EDGE * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        """Return the work, which on any CPU is that of BLAS and so counts as none."""
        n_bytes = 8 * (self.lengths[rows].sum() + self.lengths[columns].sum())
        return Workload(0.0, (Operation.DENSE_ALGEBRA,), float(n_bytes))

    def _members(self, rows: Int64s, columns: Int64s) -> list[Graph]:
        """Return the graphs of the rows and then those of the columns, unless they are the same."""
        positions = rows if rows is columns else np.concatenate([rows, columns])
        return list(map(self._member, positions.tolist()))

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        table = WeightTable(self._members(rows, columns), has_loops=True)
        scales = np.ones(table.n_graphs)
        squares, unit = _squared_distances(backend, table, len(rows), len(columns), scales)
        return TileResult(unit * np.sqrt(squares), backend.name)


def _normalised_sum(graph: Graph) -> tuple[float, float]:
    """Return the sum of the cells off the diagonal at a norm of 1, and the factor that gives it."""
    matrix = storage_of(graph).host_matrix
    is_proper = matrix.entry_rows() != matrix.indices
    weights = 1.0 * is_proper if matrix.values is None else matrix.values[is_proper]
    if not weights.any():
        return 0.0, 0.0
    unit = _unit_of(weights)
    weights /= unit
    norm = math.sqrt(np.einsum("e,e", weights, weights))
    return float(weights.sum()) / norm, 1 / (unit * norm)


class Correlation(Frobenius):
    def _n_nodes(
        self, backend: Backend, members: list[Graph], names: Names, n_rows: int, n_columns: int
    ) -> Float64s:
        """Return how many nodes each of the first graphs has together with each of the last."""
        if self._shared_names is not None:
            return np.full((1, 1), float(len(self._shared_names)))
        sizes = np.array([graph.n_nodes for graph in members])
        if sizes.min() == len(names):
            return np.full((1, 1), float(len(names)))
        nodes = np.concatenate([np.sort(positions_in(names, storage_of(g).names)) for g in members])
        sets = Csr(offsets_of(sizes), nodes.astype(np.int32), np.ones(len(nodes), np.int32))
        index = Multisets(sets.slice_rows(len(members) - n_columns, len(members)))
        n_common = to_host(index.common(backend, sets.slice_rows(0, n_rows)))
        return (sizes[:n_rows, None] + sizes[-n_columns:] - n_common).astype(np.float64)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        members = self._members(rows, columns)
        table = WeightTable(members, has_loops=False)
        # Each graph is scaled to a norm of 1, or a small one would be lost beside a large one.
        sums, scales = np.array(list(map(_normalised_sum, members))).T
        squares, unit = _squared_distances(backend, table, len(rows), len(columns), scales)
        n_nodes = self._n_nodes(backend, members, table.names, len(rows), len(columns))
        n_pairs = np.maximum(n_nodes * (n_nodes - 1), 1)

        sides = (np.s_[: len(rows), None], np.s_[None, -len(columns) :])
        ours, theirs = ((scales[side] > 0) - sums[side] ** 2 / n_pairs for side in sides)
        is_constant = [variation < _CONSTANT_UNDER for variation in (ours, theirs)]
        a, b = (np.sqrt(np.maximum(variation, _CONSTANT_UNDER)) for variation in (ours, theirs))
        centred = unit**2 * squares - (sums[sides[0]] - sums[sides[1]]) ** 2 / n_pairs
        distances = np.sqrt(np.clip((centred - (a - b) ** 2) / (a * b), 0, 4))
        is_undefined = is_constant[0] | is_constant[1]
        if not is_undefined.any():
            return TileResult(distances, backend.name)
        by_convention = math.sqrt(2) * (is_constant[0] != is_constant[1])
        distances = np.where(is_undefined, by_convention, distances)
        return TileResult(distances, backend.name, [_UNDEFINED])
