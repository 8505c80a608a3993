"""The neighbor-matching sweep in array operations, one level of degree at a time."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, Device, dtype_name, to_host
from ..core.keys import group_by_key
from ..core.segments import chunk_ranges
from ..core.sparse import Csr
from .array_assignment import ENTRIES_PER_BATCH, size_class
from .base import Backend, Neighborhoods, Problems


class _Level(NamedTuple):
    items: np.ndarray
    degrees: np.ndarray
    neighbors: Array
    """One row for each item, padded with its last neighbour."""


def _levels(side: Csr, place: Device) -> list[_Level]:
    levels, degrees = [], side.row_lengths()
    for items in group_by_key(size_class(degrees)):
        own = degrees[items]
        entries = side.indptr[items, None] + np.minimum(np.arange(own.max()), own[:, None] - 1)
        levels.append(_Level(items, own, place.asarray(side.indices[entries], "int64")))
    return levels


class Plan:
    def __init__(self, backend: Backend, a: Neighborhoods, b: Neighborhoods) -> None:
        self._backend, self._place, self._a, self._b = backend, backend.device, a, b
        self._level_pairs = [
            (rows, columns)
            for sides in zip(a.sides, b.sides)
            for rows, columns in product(*(_levels(side, backend.device) for side in sides))
            if a is not b or rows.degrees[0] <= columns.degrees.max()
        ]

    def _best(self, scores: Array, rows: _Level, columns: _Level, i: Array, j: Array) -> Array:
        """For the pairs `(i, j)`, the best assignment's weight over the larger degree."""
        place, xp, dtype = self._place, self._place.xp, dtype_name(scores)
        height, width = rows.neighbors.shape[1], columns.neighbors.shape[1]
        if not height or not width:
            return place.zeros(len(i), dtype) + float(height == width)
        left, right = rows.neighbors[place.asarray(i)], columns.neighbors[place.asarray(j)]
        weights = scores[left[:, :, None], right[:, None, :]]
        sizes = rows.degrees[i], columns.degrees[j]
        if min(height, width) == 1:
            totals = xp.max(weights, axis=(1, 2))
        else:
            problems = Problems(np.arange(len(i)) * height * width, np.full(len(i), width), *sizes)
            _, totals = self._backend.assign(xp.reshape(weights, (-1,)), problems, maximize=True)
        return totals / place.asarray(np.maximum(*sizes), dtype)

    def _add_level(
        self, scores: Array, out: Array, active: np.ndarray, rows: _Level, columns: _Level
    ) -> None:
        a, b, place = self._a, self._b, self._place
        width = len(columns.items)
        entries = max(8, rows.neighbors.shape[1] * columns.neighbors.shape[1])
        for start, stop in chunk_ranges(len(rows.items) * width, ENTRIES_PER_BATCH // entries):
            i, j = np.divmod(np.arange(start, stop), width)
            u, v = rows.items[i], columns.items[j]
            wanted = (a.labels[u] == b.labels[v]) & active[a.owners[u], b.owners[v]]
            if a is b and rows.items[0] == columns.items[0]:
                wanted &= u <= v
            if not wanted.any():
                continue
            u, v = place.asarray(u[wanted]), place.asarray(v[wanted])
            out[u, v] = summed = out[u, v] + self._best(scores, rows, columns, i[wanted], j[wanted])
            if a is b:
                out[v, u] = summed

    def sweep(self, scores: Array, out: Array, active: np.ndarray, damping: float) -> np.ndarray:
        a, b, place = self._a, self._b, self._place
        out[...] = 0
        for rows, columns in self._level_pairs:
            self._add_level(scores, out, active, rows, columns)
        changes = np.zeros(active.shape)
        parts, first_items = np.unique(b.owners, return_index=True)
        for start, stop in chunk_ranges(len(a.labels), ENTRIES_PER_BATCH // 8 // len(b.labels)):
            owners, old = a.owners[start:stop, None], scores[start:stop]
            moving = (a.labels[start:stop, None] == b.labels) & active[owners, b.owners]
            new = 1 - (1 - damping) * (1 - out[start:stop] / len(a.sides))
            out[start:stop] = new = place.xp.where(place.asarray(moving), new, old)
            change = place.xp.abs(new - old)
            if len(parts) == 1:
                change = place.xp.max(change, axis=1, keepdims=True)
            np.maximum.at(
                changes, (owners, parts), np.maximum.reduceat(to_host(change), first_items, 1)
            )
        return changes
