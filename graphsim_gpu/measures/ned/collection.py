"""The Hausdorff distance between graphs: how far a node of either can be from the other's."""

import math
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Workload
from ...core.errors import InputError
from ...core.keys import pack_pairs, unpack_pairs
from ...core.segments import concatenated_ranges, offsets_of
from ...core.types import Int64s
from ...graph.graphset import GraphSet, batch_of
from ..prepared import Prepared, TileResult
from .comparison import Comparison
from .forest import Forest
from .options import NedOptions

_BYTES_PER_PAIR = 24
_SCAN_UP_TO = 2**22
"""Up to so many pairs of classes are stored as a matrix. With more, the nearest are searched."""


class _Members(NamedTuple):
    """The classes of some graphs' nodes, graph after graph, and where each graph's start."""

    classes: Int64s
    starts: Int64s


class Hausdorff(Prepared):
    """The Hausdorff distances of a collection. A tile's length counts classes of nodes."""

    def __init__(self, graphs: GraphSet, options: NedOptions) -> None:
        batch = batch_of(graphs)
        empty = np.flatnonzero(batch.sizes == 0)
        if 0 < len(empty) < len(batch):
            raise InputError(f"graph {empty[0]} has no nodes, so it has no NED to one that has")
        self._forest = Forest(graphs, batch, np.arange(batch.matrix.n_rows), options)
        self._directed = batch.directed
        memberships = np.unique(pack_pairs(batch.graph_of, self._forest.class_of))
        graph_of, self._classes = unpack_pairs(memberships)
        self.lengths = np.bincount(graph_of, minlength=len(batch))
        self.duplicate_keys = np.arange(len(batch))
        self._class_offsets = offsets_of(self.lengths)

    def max_tile_length(self, memory: int) -> int:
        by_time = 2048 if self._forest.bound_is_exact else 1024
        return min(by_time, math.isqrt(memory // _BYTES_PER_PAIR))

    def tile_bytes(self, length: int) -> int:
        return _BYTES_PER_PAIR * min(length * length, _SCAN_UP_TO)

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        n_pairs = int(self.lengths[rows].sum()) * int(self.lengths[columns].sum())
        return self._forest.workload(n_pairs)

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        a = self._members(rows)
        b = self._members(columns)
        if not len(a.classes) or (rows is columns and len(rows) == 1):
            return TileResult(np.zeros((len(rows), len(columns))), backend.name)
        if len(a.classes) * len(b.classes) > _SCAN_UP_TO:
            forward = self._farthest(backend, a, columns)
            backward = self._farthest(backend, b, rows).T
        else:
            matrix = Comparison(backend, self._forest, a.classes, b.classes).matrix()
            forward = np.maximum.reduceat(np.minimum.reduceat(matrix, b.starts, 1), a.starts, 0)
            backward = np.maximum.reduceat(np.minimum.reduceat(matrix, a.starts, 0), b.starts, 1)
        # Beside directed graphs, two undirected ones had their one tree counted in both directions.
        either_is_directed = self._directed[rows, None] | self._directed[columns]
        times_counted = np.where(either_is_directed, 1, len(self._forest.directions))
        return TileResult(np.maximum(forward, backward) / times_counted, backend.name)

    def _members(self, graphs: Int64s) -> _Members:
        counts = self.lengths[graphs]
        positions = concatenated_ranges(self._class_offsets[graphs], counts)
        return _Members(self._classes[positions], offsets_of(counts)[:-1])

    def _farthest(self, backend: Backend, members: _Members, targets: Int64s) -> np.ndarray:
        """Return, as (graph, target), the farthest that a node is from the target's nodes."""
        columns = []
        for target in targets:
            theirs = self._members(np.array([target]))
            nearest = Comparison(backend, self._forest, members.classes, theirs.classes).nearest(1)
            columns.append(np.maximum.reduceat(nearest.values, members.starts))
        return np.hstack(columns)
