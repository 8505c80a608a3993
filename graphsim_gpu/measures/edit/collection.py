"""Branch distance and the two edit-distance bounds, over a collection."""

import math

import numpy as np

from ...backends.base import Backend
from ...graph.graphset import GraphSet
from ..prepared import Prepared, pairs_of
from .bounds import bounds_of
from .mappings import graphs_of
from .multisets import Multisets, branches_of, counted, is_directed


class BranchDistances(Prepared):
    def __init__(self, graphs: GraphSet) -> None:
        union = graphs._union
        self._counts = counted(union.owners, branches_of(union, is_directed(union))[1], len(union))
        self.kinds, self.sizes = np.arange(len(union)), np.ones(len(union), np.int64)

    def side(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // self.bytes_for(1)))

    def bytes_for(self, size: int) -> int:
        return 32 * size * size

    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        return 1e-7 * len(rows) * len(columns)

    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        return Multisets(self._counts.take_rows(columns)).distances(
            backend, self._counts.take_rows(rows)
        ), []


class LowerBounds(Prepared):
    _upper_within = -math.inf

    def __init__(self, graphs: GraphSet) -> None:
        union = graphs._union
        self._graphs = graphs_of(union, is_directed(union))
        self.kinds, self.sizes = np.arange(len(union)), union.sizes + 4

    def side(self, memory: int) -> int:
        return min(4096, math.isqrt(memory // 4))

    def bytes_for(self, size: int) -> int:
        return 16 * size * size

    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        return 5e-8 * float(self.sizes[rows].sum()) * float(self.sizes[columns].sum())

    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        (i, j), values = pairs_of(rows, columns), np.zeros((len(rows), len(columns)))
        for found in bounds_of(backend, self._graphs, rows[i], columns[j], self._upper_within):
            values[i[found.part], j[found.part]] = found.upper
        return values, []


class UpperBounds(LowerBounds):
    _upper_within = math.inf
