"""The Levenshtein distance between what is left of two DFS codes after their common edges cancel.

What is left differs for every pair, so a string library would need two new strings each time.
One kernel cancels and compares instead.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...backends.base import Backend
from ...compiled.decorators import inner, kernel
from ...compiled.sorting import distinct_rows
from ...core.devices import Array
from ...core.segments import offsets_of, segment_ids
from ...graph.graphset import GraphSet
from ...runtime.threads import run_in_threads, uneven_pieces
from ..prepared import Prepared
from .code import BUDGET
from .codes import codes_of


class Words(NamedTuple):
    """One word for each row of a code: its two node labels, or for an isolated node its one."""

    starts: Array
    first: Array
    second: Array
    kinds: Array
    """Equal for words that cancel."""
    ranks: Array
    """How many earlier words of its code are of this kind."""


@inner
def _count(words: Words, graph: int, counts: Array, step: int) -> None:
    for word in range(words.starts[graph], words.starts[graph + 1]):
        counts[np.uint32(words.kinds[word])] += step


@inner
def leftovers(words: Words, graph: int, other_counts: Array, out: Array) -> int:
    length = 0
    for word in range(words.starts[graph], words.starts[graph + 1]):
        out[np.uint64(length)], out[np.uint64(length + 1)] = words.first[word], words.second[word]
        survives = words.ranks[word] >= other_counts[np.uint32(words.kinds[word])]
        length += survives * (1 + (words.second[word] >= 0))
    return length


@inner
def _levenshtein(a: Array, b: Array, matches: Array, carries: Array) -> int:
    """Myers' bit-parallel algorithm, in strips of 64 symbols of `a`. `matches` is all 0."""
    carries[: len(b)] = 1
    for first in range(0, len(a), 64):
        strip = a[first : first + 64]
        for at, symbol in enumerate(strip):
            matches[np.uint32(symbol)] |= 1 << at
        rises, falls, top = -1, 0, len(strip) - 1
        for at, symbol in enumerate(b):
            enters_rising, enters_falling = int(carries[at] > 0), int(carries[at] < 0)
            same = matches[np.uint32(symbol)]
            vertical, same = same | falls, same | enters_falling
            # Unsigned, since LLVM may assume that a signed sum does not overflow.
            horizontal = (np.int64(np.uint64(same & rises) + np.uint64(rises)) ^ rises) | same
            up, down = falls | ~(horizontal | rises), rises & horizontal
            carries[at] = (up >> top & 1) - (down >> top & 1)
            up, down = up << 1 | enters_rising, down << 1 | enters_falling
            rises, falls = down | ~(vertical | up), up & vertical
        for symbol in strip:
            matches[np.uint32(symbol)] = 0
    distance = len(a)
    for at in range(len(b)):
        distance += carries[at]
    return distance


@inner
def _fill_row(
    words: Words, graph: int, columns: Array, out: Array, tables: Array, texts: Array
) -> None:
    ours, theirs, matches, a, b = tables[0], tables[1], tables[2], texts[0], texts[1]
    _count(words, graph, ours, 1)
    for at, other in enumerate(columns):
        _count(words, other, theirs, 1)
        left, right = a[: leftovers(words, graph, theirs, a)], b[: leftovers(words, other, ours, b)]
        _count(words, other, theirs, -1)
        if len(left) < len(right):
            left, right = right, left
        out[at] = _levenshtein(left, right, matches, texts[2])
    _count(words, graph, ours, -1)


@kernel
def _fill_rows(
    words: Words,
    rows: Array,
    columns: Array,
    above: bool,
    n_symbols: int,
    longest: int,
    out: Array,
    start: int,
    stop: int,
) -> None:
    tables, texts = np.zeros((3, n_symbols), np.int64), np.empty((3, 2 * longest + 2), np.int64)
    for row in range(start, stop):
        first = row + 1 if above else 0
        _fill_row(words, rows[row], columns[first:], out[row, first:], tables, texts)


class CodeDistances(Prepared):
    def __init__(self, graphs: GraphSet, *, budget: int = BUDGET) -> None:
        starts, codes = codes_of(graphs, budget)
        self.kinds, self.sizes = distinct_rows(5 * starts, codes.ravel())[1], np.diff(starts) + 4
        first, second = codes[:, 2].astype(np.int64), codes[:, 4].astype(np.int64)
        kinds = np.unique(
            np.maximum(first, second) << 32 | np.minimum(first, second) + 1, return_inverse=True
        )[1]
        runs, counts = np.unique(
            segment_ids(starts) << 32 | kinds, return_inverse=True, return_counts=True
        )[1:]
        ranks = np.argsort(np.argsort(runs, kind="stable")) - offsets_of(counts)[runs]
        self.words = Words(starts, first, second, kinds, ranks)
        self._n_symbols = int(max(part.max(initial=0) for part in (first, second, kinds))) + 1

    def side(self, memory: int) -> int:
        return min(50_000, math.isqrt(memory))

    def bytes_for(self, size: int) -> int:
        return 64 * size

    def scipy_seconds(self, rows: np.ndarray, columns: np.ndarray) -> float:
        return 0.1  # It runs in compiled host code whatever the backend.

    def tile(
        self, backend: Backend, rows: np.ndarray, columns: np.ndarray, memory: int
    ) -> tuple[np.ndarray, list[str]]:
        out, limits = np.zeros((len(rows), len(columns))), (self._n_symbols, int(self.sizes.max()))
        fill = partial(_fill_rows, self.words, rows, columns, rows is columns, *limits, out)
        run_in_threads(
            fill, uneven_pieces(5 * (self.sizes[rows] * len(columns) + self.sizes[columns].sum()))
        )
        return out, []
