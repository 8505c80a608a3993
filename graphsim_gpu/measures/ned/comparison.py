"""Distances between the nodes of a forest: all of them, or only the nearest."""

from collections.abc import Iterator

import numpy as np

from ...backends.base import Backend
from ...core.caching import cached_property
from ...core.devices import HOST, Array, device_of, to_host
from ...core.keys import classes_of_keys
from ...core.ranking import Ranking, best_of, expand_classes, smallest
from ...core.segments import Range, chunk_ranges
from ...core.types import Bools, Int64s
from ...runtime.progress import Progress
from .bound import LowerBound
from .forest import Forest
from .ted import ted_star_of_pairs

_BOUNDS_AT_ONCE = 2**23
_PAIRS_AT_ONCE = 2**18
_FIRST_CANDIDATES_PER_PLACE = 8
_CANDIDATE_GROWTH = 6


def _could_enter(candidates: Ranking, best: Ranking) -> Bools:
    """Tell whether candidates, at their lower bounds, would enter their row's best."""
    last_value = best.values[:, -1:]
    last_index = best.indices[:, -1:]
    wins_a_tie = (candidates.values == last_value) & (candidates.indices < last_index)
    return (candidates.values < last_value) | wins_a_tie


class Comparison:
    """Some nodes of a forest against others. Each distinct class is one row, or one column."""

    def __init__(
        self, backend: Backend, forest: Forest, row_classes: Int64s, column_classes: Int64s
    ) -> None:
        """Take the forest's class for each node of the rows and of the columns. They may repeat."""
        rows = classes_of_keys(row_classes)
        columns = classes_of_keys(column_classes)
        self._backend = backend
        self._forest = forest
        self._rows = row_classes[rows.representatives]
        self._columns = column_classes[columns.representatives]
        self._row_of = rows.class_of
        self._column_of = columns.class_of

    def matrix(self, progress: bool = False) -> np.ndarray:
        """Return all distances, as (node, node)."""
        forest = self._forest
        width = len(self._columns)
        result = np.empty((len(self._row_of), len(self._column_of)), forest.dtype)
        at_once = _BOUNDS_AT_ONCE if forest.bound_is_exact else _PAIRS_AT_ONCE
        for start, stop in self._row_blocks(at_once, progress):
            rows = self._rows[start:stop]
            if forest.bound_is_exact:
                block = to_host(self._lower_bounds(rows))
            else:
                flat = self._distances(np.repeat(rows, width), np.tile(self._columns, len(rows)))
                block = flat.reshape(-1, width)
            nodes = np.flatnonzero((self._row_of >= start) & (self._row_of < stop))
            for first, last in chunk_ranges(len(nodes), _BOUNDS_AT_ONCE // result.shape[1]):
                some = nodes[first:last]
                result[some] = block[self._row_of[some] - start][:, self._column_of]
        return result

    def nearest(self, top: int, progress: bool = False) -> Ranking:
        """Return for each row's node the `top` nearest of the columns' nodes."""
        n_places = min(top, len(self._columns))
        shape = (len(self._rows), n_places)
        best = Ranking(np.empty(shape, np.int64), np.empty(shape, self._forest.dtype))
        for start, stop in self._row_blocks(_BOUNDS_AT_ONCE, progress):
            best.set_rows(
                slice(start, stop), self._nearest_columns(self._rows[start:stop], n_places)
            )
        return expand_classes(best, self._column_of, top).take_rows(self._row_of)

    def _row_blocks(self, n_entries: int, progress: bool) -> Iterator[Range]:
        if not len(self._columns):
            return
        n_rows = self._backend.batch_size(n_entries, bytes_each=16) // len(self._columns)
        with Progress(progress, "node distances", len(self._rows)) as bar:
            for block in chunk_ranges(len(self._rows), n_rows):
                yield block
                bar.advance(block.stop - block.start)

    @cached_property
    def _bounds(self) -> list[LowerBound]:
        """Return a lower bound for each direction of edge."""
        return [
            LowerBound(self._backend, trees.shapes, trees.shape_of[self._columns])
            for trees in self._forest.directions
        ]

    def _lower_bounds(self, rows: Int64s) -> Array:
        """Return the bounds of these classes against all columns, on their device."""
        first, *rest = (
            bound.block(trees.shape_of[rows], self._forest.weights)
            for bound, trees in zip(self._bounds, self._forest.directions)
        )
        return sum(rest, first)

    def _smallest(self, bounds: Array, count: int) -> Ranking:
        if device_of(bounds) == HOST:
            return smallest(bounds, count)
        return self._backend.smallest(bounds, count)

    def _distances(self, a: Int64s, b: Int64s) -> np.ndarray:
        """Return the distances between the classes `a[i]` and `b[i]`."""
        first, *rest = (
            ted_star_of_pairs(self._backend, shapes, shape_of[a], shape_of[b], self._forest.weights)
            for shapes, shape_of in self._forest.directions
        )
        return sum(rest, first)

    def _nearest_columns(self, rows: Int64s, top: int) -> Ranking:
        """Solve candidates in order of their bounds, until no other could enter the best."""
        bounds = self._lower_bounds(rows)
        if self._forest.bound_is_exact:
            return self._smallest(bounds, top)
        width = len(self._columns)
        best = Ranking.unfilled(len(rows), top, width)
        open_rows = np.arange(len(rows))
        n_seen = 0
        n_wanted = _FIRST_CANDIDATES_PER_PLACE * top
        while len(open_rows) and n_seen < width:
            by_bound = self._smallest(bounds, n_wanted)
            candidates = Ranking(by_bound.indices[:, n_seen:], by_bound.values[:, n_seen:])
            so_far = best.take_rows(open_rows)
            row, place = np.nonzero(_could_enter(candidates, so_far))
            distances = np.full(candidates.indices.shape, np.inf)
            distances[row, place] = self._distances(
                rows[open_rows[row]], self._columns[candidates.indices[row, place]]
            )
            improved = best_of(so_far, Ranking(candidates.indices, distances), count=top)
            best.set_rows(open_rows, improved)

            # If even the last candidate could still enter, so might those behind it.
            stays_open = _could_enter(candidates, improved)[:, -1]
            open_rows = open_rows[stays_open]
            bounds = bounds[device_of(bounds).asarray(stays_open)]
            n_seen = n_wanted
            n_wanted *= _CANDIDATE_GROWTH
        return best
