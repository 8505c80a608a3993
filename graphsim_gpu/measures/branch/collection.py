"""The branch distance over a collection."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Operation, Workload
from ...core.devices import to_host
from ...core.types import Int64s
from ...graph.batch import is_directed
from ...graph.graphset import GraphSet, batch_of
from ..multisets import Multisets
from ..prepared import NoOptions, Prepared, TileResult
from .branches import branches_of


class BranchDistances(Prepared):
    """The branch distances of a collection. A tile's length counts graphs."""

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
