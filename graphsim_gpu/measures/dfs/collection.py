"""The Levenshtein distances between the DFS codes of a collection."""

import math

import numpy as np

from ...backends.base import Backend
from ...backends.workload import Workload
from ...compiled.sorting import classes_of_segments
from ...core.keys import pack_pairs
from ...core.segments import offsets_of, segment_ids
from ...core.types import Int64s
from ...graph.graphset import GraphSet
from ..prepared import Prepared, TileResult
from .codes import Codes, DfsOptions, codes_of
from .levenshtein import Words, fill_rows
from .minimum import CODE_WIDTH

_OVERHEAD_WORDS = 4
"""What a pair costs beyond its words, in words."""
_WORD_NANOSECONDS = 5


def _words_of(codes: Codes) -> Words:
    _, _, first, _, second = codes.rows.T
    first = first.astype(np.int64)
    second = second.astype(np.int64)
    # Words cancel if they have the same labels in either order. The 1 lifts NONE to 0.
    unordered = pack_pairs(np.maximum(first, second), np.minimum(first, second) + 1)
    _, keys = np.unique(unordered, return_inverse=True)

    graph_and_key = pack_pairs(segment_ids(codes.offsets), keys)
    _, run_of, run_lengths = np.unique(graph_and_key, return_inverse=True, return_counts=True)
    sorted_position = np.argsort(np.argsort(run_of, kind="stable"))
    ranks = sorted_position - offsets_of(run_lengths)[run_of]
    return Words(codes.offsets, first, second, keys, ranks)


class CodeDistances(Prepared):
    """A tile's length counts words. All the work is in our own kernels, on the CPU."""

    def __init__(self, graphs: GraphSet, options: DfsOptions) -> None:
        codes = codes_of(graphs, options)
        equal_codes = classes_of_segments(CODE_WIDTH * codes.offsets, codes.rows.ravel())
        self.duplicate_keys = equal_codes.class_of
        self.lengths = np.diff(codes.offsets) + _OVERHEAD_WORDS
        self._words = _words_of(codes)
        symbols = (self._words.first, self._words.second, self._words.keys)
        self._n_symbols = 1 + int(max(part.max(initial=0) for part in symbols))
        self._codes_ran_compiled = codes.ran_compiled

    def max_tile_length(self, memory: int) -> int:
        return min(50_000, math.isqrt(memory))

    def tile_bytes(self, length: int) -> int:
        return 64 * length

    def workload(self, rows: Int64s, columns: Int64s) -> Workload:
        return Workload()  # No operation of a backend is used, so none is worth loading.

    def tile(self, backend: Backend, rows: Int64s, columns: Int64s, memory: int) -> TileResult:
        distances = np.zeros((len(rows), len(columns)))
        words_by_row = self.lengths[rows] * len(columns) + self.lengths[columns].sum()
        ran_compiled = fill_rows.run_over_items(
            _WORD_NANOSECONDS * words_by_row,
            self._words,
            rows,
            columns,
            rows is columns,
            self._n_symbols,
            int(self.lengths.max()),
            distances,
        )
        used_numba = ran_compiled or self._codes_ran_compiled
        return TileResult(distances, "numba" if used_numba else "scipy")
