"""The neighbor-matching sweep in array operations. Items of like degree are batched together."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, Device, dtype_name, to_host
from ..core.keys import group_by_key
from ..core.segments import chunk_ranges
from ..core.sparse import Csr
from ..core.types import Bools, Float64s, Int64s
from .array_assignment import ENTRIES_PER_BATCH, BatchSolver, assign_by_size, size_class
from .base import MatchingPlan, Neighborhoods
from .problems import Problems

_PADDING_IS_FREE_UP_TO = 2**17
"""A sweep of up to so many entries is padded whole, which costs less than more batches."""


class _DegreeClass(NamedTuple):
    """Items of like degree. `neighbors` is (item, slot), padded with each one's last neighbour."""

    items: Int64s
    degrees: Int64s
    neighbors: Array


def _padded_entries(neighbors: Csr) -> int:
    return neighbors.n_rows * int(neighbors.row_lengths().max(initial=0))


def _degree_classes(neighbors: Csr, device: Device, pad_all: bool) -> list[_DegreeClass]:
    """Return the items in classes of like degree.

    Degrees 0 and 1 need no solver, and stand alone.
    """
    classes = []
    all_degrees = neighbors.row_lengths()
    keys = np.minimum(all_degrees, 2) if pad_all else size_class(all_degrees)
    for items in group_by_key(keys):
        degrees = all_degrees[items]
        slots = np.minimum(np.arange(degrees.max()), degrees[:, None] - 1)
        padded = neighbors.indices[neighbors.indptr[items, None] + slots]
        classes.append(_DegreeClass(items, degrees, device.asarray(padded, "int64")))
    return classes


class ArrayMatchingPlan(MatchingPlan):
    def __init__(
        self, device: Device, solve_batch: BatchSolver, a: Neighborhoods, b: Neighborhoods
    ) -> None:
        self._device = device
        self._solve_batch = solve_batch
        self._a = a
        self._b = b
        self._class_pairs: list[tuple[_DegreeClass, _DegreeClass]] = []
        for row_neighbors, column_neighbors in zip(a.directions, b.directions):
            n_entries = _padded_entries(row_neighbors) * _padded_entries(column_neighbors)
            pad_all = n_entries <= _PADDING_IS_FREE_UP_TO
            row_classes = _degree_classes(row_neighbors, device, pad_all)
            column_classes = _degree_classes(column_neighbors, device, pad_all)
            for rows, columns in product(row_classes, column_classes):
                is_mirror_image = a is b and rows.degrees[0] > columns.degrees.max()
                if not is_mirror_image:
                    self._class_pairs.append((rows, columns))

    def sweep(self, scores: Array, out: Array, active: Bools, damping: float) -> Float64s:
        out[...] = 0
        for rows, columns in self._class_pairs:
            self._add_pairs(scores, out, active, rows, columns)
        return self._finish(scores, out, active, damping)

    def _add_pairs(
        self, scores: Array, out: Array, active: Bools, rows: _DegreeClass, columns: _DegreeClass
    ) -> None:
        """Add this direction's update to `out`, for all pairs from the two classes."""
        a = self._a
        b = self._b
        device = self._device
        n_pairs = len(rows.items) * len(columns.items)
        entries_each = max(8, rows.neighbors.shape[1] * columns.neighbors.shape[1])
        for start, stop in chunk_ranges(n_pairs, ENTRIES_PER_BATCH // entries_each):
            i, j = np.divmod(np.arange(start, stop), len(columns.items))
            u = rows.items[i]
            v = columns.items[j]
            wanted = (a.labels[u] == b.labels[v]) & active[a.parts[u], b.parts[v]]
            if a is b and rows.items[0] == columns.items[0]:
                wanted &= u <= v
            if not wanted.any():
                continue
            u = device.asarray(u[wanted])
            v = device.asarray(v[wanted])
            sums = out[u, v] + self._updates(scores, rows, columns, i[wanted], j[wanted])
            out[u, v] = sums
            if a is b:
                out[v, u] = sums

    def _updates(
        self, scores: Array, rows: _DegreeClass, columns: _DegreeClass, i: Int64s, j: Int64s
    ) -> Array:
        """Return for members `i` and `j` the best assignment over the larger degree."""
        device = self._device
        dtype = dtype_name(scores)
        height = rows.neighbors.shape[1]
        width = columns.neighbors.shape[1]
        if not height or not width:  # 1 if neither has a neighbour, and 0 if only one has none.
            return device.zeros(len(i), dtype) + float(height == width)

        left = rows.neighbors[device.asarray(i)]
        right = columns.neighbors[device.asarray(j)]
        weights = scores[left[:, :, None], right[:, None, :]]
        if min(height, width) == 1:
            totals = device.xp.max(weights, axis=(1, 2))
        else:
            starts = np.arange(len(i)) * height * width
            strides = np.full(len(i), width)
            problems = Problems.listed(starts, strides, rows.degrees[i], columns.degrees[j])
            flat = device.xp.reshape(weights, (-1,))
            solved = assign_by_size(
                self._solve_batch, flat, problems, maximize=True, are_alike=True
            )
            totals = solved.totals
        return totals / device.asarray(np.maximum(rows.degrees[i], columns.degrees[j]), dtype)

    def _finish(self, scores: Array, out: Array, active: Bools, damping: float) -> Float64s:
        """Turn the sums in `out` into scores, and find the largest changes."""
        a = self._a
        b = self._b
        device = self._device
        changes = np.zeros(active.shape)
        column_parts, part_starts = np.unique(b.parts, return_index=True)
        for start, stop in chunk_ranges(a.n_items, ENTRIES_PER_BATCH // 8 // b.n_items):
            row_parts = a.parts[start:stop, None]
            moves = (a.labels[start:stop, None] == b.labels) & active[row_parts, b.parts]
            old = scores[start:stop]
            # In this form an update of 1 gives exactly 1, whatever the damping.
            new = 1 - (1 - damping) * (1 - out[start:stop] / len(a.directions))
            new = device.xp.where(device.asarray(moves), new, old)
            out[start:stop] = new

            change = device.xp.abs(new - old)
            if len(column_parts) == 1:  # Less to bring back from the device.
                change = device.xp.max(change, axis=1, keepdims=True)
            by_part = np.maximum.reduceat(to_host(change), part_starts, 1)
            np.maximum.at(changes, (row_parts, column_parts), by_part)
        return changes
