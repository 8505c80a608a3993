"""The smallest entries of each row of a host matrix. Ties always go to the lower index."""

from typing import NamedTuple

import numpy as np

from .segments import chunk_ranges, offsets_of
from .types import Int64s

_ENTRIES_AT_ONCE = 2**20
BYTES_PER_PLACE = 48
"""A place in a result takes so many bytes: an index and a value, in up to three copies."""


class Ranking(NamedTuple):
    """For each row, some items and their values. Both have the shape (row, place)."""

    indices: Int64s
    values: np.ndarray

    @classmethod
    def unfilled(cls, n_rows: int, n_places: int, n_items: int) -> "Ranking":
        """Return a ranking of placeholders, which any real item beats."""
        return cls(np.full((n_rows, n_places), n_items), np.full((n_rows, n_places), np.inf))

    def take_rows(self, rows: Int64s) -> "Ranking":
        return Ranking(self.indices[rows], self.values[rows])

    def set_rows(self, rows: Int64s | slice, new: "Ranking") -> None:
        self.indices[rows] = new.indices
        self.values[rows] = new.values


def smallest(values: np.ndarray, count: int) -> Ranking:
    """Return each row's `count` smallest values and their columns, smallest first."""
    n_rows, n_columns = values.shape
    count = min(count, n_columns)
    best = np.empty((n_rows, count), np.int64)
    if count:
        for start, stop in chunk_ranges(n_rows, _ENTRIES_AT_ONCE // n_columns):
            best[start:stop] = _smallest_columns(values[start:stop], count)
    return Ranking(best, np.take_along_axis(values, best, 1))


def _smallest_columns(values: np.ndarray, count: int) -> Int64s:
    # A partition alone would break ties at random, so it only finds each row's cut-off.
    cutoffs = np.partition(values, count - 1, axis=1)[:, count - 1, None]
    rows, columns = np.nonzero(values <= cutoffs)
    order = np.lexsort((values[rows, columns], rows))
    row_starts = np.searchsorted(rows, np.arange(len(values)))
    return columns[order[row_starts[:, None] + np.arange(count)]]


def best_of(*candidates: Ranking, count: int) -> Ranking:
    """Return each row's best `count` among all these candidates, which may be in any order."""
    indices = np.hstack([part.indices for part in candidates])
    values = np.hstack([part.values for part in candidates])
    order = np.lexsort((indices, values))[:, :count]
    return Ranking(np.take_along_axis(indices, order, 1), np.take_along_axis(values, order, 1))


def expand_classes(best_classes: Ranking, class_of: Int64s, count: int) -> Ranking:
    """Turn a ranking of classes of interchangeable items into the best `count` items.

    Classes must be numbered in the order of their first items. The best `count` items then lie
    within the best `count` classes, also where values tie.
    """
    n_rows = len(best_classes.indices)
    n_items = len(class_of)
    count = min(count, n_items)
    result = Ranking(
        np.empty((n_rows, count), np.int64), np.empty((n_rows, count), best_classes.values.dtype)
    )
    if not count:
        return result

    class_sizes = np.bincount(class_of)
    class_starts = offsets_of(class_sizes)
    # The extra last entry stands for the members that a small class lacks.
    members = np.append(np.argsort(class_of, kind="stable"), n_items)
    member_numbers = np.arange(min(count, class_sizes.max()))
    for start, stop in chunk_ranges(n_rows, _ENTRIES_AT_ONCE // (count * len(member_numbers))):
        classes = best_classes.indices[start:stop, :, None]
        exists = member_numbers < class_sizes[classes]
        items = members[np.where(exists, class_starts[classes] + member_numbers, -1)]
        values = np.where(exists, best_classes.values[start:stop, :, None], np.inf)
        candidates = Ranking(items.reshape(stop - start, -1), values.reshape(stop - start, -1))
        result.set_rows(slice(start, stop), best_of(candidates, count=count))
    return result
