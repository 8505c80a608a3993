"""Integer keys on the host: hashing them, packing two into one, and finding equal ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .types import Float64s, Floats, Int64s, Integers

LOW_32_BITS = 0xFFFFFFFF
HASH_FACTOR = 0x2545F4914F6CDD1D
"""Kernels hash with this odd, well-mixed factor, which is that of Vigna's xorshift*."""


class Classes(NamedTuple):
    """A partition of items. Classes are numbered in the order of their first items.

    Attributes:
        representatives: For each class, its first item.
        class_of: For each item, its class.
    """

    representatives: Int64s
    class_of: Int64s

    @classmethod
    def of_firsts(cls, first_of: Integers) -> "Classes":
        """Make the classes from the first item of each item's class."""
        is_first = first_of == np.arange(len(first_of))
        return cls(np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first_of])

    @classmethod
    def singletons(cls, n_items: int) -> "Classes":
        return cls(np.arange(n_items), np.arange(n_items))


def splitmix64(values: Integers) -> NDArray[np.uint64]:
    """Return the hash of Steele, Lea and Flood's SplitMix64 generator.

    It must never change: it decides DeltaCon's groups, and so the scores that users have stored.
    """
    mixed = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return mixed


def pack_pairs(high: Integers, low: Integers) -> Int64s:
    """Return a key for each pair of non-negative 32-bit numbers. Keys sort as their pairs do."""
    return (high.astype(np.int64, copy=False) << 32) | low


def unpack_pairs(keys: Int64s) -> tuple[Int64s, Int64s]:
    """Return the `high` and `low` that `pack_pairs` was given."""
    return keys >> 32, keys & LOW_32_BITS


def without_repeats(sorted_keys: Int64s) -> Int64s:
    """Return sorted keys without their repeats. No key may be negative."""
    return sorted_keys[np.diff(sorted_keys, prepend=-1) > 0]


def ranks_among_equals(sorted_keys: Integers) -> Int64s:
    """Count the equal keys before each: 4, 4, 7, 7, 7 give 0, 1, 0, 1, 2."""
    return np.arange(len(sorted_keys)) - np.searchsorted(sorted_keys, sorted_keys)


def group_by_key(keys: Integers) -> list[Int64s]:
    """Return for each distinct key, in rising order, the positions that hold it."""
    if not len(keys):
        return []
    order = np.argsort(keys, kind="stable")
    boundaries = np.flatnonzero(np.diff(keys[order])) + 1
    return np.split(order, boundaries)


def classes_of_keys(keys: Integers) -> Classes:
    """Return the partition of positions in which equal keys share a class."""
    _, firsts, rank_of = np.unique(keys, return_index=True, return_inverse=True)
    by_appearance = np.argsort(firsts)
    return Classes(firsts[by_appearance], np.argsort(by_appearance)[rank_of])


def sums_by(keys: Integers, values: Floats, n_keys: int = 0) -> Float64s:
    """Return the sum of the values for each key, which is a small whole number."""
    return np.bincount(keys, values, n_keys).astype(np.float64, copy=False)
