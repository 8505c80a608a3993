"""Fused sparse sweeps over blocks of exactly `WIDTH` columns."""

import numpy as np

from ...compiled.decorators import kernel
from ...compiled.simd import (
    filled,
    item,
    larger,
    largest_of,
    load,
    magnitude,
    prefetch,
    root,
    store,
    sum_of,
)
from ...core.devices import Array

WIDTH = 16
"""A float32 row is then one cache line, and a float64 row two."""
_AHEAD = 64
_TINY = 1e-300


@kernel
def sweep_rows(
    indptr: Array,
    indices: Array,
    weights: Array | None,
    scale: Array,
    term: Array,
    total: Array | None,
    out: Array,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Returns the largest and the sum of `out ** 2 / total`."""
    last = len(indices) - 1
    largest = squares = filled(0.0, WIDTH)
    for row in range(start, stop):
        gathered = filled(0.0, WIDTH)
        for entry in range(item(indptr, row), item(indptr, row + 1)):
            coming = item(indices, min(entry + _AHEAD, last)) * WIDTH
            prefetch(term, coming)
            if term.itemsize == 8:
                prefetch(term, coming + WIDTH // 2)
            neighbor = load(term, item(indices, entry) * WIDTH, WIDTH)
            if weights is not None:
                neighbor = neighbor * item(weights, entry)
            gathered = gathered + neighbor
        gathered = gathered * scale[row]
        store(out, row * WIDTH, gathered)
        if total is not None:
            summed = load(total, row * WIDTH, WIDTH) + gathered
            store(total, row * WIDTH, summed)
            moved = gathered * gathered / (summed + _TINY)
            largest, squares = larger(largest, moved), squares + moved
    return largest_of(largest), sum_of(squares)


@kernel
def first_sweep_rows(
    indptr: Array,
    indices: Array,
    weights: Array | None,
    scale: Array,
    slots: Array,
    seeds: Array,
    total: Array,
    out: Array,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Reads one byte for each neighbour: its column, or `WIDTH` if that is outside the block."""
    largest = squares = filled(0.0, WIDTH)
    # Rows are summed a batch at a time: reading a row back right after adding to it would stall.
    batch, stride = 32, WIDTH + 8
    sums, one_hot = np.zeros(batch * stride), np.zeros(2 * WIDTH + 1)
    one_hot[WIDTH - 1] = 1.0
    for first in range(start, stop, batch):
        for row in range(first, min(first + batch, stop)):
            base = np.uint64((row - first) * stride)
            for entry in range(item(indptr, row), item(indptr, row + 1)):
                weight = 1.0 if weights is None else item(weights, entry)
                sums[base + item(slots, item(indices, entry))] += weight
        for row in range(first, min(first + batch, stop)):
            gathered = load(sums, (row - first) * stride, WIDTH) * scale[row]
            store(sums, (row - first) * stride, filled(0.0, WIDTH))
            own = load(one_hot, WIDTH - 1 - slots[row] if slots[row] < WIDTH else WIDTH, WIDTH)
            term, summed = gathered + own * (seeds[row] - 1.0), gathered + own * seeds[row]
            store(out, row * WIDTH, term)
            store(total, row * WIDTH, summed)
            moved = term * term / (summed + _TINY)
            largest, squares = larger(largest, moved), squares + moved
    return largest_of(largest), sum_of(squares)


@kernel
def root_sums_rows(
    a: Array, b: Array, row_weights: Array, start: int, stop: int
) -> tuple[float, float, float]:
    squared = by_row = by_size = filled(0.0, WIDTH)
    for row in range(start, stop):
        left, right = load(a, row * WIDTH, WIDTH), load(b, row * WIDTH, WIDTH)
        gap = magnitude(root(left) - root(right))
        squared = squared + gap * gap
        by_row = by_row + gap * row_weights[row]
        by_size = by_size + magnitude(left - right)
    return sum_of(squared), sum_of(by_row), sum_of(by_size)
