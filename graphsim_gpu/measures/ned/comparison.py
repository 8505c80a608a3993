"""Distances between the nodes of a forest: all of them, or only the nearest."""

from collections.abc import Iterator

import numpy as np

from ...backends.base import Backend
from ...core.keys import classes_of_keys
from ...core.ranking import Ranking, best_of, expand_classes, smallest
from ...core.segments import chunk_ranges
from ...runtime.progress import Progress
from .bound import LowerBound
from .forest import Forest
from .ted import ted_star_of_pairs

_BOUNDS_AT_ONCE = 2**23
_PAIRS_AT_ONCE = 2**18


class Comparison:
    """Some nodes of a forest against others, with each pair of kinds handled once."""

    def __init__(
        self, backend: Backend, forest: Forest, rows: np.ndarray, columns: np.ndarray
    ) -> None:
        """`rows` and `columns` are the nodes' kinds."""
        self._backend, self._forest = backend, forest
        firsts, self._row_of = classes_of_keys(rows)
        self._rows = rows[firsts]
        firsts, self._column_of = classes_of_keys(columns)
        self._columns = columns[firsts]
        self._bounds: list[LowerBound] = []

    def _lower(self, rows: np.ndarray) -> np.ndarray:
        forest = self._forest
        self._bounds = self._bounds or [
            LowerBound(self._backend, shapes, shape_of[self._columns])
            for shapes, shape_of in forest.sides
        ]
        first, *rest = (
            bound.block(shape_of[rows], forest.weights)
            for bound, (_, shape_of) in zip(self._bounds, forest.sides)
        )
        return sum(rest, first)

    def _exact(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        first, *rest = (
            ted_star_of_pairs(self._backend, shapes, shape_of[a], shape_of[b], self._forest.weights)
            for shapes, shape_of in self._forest.sides
        )
        return sum(rest, first)

    def _blocks(self, entries: int, progress: bool) -> Iterator[slice]:
        with Progress(progress, "node distances", len(self._rows)) as bar:
            step = self._backend.fitting(entries, 16) // max(len(self._columns), 1)
            for start, stop in chunk_ranges(len(self._rows) if len(self._columns) else 0, step):
                yield slice(start, stop)
                bar.advance(stop - start)

    def matrix(self, progress: bool = False) -> np.ndarray:
        forest, width = self._forest, len(self._columns)
        result = np.empty((len(self._row_of), len(self._column_of)), forest.dtype)
        for block in self._blocks(
            _BOUNDS_AT_ONCE if forest.bound_is_exact else _PAIRS_AT_ONCE, progress
        ):
            rows = self._rows[block]
            if forest.bound_is_exact:
                values = self._lower(rows)
            else:
                values = self._exact(np.repeat(rows, width), np.tile(self._columns, len(rows)))
            nodes = np.flatnonzero((self._row_of >= block.start) & (self._row_of < block.stop))
            for start, stop in chunk_ranges(len(nodes), _BOUNDS_AT_ONCE // result.shape[1]):
                part = values.reshape(-1, width)[self._row_of[nodes[start:stop]] - block.start]
                result[nodes[start:stop]] = part[:, self._column_of]
        return result

    def _nearest_kinds(self, rows: np.ndarray, top: int) -> tuple[np.ndarray, np.ndarray]:
        """Solve candidates in order of their bounds, until no other could enter the best."""
        bounds, width = self._lower(rows), len(self._columns)
        if self._forest.bound_is_exact:
            return smallest(bounds, top)
        best, distances = np.full((len(rows), top), width), np.full((len(rows), top), np.inf)
        open_rows, seen, count = np.arange(len(rows)), 0, 8 * top
        while len(open_rows) and seen < width:
            candidates = smallest(bounds, count).indices[:, seen:]
            lower = np.take_along_axis(bounds, candidates, 1)
            worst, worst_index = distances[open_rows, -1:], best[open_rows, -1:]
            at = np.nonzero((lower < worst) | ((lower == worst) & (candidates < worst_index)))
            values = np.full(lower.shape, np.inf)
            values[at] = self._exact(rows[open_rows[at[0]]], self._columns[candidates[at]])
            best[open_rows], distances[open_rows] = best_of(
                Ranking(best[open_rows], distances[open_rows]),
                Ranking(candidates, values),
                count=top,
            )
            worst, worst_index = distances[open_rows, -1], best[open_rows, -1]
            going = (lower[:, -1] < worst) | (
                (lower[:, -1] == worst) & (candidates[:, -1] < worst_index)
            )
            open_rows, bounds, seen, count = open_rows[going], bounds[going], count, 6 * count
        return best, distances

    def nearest(self, top: int, progress: bool = False) -> tuple[np.ndarray, np.ndarray]:
        kinds = np.empty((len(self._rows), min(top, len(self._columns))), np.int64)
        values = np.empty(kinds.shape, self._forest.dtype)
        for block in self._blocks(_BOUNDS_AT_ONCE, progress):
            kinds[block], values[block] = self._nearest_kinds(self._rows[block], kinds.shape[1])
        indices, distances = expand_classes(Ranking(kinds, values), self._column_of, top)
        return indices[self._row_of], distances[self._row_of]
