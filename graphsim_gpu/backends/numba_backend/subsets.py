"""Small assignment problems, one in each SIMD lane, by dynamic programming over column subsets.

`best[S]` is the least cost of giving exactly the columns S to the first |S| rows:

    best[S] = min over c in S of cost[|S| - 1, c] + best[S - {c}]

A search needs fewer steps, but its branches cannot be predicted. This has none. Subsets are bit
masks. The functions share two arrays, in which a value's `LANES` problems always lie together:

    scratch  float64, (SCRATCH_SIZE,). The costs as (cell, lane), and from `_BEST` on, `best` as
             (subset, lane).
    chosen   int64, (MAX_WIDTH * LANES,). The result: each row's column, as (row, lane).
"""

import numpy as np

from ...compiled.decorators import inlined
from ...compiled.simd import (
    Vector,
    absolute,
    blend,
    broadcast,
    equal_mask,
    get_item,
    less_mask,
    load,
    minimum,
    prefetch,
    select,
    set_item,
    store,
    trailing_zeros,
    transpose_8x8,
)
from ...core.types import Float64s, Floats, Int64s

LANES = 16
MAX_WIDTH = 8
_BEST = MAX_WIDTH**2 * LANES
SCRATCH_SIZE = _BEST + 2**MAX_WIDTH * LANES
_SUBSETS_BY_SIZE = np.array(sorted(range(2**MAX_WIDTH), key=int.bit_count))
_FIRST_OF_SIZE = np.searchsorted(np.bitwise_count(_SUBSETS_BY_SIZE), np.arange(MAX_WIDTH + 1))
_FLOATS_PER_LINE = 8


@inlined
def interleave(
    costs: Floats, starts: Int64s, strides: Int64s, n_rows: int, n_columns: int, scratch: Float64s
) -> None:
    """Copy one problem for each lane into `scratch`.

    Args:
        costs: floats, flat.
        starts, strides: int64, (LANES,). Where each problem lies in `costs`.
    """
    n_cells = n_rows * n_columns
    can_transpose = True
    for lane in range(LANES):
        # A transposition reads eight cells at once, and so up to seven beyond the last.
        can_transpose &= (strides[lane] == n_columns) & (starts[lane] + n_cells + 7 < len(costs))
    if can_transpose:
        for cell in range(0, n_cells, 8):
            transpose_8x8(costs, starts, cell, scratch, cell * LANES, LANES)
            transpose_8x8(costs, starts[8:], cell, scratch, cell * LANES + 8, LANES)
        return
    for lane in range(LANES):
        for row in range(n_rows):
            for column in range(n_columns):
                cost = get_item(costs, starts[lane] + row * strides[lane] + column)
                set_item(scratch, (row * n_columns + column) * LANES + lane, cost)


@inlined
def _read_back(
    height: int, row_step: int, column_step: int, used: Vector, scratch: Float64s, chosen: Int64s
) -> None:
    """Find each row's column, from the last row up. `used` is each lane's best subset."""
    # Until the end, row 0 of `chosen` holds the columns that are left for the rows above.
    store(scratch, _BEST, used)
    for lane in range(LANES):
        set_item(chosen, lane, int(get_item(scratch, _BEST + lane)))
    for row in range(height - 1, 0, -1):
        for lane in range(LANES):
            subset = get_item(chosen, lane)
            cheapest = np.inf
            best_column = trailing_zeros(subset)
            untried = subset
            for _ in range(row + 1):
                column = trailing_zeros(untried)
                others = subset ^ (untried & -untried)
                cost = get_item(scratch, row * row_step + column * column_step + lane)
                cost += get_item(scratch, _BEST + others * LANES + lane)
                best_column = select(cost < cheapest, column, best_column)
                cheapest = select(cost < cheapest, cost, cheapest)
                untried &= untried - 1
            set_item(chosen, row * LANES + lane, best_column)
            set_item(chosen, lane, subset ^ (1 << best_column))
    for lane in range(LANES):
        set_item(chosen, lane, trailing_zeros(get_item(chosen, lane)))


@inlined
def solve_lanes(
    height: int,
    width: int,
    is_transposed: bool,
    sign: float,
    limit: float,
    scratch: Float64s,
    chosen: Int64s,
    costs: Floats,
    upcoming: int,
) -> None:
    """Solve the interleaved problems, and leave their totals in `scratch[:LANES]`.

    Args:
        height, width: With `height <= width`. If `is_transposed`, the problems in `scratch` have
            `width` rows, which are here taken as the columns.
        sign: -1 to maximise.
        limit: A total is NaN unless all its costs are under this in size, or forbidden.
        costs: floats, flat. It is only prefetched, from `upcoming` on, for the next batch.
    """
    row_step = LANES if is_transposed else width * LANES
    column_step = height * LANES if is_transposed else LANES
    last_upcoming = upcoming + LANES * height * width
    usable_lanes = -1
    for cell in range(height * width):
        cost = load(scratch, cell * LANES, LANES) * sign
        usable_lanes &= less_mask(absolute(cost), limit) | equal_mask(cost, np.inf)
        store(scratch, cell * LANES, cost)
        prefetch(costs, upcoming)
        upcoming += _FLOATS_PER_LINE

    store(scratch, _BEST, broadcast(0.0, LANES))
    total = broadcast(np.inf, LANES)
    used = broadcast(2**height - 1, LANES)
    for row in range(height):
        # Subsets of one size come in rising order, so those within the width come first.
        last_subset = (1 << width) - (1 << (width - row - 1))
        for position in range(get_item(_FIRST_OF_SIZE, row + 1), len(_SUBSETS_BY_SIZE)):
            subset = get_item(_SUBSETS_BY_SIZE, position)
            prefetch(costs, upcoming)
            upcoming = min(upcoming + _FLOATS_PER_LINE, last_upcoming)

            best = broadcast(np.inf, LANES)
            untried = subset
            for _ in range(row + 1):
                column = trailing_zeros(untried)
                others = subset ^ (untried & -untried)
                cost = load(scratch, row * row_step + column * column_step, LANES)
                best = minimum(best, cost + load(scratch, _BEST + others * LANES, LANES))
                untried &= untried - 1
            store(scratch, _BEST + subset * LANES, best)
            if row == height - 1:
                used = blend(less_mask(best, total), subset, used)
                total = minimum(total, best)
            if subset == last_subset:
                break

    _read_back(height, row_step, column_step, used, scratch, chosen)
    solved_lanes = usable_lanes & less_mask(total, np.inf)
    store(scratch, 0, blend(solved_lanes, total * sign, broadcast(np.nan, LANES)))
