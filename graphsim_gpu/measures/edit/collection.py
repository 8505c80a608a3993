"""Branch distance and the two edit-distance bounds, over a collection."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.devices import to_host
from ...core.types import Int64s
from ...graph.graphset import GraphSet, batch_of
from ..prepared import NoOptions, Prepared, TileResult, pairs_in_tile
from .bounds import bounds_of
from .graphs import graphs_of, is_directed
from .multisets import Multisets, branches_of

_OVERHEAD_NODES = 4
"""What a graph costs beyond its nodes, in nodes."""


class BranchDistances(Prepared):
    """A tile's length counts graphs."""

    def __init__(self, graphs: GraphSet, options: NoOptions) -> None:
        batch = batch_of(graphs)
        self._counts = branches_of(batch, is_directed(batch)).counts
        self.duplicate_keys = np.arange(len(batch))
        self.lengths = np.ones(len(batch), np.int64)

    def max_tile_length(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // self.tile_bytes(1)))

    def tile_bytes(self, length: int) -> int:
        return 32 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_pairs = len(rows) * len(columns)
        return Workload(1e-7 * n_pairs, (Operation.OVERLAPS,), 4 * n_pairs)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        index = Multisets(self._counts.take_rows(columns))
        distances = index.distances(backend, self._counts.take_rows(rows))
        return TileResult(to_host(distances), backend.name)


class LowerBounds(Prepared):
    """A tile's length counts nodes."""

    _upper_within = -math.inf

    def __init__(self, graphs: GraphSet, options: NoOptions) -> None:
        batch = batch_of(graphs)
        self._graphs = graphs_of(batch, is_directed(batch))
        self.duplicate_keys = np.arange(len(batch))
        self.lengths = batch.sizes + _OVERHEAD_NODES

    def max_tile_length(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // 4))

    def tile_bytes(self, length: int) -> int:
        return 16 * length * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_costs = float(self.lengths[rows].sum()) * float(self.lengths[columns].sum())
        return Workload(5e-8 * n_costs, (Operation.ASSIGNMENTS,), 8 * n_costs)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        i, j = pairs_in_tile(rows, columns)
        values = np.zeros((len(rows), len(columns)))
        parts = bounds_of(backend, self._graphs, rows[i], columns[j], self._upper_within)
        for part, bounds in parts:
            values[i[part], j[part]] = bounds.upper  # Which is `lower`, if none was asked for.
        return TileResult(values, backend.name)


class UpperBounds(LowerBounds):
    _upper_within = math.inf
