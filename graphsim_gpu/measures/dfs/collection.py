"""The Levenshtein distances between the DFS codes of a collection."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Workload
from ...core.types import Int64s
from ...graph.batch import is_directed
from ...graph.graphset import GraphSet, batch_of
from ..prepared import Prepared, TileResult
from .codes import DfsOptions, codes_of
from .words import Texts, label_pairs, words_of


class CodeDistances(Prepared):
    """The distances of a collection's codes, all on the CPU. A tile's length counts words."""

    def __init__(self, graphs: GraphSet, options: DfsOptions) -> None:
        codes = codes_of(graphs, options)
        pairs = label_pairs(codes, is_directed(batch_of(graphs)))
        self._texts = Texts(words_of(codes, np.unique(pairs, return_inverse=True)[1]))
        self.duplicate_keys = codes.classes().class_of
        self.lengths = self._texts.lengths
        self._codes_ran_compiled = codes.ran_compiled

    def max_tile_length(self, memory: int) -> int:
        return min(50_000, math.isqrt(memory))

    def tile_bytes(self, length: int) -> int:
        return 64 * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        return Workload()  # No operation of a backend is used, so none is worth loading.

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        distances, ran_compiled = self._texts.distances(rows, columns)
        used_numba = ran_compiled or self._codes_ran_compiled
        return TileResult(distances, "numba" if used_numba else "scipy")
