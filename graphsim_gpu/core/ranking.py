"""The smallest entries of each row. Ties go to the lower index."""

import numpy as np

from .arrays import cuts

_ENTRIES_PER_STEP = 2**20


def smallest(values: np.ndarray, count: int) -> np.ndarray:
    """The columns of each row's `count` smallest values, in order."""
    count = min(count, values.shape[1])
    columns = np.empty((len(values), count), np.int64)
    for start, stop in cuts(
        len(values) if count else 0, _ENTRIES_PER_STEP // max(values.shape[1], 1)
    ):
        block = values[start:stop]
        limits = np.partition(block, count - 1, axis=1)[:, count - 1, None]
        rows, found = np.nonzero(block <= limits)
        order = np.lexsort((block[rows, found], rows))
        firsts = np.searchsorted(rows, np.arange(len(block)))
        columns[start:stop] = found[order[firsts[:, None] + np.arange(count)]]
    return columns


def first_by_value(
    indices: np.ndarray, values: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's first `count` candidates, by value and then by index."""
    order = np.lexsort((indices, values))[:, :count]
    return np.take_along_axis(indices, order, 1), np.take_along_axis(values, order, 1)
