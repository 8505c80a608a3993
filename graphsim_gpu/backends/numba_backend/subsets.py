"""Small assignment problems, one in each SIMD lane, by dynamic programming over column subsets.

A search needs fewer steps, but its branches cannot be predicted. This has none.
"""

import numpy as np

from ...compiled.decorators import inner
from ...compiled.simd import (
    equal,
    filled,
    item,
    less,
    load,
    lowest_bit,
    magnitude,
    pick,
    prefetch,
    select,
    smaller,
    store,
    transpose_8,
)
from ...core.devices import Array

LANES = 16
MAX_WIDTH = 8
_BEST = MAX_WIDTH**2 * LANES
SCRATCH = _BEST + 2**MAX_WIDTH * LANES
_BY_SIZE = np.array(sorted(range(2**MAX_WIDTH), key=int.bit_count))
_FIRST_OF_SIZE = np.searchsorted(np.bitwise_count(_BY_SIZE), np.arange(MAX_WIDTH + 1))


@inner
def lay_out(
    costs: Array, starts: Array, strides: Array, n_rows: int, n_columns: int, scratch: Array
) -> None:
    """Copy problems of one shape so that each cell's values for all lanes lie together."""
    cells, packed = n_rows * n_columns, True
    for lane in range(LANES):
        packed &= (strides[lane] == n_columns) & (starts[lane] + cells + 7 < len(costs))
    if packed:
        for cell in range(0, cells, 8):
            transpose_8(costs, starts, cell, scratch, cell * LANES, LANES)
            transpose_8(costs, starts[8:], cell, scratch, cell * LANES + 8, LANES)
        return
    for lane in range(LANES):
        for row in range(n_rows):
            for column in range(n_columns):
                cost = item(costs, starts[lane] + row * strides[lane] + column)
                scratch[np.uint64((row * n_columns + column) * LANES + lane)] = cost


@inner
def solve_lanes(
    height: int,
    width: int,
    tall: bool,
    sign: float,
    limit: float,
    scratch: Array,
    chosen: Array,
    costs: Array,
    coming: int,
) -> None:
    """Leaves the totals at the start of `scratch`, and row i's columns in row i of `chosen`.

    Meanwhile it fetches `costs` from `coming` on, where the next batch most likely lies.
    """
    last_coming = coming + LANES * height * width
    row_step, column_step = (LANES, height * LANES) if tall else (width * LANES, LANES)
    usable = -1
    for cell in range(height * width):
        cost = load(scratch, cell * LANES, LANES) * sign
        usable &= less(magnitude(cost), limit) | equal(cost, np.inf)
        store(scratch, cell * LANES, cost)
        prefetch(costs, coming)
        coming += 8

    # For each subset of columns, the best cost of giving exactly these to the first rows.
    store(scratch, _BEST, filled(0.0, LANES))
    total, used = filled(np.inf, LANES), filled(2**height - 1, LANES)
    for row in range(height):
        # Subsets of one size come in rising order, so those within the width come first.
        for at in range(item(_FIRST_OF_SIZE, row + 1), len(_BY_SIZE)):
            subset = rest = item(_BY_SIZE, at)
            prefetch(costs, coming)
            best, coming = filled(np.inf, LANES), min(coming + 8, last_coming)
            for _ in range(row + 1):
                cost = load(scratch, row * row_step + lowest_bit(rest) * column_step, LANES)
                before = load(scratch, _BEST + (subset ^ (rest & -rest)) * LANES, LANES)
                best, rest = smaller(best, cost + before), rest & rest - 1
            store(scratch, _BEST + subset * LANES, best)
            if row == height - 1:
                used, total = pick(less(best, total), subset, used), smaller(total, best)
            if subset == (1 << width) - (1 << width - row - 1):
                break

    store(scratch, _BEST, used)
    for lane in range(LANES):
        chosen[np.uint64(lane)] = int(item(scratch, _BEST + lane))
    for row in range(height - 1, 0, -1):
        for lane in range(LANES):
            subset = rest = item(chosen, lane)
            cheapest, column = np.inf, lowest_bit(subset)
            for _ in range(row + 1):
                entry = item(scratch, row * row_step + lowest_bit(rest) * column_step + lane)
                entry += item(scratch, _BEST + (subset ^ (rest & -rest)) * LANES + lane)
                column = select(entry < cheapest, lowest_bit(rest), column)
                cheapest, rest = select(entry < cheapest, entry, cheapest), rest & rest - 1
            chosen[np.uint64(row * LANES + lane)] = column
            chosen[np.uint64(lane)] = subset ^ 1 << column
    for lane in range(LANES):
        chosen[np.uint64(lane)] = lowest_bit(item(chosen, lane))
    store(scratch, 0, pick(usable & less(total, np.inf), total * sign, filled(np.nan, LANES)))
