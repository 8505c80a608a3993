"""Segments: many lists of different lengths that lie one after the other in one flat array.

Their *offsets* are one longer than their count. Segment i is `flat[offsets[i]:offsets[i + 1]]`.
"""

from typing import NamedTuple

import numpy as np

from .devices import HOST, Array, device_of, dtype_name
from .types import Int64s, Integers


class Range(NamedTuple):
    """The items from `start` up to, but not including, `stop`."""

    start: int
    stop: int


def offsets_of(sizes: Array) -> Array:
    """Return the int64 offsets of segments of these sizes, on the same device."""
    if type(sizes) is np.ndarray:  # Small jobs call this often, and are spared the array API.
        offsets = np.zeros(len(sizes) + 1, np.int64)
        np.add.accumulate(sizes, dtype=np.int64, out=offsets[1:])
        return offsets
    device = device_of(sizes)
    offsets = device.zeros(sizes.shape[0] + 1, "int64")
    offsets[1:] = device.xp.cumsum(sizes, 0)
    return offsets


def are_offsets(offsets: Array, n_items: int) -> bool:
    """Tell whether they run from 0 to `n_items`, and never fall."""
    if not offsets.shape[0] or int(offsets[0]) != 0 or int(offsets[-1]) != n_items:
        return False
    return bool(device_of(offsets).xp.all(offsets[1:] >= offsets[:-1]))


def segment_ids(offsets: Array) -> Array:
    """Return each item's segment: offsets 0, 2, 2, 3 give 0, 0, 2."""
    device = device_of(offsets)
    if device == HOST:
        return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    items = device.arange(int(offsets[-1]))
    return device.xp.searchsorted(offsets, items, side="right") - 1


def segment_sums(values: Array, offsets: Array) -> Array:
    """Return each segment's sum, added in a fixed order on any device, unlike a GPU's `bincount`.

    Each round adds neighbours in pairs, and so halves every segment.
    """
    device = device_of(values)
    sums = device.zeros(offsets.shape[0] - 1, dtype_name(values))
    lengths = offsets[1:] - offsets[:-1]
    segments = device.xp.nonzero(lengths)[0]
    starts = offsets[segments]
    lengths = lengths[segments]
    while segments.shape[0]:
        is_done = lengths == 1
        sums[segments[is_done]] = values[starts[is_done]]
        segments, starts, lengths = (array[~is_done] for array in (segments, starts, lengths))

        halves = (lengths + 1) // 2
        half_offsets = offsets_of(halves)
        owners = segment_ids(half_offsets)
        places = 2 * (device.arange(owners.shape[0]) - half_offsets[owners])
        has_partner = places + 1 < lengths[owners]
        firsts = starts[owners] + places
        pair_sums = values[firsts]
        pair_sums[has_partner] += values[firsts[has_partner] + 1]
        values = pair_sums
        starts = half_offsets[:-1]
        lengths = halves
    return sums


def concatenated_ranges(starts: Integers, sizes: Integers) -> Int64s:
    """Return all `range(start, start + size)` in a row: starts 5, 0 and sizes 2, 1 give 5, 6, 0."""
    offsets = offsets_of(sizes)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes)


def chunk_ranges(count: int, step: int) -> list[Range]:
    """Cut `range(count)` into chunks of `step` items, or of one item if `step` is 0."""
    step = max(1, step)
    return [Range(start, min(start + step, count)) for start in range(0, count, step)]


def chunk_segments(offsets: Int64s, limit: float) -> list[Range]:
    """Cut the segments into chunks of at most `limit` items. A longer segment stands alone."""
    chunks = []
    start = 0
    while start < len(offsets) - 1:
        last_fitting = np.searchsorted(offsets, offsets[start] + int(limit), side="right") - 1
        stop = max(int(last_fitting), start + 1)
        chunks.append(Range(start, stop))
        start = stop
    return chunks
