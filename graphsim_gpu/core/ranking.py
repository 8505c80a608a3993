"""The smallest entries of each row. Ties go to the lower index."""

import numpy as np

from .arrays import cuts, offsets_of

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


def members_of_best_kinds(
    kinds: np.ndarray, values: np.ndarray, kind_of: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The best `count` items, from each row's best kinds of interchangeable items.

    Kinds are numbered in order of their first items, so ties still go to the lower index.
    """
    count, sizes = min(count, len(kind_of)), np.bincount(kind_of)
    ranks, starts = np.arange(min(count, sizes.max(initial=0))), offsets_of(sizes)
    by_kind = np.append(np.argsort(kind_of, kind="stable"), len(kind_of))
    items, result = (
        np.empty((len(kinds), count), np.int64),
        np.empty((len(kinds), count), values.dtype),
    )
    for start, stop in cuts(
        len(kinds) if count else 0, _ENTRIES_PER_STEP // max(count * len(ranks), 1)
    ):
        own = kinds[start:stop, :, None]
        present = ranks < sizes[own]
        members = by_kind[np.where(present, starts[own] + ranks, -1)].reshape(stop - start, -1)
        spread = np.where(present, values[start:stop, :, None], np.inf).reshape(stop - start, -1)
        items[start:stop], result[start:stop] = first_by_value(members, spread, count)
    return items, result
