"""Small assignment problems, one in each SIMD lane, by dynamic programming over column subsets.

`best[S]` is the least cost of giving exactly the columns S to the first |S| rows:

    best[S] = min over c in S of cost[|S| - 1, c] + best[S - {c}]

A search needs fewer steps, but its branches cannot be predicted. This has none. Subsets are bit
masks. Four that differ only in columns 0 and 1 make a *quad*, which is computed in registers.

The functions share two arrays, in which a value's `LANES` problems always lie together:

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
    count_ones,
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

LANES = 8
MAX_WIDTH = 8
_BEST = MAX_WIDTH**2 * LANES
SCRATCH_SIZE = _BEST + 2**MAX_WIDTH * LANES

_FLOATS_PER_LINE = 8
_ALL_LANES = 2**LANES - 1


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
        return
    for lane in range(LANES):
        for row in range(n_rows):
            for column in range(n_columns):
                cost = get_item(costs, starts[lane] + row * strides[lane] + column)
                set_item(scratch, (row * n_columns + column) * LANES + lane, cost)


@inlined
def _usable_lanes(n_cells: int, limit: float, scratch: Float64s) -> int:
    """Return a mask of the lanes whose costs are all under `limit` in size, or forbidden."""
    sizes = broadcast(0.0, LANES)
    for cell in range(n_cells):
        sizes = sizes + absolute(load(scratch, cell * LANES, LANES))
    usable = _ALL_LANES
    if less_mask(sizes, limit) != _ALL_LANES:  # This is rare, and a look at each cell is slow.
        for cell in range(n_cells):
            cost = load(scratch, cell * LANES, LANES)
            usable &= less_mask(absolute(cost), limit) | equal_mask(cost, np.inf)
    return usable


@inlined
def _fill_quad(subset: int, row_step: int, column_step: int, scratch: Float64s) -> None:
    """Compute `best` of a subset without columns 0 and 1, and of the three that add some of those.

    An entry with more columns than there are rows comes out as garbage, and is never used.
    """
    next_row = count_ones(subset) * row_step
    with_none = broadcast(np.inf if subset else 0.0, LANES)
    with_0 = broadcast(np.inf, LANES)
    with_1 = with_0
    with_both = with_0
    untried = subset
    while untried:
        cell = next_row + trailing_zeros(untried) * column_step
        others = _BEST + (subset ^ (untried & -untried)) * LANES
        untried &= untried - 1
        cost = load(scratch, cell - row_step, LANES)
        with_none = minimum(with_none, cost + load(scratch, others, LANES))
        cost = load(scratch, cell, LANES)
        with_0 = minimum(with_0, cost + load(scratch, others + LANES, LANES))
        with_1 = minimum(with_1, cost + load(scratch, others + 2 * LANES, LANES))
        cost = load(scratch, cell + row_step, LANES)
        with_both = minimum(with_both, cost + load(scratch, others + 3 * LANES, LANES))

    with_0 = minimum(with_0, load(scratch, next_row, LANES) + with_none)
    with_1 = minimum(with_1, load(scratch, next_row + column_step, LANES) + with_none)
    next_row += row_step
    with_both = minimum(with_both, load(scratch, next_row, LANES) + with_1)
    with_both = minimum(with_both, load(scratch, next_row + column_step, LANES) + with_0)

    quad = _BEST + subset * LANES
    store(scratch, quad, with_none)
    store(scratch, quad + LANES, with_0)
    store(scratch, quad + 2 * LANES, with_1)
    store(scratch, quad + 3 * LANES, with_both)


@inlined
def _next_of_its_size(subset: int) -> int:
    """Return the next higher number with as many bits set, by Gosper's method."""
    carried = subset + (subset & -subset)
    return carried | ((subset ^ carried) >> (trailing_zeros(subset) + 2))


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
            best = get_item(scratch, _BEST + subset * LANES + lane)
            # The first column needs no test: it is the one if no other gives the best sum.
            best_column = trailing_zeros(subset)
            untried = subset & (subset - 1)
            while untried:
                column = trailing_zeros(untried)
                others = subset ^ (untried & -untried)
                cost = get_item(scratch, row * row_step + column * column_step + lane)
                cost += get_item(scratch, _BEST + others * LANES + lane)
                best_column = select(cost <= best, column, best_column)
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
    n_cells = height * width
    if sign < 0:
        for cell in range(n_cells):
            store(scratch, cell * LANES, load(scratch, cell * LANES, LANES) * sign)
    usable_lanes = _usable_lanes(n_cells, limit, scratch)

    for line in range(n_cells * LANES // _FLOATS_PER_LINE):
        prefetch(costs, upcoming + line * _FLOATS_PER_LINE)
    for subset in range(0, 1 << width, 4):
        if count_ones(subset) <= height:
            _fill_quad(subset, row_step, column_step, scratch)

    total = broadcast(np.inf, LANES)
    used = broadcast(2**height - 1, LANES)
    subset = (1 << height) - 1
    while subset < 1 << width:
        best = load(scratch, _BEST + subset * LANES, LANES)
        used = blend(less_mask(best, total), subset, used)
        total = minimum(total, best)
        subset = _next_of_its_size(subset)

    _read_back(height, row_step, column_step, used, scratch, chosen)
    solved_lanes = usable_lanes & less_mask(total, np.inf)
    store(scratch, 0, blend(solved_lanes, total * sign, broadcast(np.nan, LANES)))
