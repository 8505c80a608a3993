"""Explicit SIMD for kernels: short vectors of float64 that stay in registers.

Numba's auto-vectoriser gives up on gathers and on searches for a minimum, which is what our
kernels do. This module says in plain NumPy what each operation means, and runs when a kernel is
not compiled. `simd_intrinsics` has a counterpart of each for compiled code.

- A *vector* has a power of two of *lanes*, at most 32. Its width must be a constant.
  Vectors take `+`, `-`, `*` and `/`, with a vector or a number on the right.
- A *mask* is an integer with one bit for each lane, lowest first.
- Arrays are contiguous, and addressed by flat offset. Compiled code checks no bounds.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..core.types import Float64s, Floats, Int64s
from .decorators import intrinsic

Vector: TypeAlias = Float64s
Number = TypeVar("Number", int, float)

MAX_LANES = 32
_LANE_BITS = 1 << np.arange(MAX_LANES)


def _lanes_of(array: Floats, offset: int, width: int) -> Floats:
    if offset < 0 or offset + width > array.size:
        raise IndexError(f"{width} lanes at offset {offset} lie outside an array of {array.size}")
    return array.reshape(-1)[offset : offset + width]


@intrinsic
def load(array: Floats, offset: int, width: int) -> Vector:
    """Return `width` consecutive values, widened to float64."""
    return _lanes_of(array, offset, width).astype(np.float64)


@intrinsic
def store(array: Floats, offset: int, vector: Vector) -> None:
    """Write all lanes, rounded to the array's type."""
    _lanes_of(array, offset, len(vector))[:] = vector


@intrinsic
def get_item(array: np.ndarray, offset: int) -> Any:
    """Return `array.flat[offset]` in its own type, without Numba's test for a negative index."""
    return array.item(offset)


@intrinsic
def set_item(array: np.ndarray, offset: int, value: float) -> None:
    """Set `array.flat[offset]`, without Numba's test for a negative index."""
    array.flat[offset] = value


@intrinsic
def load_word(data: np.ndarray, offset: int) -> int:
    """Return eight consecutive bytes as one int64, the first of them lowest."""
    return _lanes_of(data, offset, 8).view("<i8")[0]


@intrinsic
def prefetch(array: np.ndarray, offset: int) -> None:
    """Ask for the cache line at `offset`. It has no other effect, even beyond the array's end."""


@intrinsic
def broadcast(value: float, width: int) -> Vector:
    """Return a vector with `value` in every lane."""
    return np.full(width, value, np.float64)


@intrinsic
def sqrt(vector: Vector) -> Vector:
    return np.sqrt(vector)


@intrinsic
def absolute(vector: Vector) -> Vector:
    return np.abs(vector)


@intrinsic
def maximum(left: Vector, right: Vector) -> Vector:
    """Return the larger of each lane. A NaN on the right is ignored."""
    return np.where(right > left, right, left)


@intrinsic
def minimum(left: Vector, right: Vector) -> Vector:
    """Return the smaller of each lane. A NaN on the right is ignored."""
    return np.where(right < left, right, left)


def _reduce(vector: Vector, combine: Callable[[Vector, Vector], Vector]) -> float:
    """Fold the upper half onto the lower until one lane is left, which fixes the rounding."""
    while len(vector) > 1:
        half = len(vector) // 2
        vector = combine(vector[:half], vector[half:])
    return float(vector[0])


@intrinsic
def lane_sum(vector: Vector) -> float:
    return _reduce(vector, np.add)


@intrinsic
def lane_max(vector: Vector) -> float:
    return _reduce(vector, maximum)


@intrinsic
def lane_min(vector: Vector) -> float:
    return _reduce(vector, minimum)


@intrinsic
def less_mask(left: Vector, right: Vector | float) -> int:
    """Return the lanes in which `left < right`."""
    return int((left < right) @ _LANE_BITS[: len(left)])


@intrinsic
def equal_mask(left: Vector, right: Vector | float) -> int:
    """Return the lanes in which `left == right`."""
    return int((left == right) @ _LANE_BITS[: len(left)])


@intrinsic
def blend(mask: int, where_set: Vector | float, elsewhere: Vector) -> Vector:
    """Return `where_set` in the lanes of `mask`, and `elsewhere` in the others."""
    return np.where(mask & _LANE_BITS[: len(elsewhere)], where_set, elsewhere)


@intrinsic
def trailing_zeros(bits: int) -> int:
    """Return the position of the lowest set bit, or 64 if there is none."""
    bits = int(bits)
    return (bits & -bits).bit_length() - 1 if bits else 64


@intrinsic
def count_ones(bits: int) -> int:
    """Return how many bits are set, of a number that is not negative."""
    return int(bits).bit_count()


@intrinsic
def select(condition: bool, if_true: Number, if_false: Number) -> Number:
    """Choose between two numbers without a branch, which the processor could not predict."""
    return if_true if condition else if_false


@intrinsic
def transpose_8x8(
    array: Floats, starts: Int64s, shift: int, out: Float64s, offset: int, stride: int
) -> None:
    """Set `out[offset + j * stride + i] = array[starts[i] + shift + j]` for i and j under 8."""
    block = np.array([load(array, start + shift, 8) for start in starts[:8]])
    for j in range(8):
        store(out, offset + j * stride, block[:, j])
