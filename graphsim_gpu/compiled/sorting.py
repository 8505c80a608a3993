"""Sorting and comparing inside kernels, where ranges are mostly tiny and allocation is too dear.

All arrays hold integers and have one dimension. Segment i of `values` lies between
`offsets[i]` and `offsets[i + 1]`.
"""

import numpy as np

from ..core.keys import HASH_FACTOR, Classes
from ..core.types import Int64s, Integers
from .decorators import inlined, kernel

HASH_SLOTS_PER_SEGMENT = 4
_EMPTY = -1


@inlined
def _first_gap(count: int) -> int:
    """Return the first gap of Shell's sort, among 1, 4, 13, ... Up to nine items, it is 1."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    return gap


@inlined
def sort_range(values: Integers, start: int, stop: int) -> None:
    """Sort `values[start:stop]` in place, smallest first."""
    gap = _first_gap(stop - start)
    while gap:
        for position in range(start + gap, stop):
            value = values[position]
            slot = position
            while slot >= start + gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap //= 3


@inlined
def compare_lexicographic(values: Integers, a: int, a_stop: int, b: int, b_stop: int) -> int:
    """Order two ranges of `values` as Python orders lists: negative, zero or positive."""
    for shift in range(min(a_stop - a, b_stop - b)):
        if values[a + shift] != values[b + shift]:
            return -1 if values[a + shift] < values[b + shift] else 1
    return (a_stop - a) - (b_stop - b)


@inlined
def compare_segments(values: Integers, offsets: Integers, a: int, b: int) -> int:
    """Order the segments `a` and `b` by length and then by content: negative, zero or positive."""
    a_start = offsets[a]
    b_start = offsets[b]
    difference = (offsets[a + 1] - a_start) - (offsets[b + 1] - b_start)
    if difference:
        return difference
    return compare_lexicographic(values, a_start, offsets[a + 1], b_start, offsets[b + 1])


@inlined
def sort_segments(
    order: Int64s, count: int, offsets: Integers, values: Integers, shorter_first: bool
) -> None:
    """Sort the segment numbers `order[:count]` by the segments' contents.

    The order is that of `compare_segments` with `shorter_first`, and else lexicographic.
    """
    gap = _first_gap(count)
    while gap:
        for position in range(gap, count):
            segment = order[position]
            slot = position
            while slot >= gap:
                other = order[slot - gap]
                if shorter_first:
                    comparison = compare_segments(values, offsets, other, segment)
                else:
                    comparison = compare_lexicographic(
                        values,
                        offsets[other],
                        offsets[other + 1],
                        offsets[segment],
                        offsets[segment + 1],
                    )
                if comparison <= 0:
                    break
                order[slot] = other
                slot -= gap
            order[slot] = segment
        gap //= 3


@inlined
def find_first_equals(
    offsets: Integers, values: Integers, count: int, table: Int64s, first_equal: Integers
) -> None:
    """For each of the first `count` segments, find the first segment that equals it.

    Args:
        table: int64, (HASH_SLOTS_PER_SEGMENT * count,), at least 2. Scratch for a hash table.
            The hash only proposes: segments are compared in full.
        first_equal: (count,). The result.
    """
    mask = 1
    while mask < 2 * count - 1:
        mask = 2 * mask + 1
    table[: mask + 1] = _EMPTY
    for segment in range(count):
        mixed = np.int64(offsets[segment + 1] - offsets[segment])
        for position in range(offsets[segment], offsets[segment + 1]):
            mixed = (mixed ^ (mixed >> 29)) * HASH_FACTOR + values[position]
        slot = ((mixed * HASH_FACTOR) >> 31) & mask
        while table[slot] != _EMPTY and compare_segments(values, offsets, table[slot], segment):
            slot = (slot + 1) & mask
        if table[slot] == _EMPTY:
            table[slot] = segment
        first_equal[segment] = table[slot]


@kernel
def _first_equal_segments(offsets: Int64s, values: Integers) -> Int64s:
    """Return for each segment the first that equals it, as int64, (n_segments,)."""
    count = len(offsets) - 1
    table = np.empty(HASH_SLOTS_PER_SEGMENT * count + 2, np.int64)
    first_equal = np.empty(count, np.int64)
    find_first_equals(offsets, values, count, table, first_equal)
    return first_equal


def classes_of_segments(offsets: Int64s, values: Integers) -> Classes:
    """Return the partition of segments in which equal ones share a class."""
    find = _first_equal_segments.for_work(20 * len(offsets) + 5 * len(values))
    return Classes.of_firsts(find(offsets, values))
