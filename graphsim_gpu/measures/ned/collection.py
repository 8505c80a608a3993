"""The Hausdorff distance between graphs, over their nodes' NED."""

import math
from typing import Any

import numpy as np

from ...backends.base import Backend
from ...core.errors import InputError
from ...core.segments import concatenated_ranges, offsets_of
from ...graph.graphset import GraphSet
from ..prepared import Prepared
from .comparison import Comparison
from .forest import Forest, Settings

_BYTES_PER_PAIR = 24
_SCAN_UP_TO = 2**22


class Hausdorff(Prepared):
    def __init__(
        self, graphs: GraphSet, *, levels: int = 3, tree: str = "bfs", level_weights: Any = None
    ) -> None:
        union = graphs._union
        if 0 < len(empty := np.flatnonzero(union.sizes == 0)) < len(union):
            raise InputError(f"graph {empty[0]} has no nodes, so it has no NED to one that has")
        roots, settings = np.arange(union.offsets[-1]), Settings(levels, tree, level_weights)
        self._forest, self._directed = Forest(graphs, union, roots, settings, False), union.directed
        # A graph is the set of its nodes' kinds.
        present = np.unique(union.owners.astype(np.int64) << 32 | self._forest.kinds)
        self._members, self.sizes = (
            present & 0xFFFFFFFF,
            np.bincount(present >> 32, minlength=len(union)),
        )
        self._starts, self.kinds = offsets_of(self.sizes), np.arange(len(union))

    def side(self, memory: int) -> int:
        return min(
            2048 if self._forest.bound_is_exact else 1024, math.isqrt(memory // _BYTES_PER_PAIR)
        )

    def bytes_for(self, size: int) -> int:
        return _BYTES_PER_PAIR * min(size * size, _SCAN_UP_TO)

    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        return self._forest.scipy_seconds(
            int(self.sizes[rows].sum()) * int(self.sizes[columns].sum())
        )

    def _farthest(self, backend: Backend, graphs: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """For large graphs: how far each one's nodes can be from their nearest in each target."""
        nodes, starts = self._nodes(graphs)
        searches = (
            Comparison(backend, self._forest, nodes, self._nodes(one)[0])
            for one in targets[:, None]
        )
        return np.hstack([np.maximum.reduceat(search.nearest(1)[1], starts) for search in searches])

    def _nodes(self, graphs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes = self.sizes[graphs]
        return self._members[concatenated_ranges(self._starts[graphs], sizes)], offsets_of(sizes)[
            :-1
        ]

    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        (a, a_starts), (b, b_starts) = self._nodes(rows), self._nodes(columns)
        if not len(a) or (rows is columns and len(rows) == 1):
            return np.zeros((len(rows), len(columns))), []
        if len(a) * len(b) > _SCAN_UP_TO:
            there, back = (
                self._farthest(backend, rows, columns),
                self._farthest(backend, columns, rows).T,
            )
        else:
            matrix = Comparison(backend, self._forest, a, b).matrix()
            there = np.maximum.reduceat(np.minimum.reduceat(matrix, b_starts, 1), a_starts, 0)
            back = np.maximum.reduceat(np.minimum.reduceat(matrix, a_starts, 0), b_starts, 1)
        # Beside directed graphs, two undirected ones had their one tree counted for both sides.
        counted = np.where(
            self._directed[rows, None] | self._directed[columns], 1, len(self._forest.sides)
        )
        return np.maximum(there, back) / counted, []
