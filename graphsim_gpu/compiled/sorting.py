"""Sorting inside kernels, where ranges are mostly tiny and allocation is too dear."""

import numpy as np

from ..core.devices import Array
from .decorators import inner, kernel


@inner
def sort_range(values: Array, start: int, stop: int) -> None:
    """Shell's sort, which is insertion sort on a short range."""
    gap = 1
    while 9 * gap < stop - start:
        gap = 3 * gap + 1
    while gap:
        for at in range(start + gap, stop):
            value, slot = values[at], at
            while slot >= start + gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap //= 3


@inner
def compare_in_order(values: Array, a: int, a_stop: int, b: int, b_stop: int) -> int:
    """Negative, zero or positive, as Python would compare the two ranges."""
    for at in range(min(a_stop - a, b_stop - b)):
        if values[a + at] != values[b + at]:
            return -1 if values[a + at] < values[b + at] else 1
    return (a_stop - a) - (b_stop - b)


@inner
def compare_ranges(values: Array, a: int, a_stop: int, b: int, b_stop: int) -> int:
    """The same, but a shorter range always comes first."""
    return (a_stop - a) - (b_stop - b) or compare_in_order(values, a, a_stop, b, b_stop)


@inner
def sort_by_ranges(
    order: Array, count: int, offsets: Array, values: Array, shorter_first: bool
) -> None:
    """Sort the first `count` items of `order` by their ranges of `values`."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for at in range(gap, count):
            item, slot = order[at], at
            while slot >= gap:
                other = order[slot - gap]
                bounds = offsets[other], offsets[other + 1], offsets[item], offsets[item + 1]
                if (
                    compare_ranges(values, *bounds)
                    if shorter_first
                    else compare_in_order(values, *bounds)
                ) <= 0:
                    break
                order[slot] = other
                slot -= gap
            order[slot] = item
        gap //= 3


@inner
def number_ranges(offsets: Array, values: Array, count: int, table: Array, numbers: Array) -> None:
    """Give each range the index of the first that equals it. `table` needs `4 * count` slots."""
    mask = 1
    while mask < 2 * count - 1:
        mask = 2 * mask + 1
    table[: mask + 1] = -1
    for item in range(count):
        start, stop = offsets[item], offsets[item + 1]
        mixed = stop - start
        for at in range(start, stop):
            mixed = (mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D + values[at]
        slot = mixed * 0x2545F4914F6CDD1D >> 31 & mask
        while table[slot] >= 0:
            other = table[slot]
            if compare_ranges(values, offsets[other], offsets[other + 1], start, stop) == 0:
                break
            slot = slot + 1 & mask
        if table[slot] < 0:
            table[slot] = item
        numbers[item] = table[slot]


@kernel
def _first_equal_rows(indptr: Array, values: Array) -> Array:
    count = len(indptr) - 1
    numbers = np.empty(count, np.int64)
    number_ranges(indptr, values, count, np.empty(4 * count + 2, np.int64), numbers)
    return numbers


def distinct_rows(indptr: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of equal rows, and for every row its set. Rows are compared in full."""
    leaders = _first_equal_rows(indptr, values)
    is_first = leaders == np.arange(len(leaders))
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[leaders]
