"""Ragged batches of assignment problems."""

from functools import partial

import numpy as np

from ...compiled.decorators import inner, kernel
from ...compiled.shortest_augmenting_path import CHUNK, Workspace, aligned, padded, solve, workspace
from ...compiled.simd import equal, filled, item, less, load, magnitude, store
from ...core.devices import Array, dtype_name, writable
from ...runtime.threads import even_pieces, run_in_threads, uneven_pieces
from ..base import Problems, cost_limit
from .subsets import LANES, MAX_WIDTH, SCRATCH, lay_out, solve_lanes

_PREFETCHED = 2**14
_Layout = tuple[Array, Array, Array, Array, int]
"""The fields of `Problems`, and 0 if the shape is given once for all of them, else 1."""
_Results = tuple[Array, Array, Array]
"""Each problem's first row, each row's column, each problem's total."""


@inner
def _lying_down(layout: _Layout, at: int) -> tuple[int, int, int, int, bool]:
    """Height, width and the steps along them, transposed if the problem is tall."""
    _, strides, n_rows, n_columns, each = layout
    height, width, stride = (
        item(n_rows, at * each),
        item(n_columns, at * each),
        item(strides, at * each),
    )
    if height > width:
        return width, height, 1, stride, True
    return height, width, stride, 1, False


@inner
def _start(layout: _Layout, at: int) -> int:
    starts, _, n_rows, n_columns, each = layout
    return item(starts, at) if each else at * item(n_rows, 0) * item(n_columns, 0)


@inner
def _first_row(layout: _Layout, first_rows: Array, at: int) -> int:
    return item(first_rows, at) if layout[4] else at * item(layout[2], 0)


@inner
def _record(
    columns: Array, first: int, height: int, width: int, tall: bool, chosen: Array, step: int
) -> None:
    if tall:
        columns[first : first + width] = -1
    for row in range(height):
        column = item(chosen, row * step)
        columns[np.uint64(first + (column if tall else row))] = row if tall else column


@inner
def _solve_queue(
    costs: Array,
    layout: _Layout,
    sign: float,
    limit: float,
    results: _Results,
    queue: Array,
    count: int,
    work: tuple[Array, ...],
) -> None:
    """Small problems of one shape. Lanes beyond `count` repeat the last."""
    (first_rows, columns, totals), (starts, strides, scratch, chosen) = results, work
    height, width, _, _, tall = _lying_down(layout, queue[0])
    for lane in range(LANES):
        at = item(queue, min(lane, count - 1))
        starts[lane], strides[lane] = _start(layout, at), item(layout[1], at * layout[4])
    lay_out(costs, starts, strides, width if tall else height, height if tall else width, scratch)
    coming = starts[LANES - 1] + height * width
    # Spelled out twice, so that each copy has a constant step in its inner loop.
    if tall:
        solve_lanes(height, width, True, sign, limit, scratch, chosen, costs, coming)
    else:
        solve_lanes(height, width, False, sign, limit, scratch, chosen, costs, coming)
    for lane in range(count):
        at = item(queue, lane)
        totals[np.uint64(at)] = item(scratch, lane)
        _record(
            columns, _first_row(layout, first_rows, at), height, width, tall, chosen[lane:], LANES
        )


@inner
def _copy_in(
    costs: Array, layout: _Layout, at: int, sign: float, limit: float, table: Array
) -> bool:
    """Lay a problem out for the search. False if an entry cannot be used."""
    height, width, row_step, column_step, _ = _lying_down(layout, at)
    stride, usable = padded(width), 255
    whole = width & -CHUNK if column_step == 1 else 0
    for row in range(height):
        source, target = _start(layout, at) + row * row_step, row * stride
        store(table, target + stride - CHUNK, filled(np.inf, CHUNK))
        for chunk in range(0, whole, CHUNK):
            entries = load(costs, source + chunk, CHUNK) * sign
            store(table, target + chunk, entries)
            usable &= less(magnitude(entries), limit) | equal(entries, np.inf)
        for column in range(whole, width):
            cost = sign * item(costs, source + column * column_step)
            table[np.uint64(target + column)] = cost
            usable &= 255 if abs(cost) < limit or cost == np.inf else 0
    return usable == 255


@inner
def _solve_small(
    costs: Array,
    layout: _Layout,
    sign: float,
    limit: float,
    results: _Results,
    start: int,
    stop: int,
    queues: Array,
    work: tuple[Array, ...],
) -> None:
    """Each waits until its shape can fill the lanes. A queue ends in its length."""
    _, _, n_rows, n_columns, each = layout
    for at in range(start, stop + len(queues)):
        if at < stop:
            height, width = item(n_rows, at * each), item(n_columns, at * each)
            if not (0 < height <= MAX_WIDTH and 0 < width <= MAX_WIDTH):
                continue
            queue = queues[np.uint64((height - 1) * MAX_WIDTH + width - 1)]
            count = queue[LANES] + 1
            queue[np.uint64(count - 1)], queue[LANES] = at, count % LANES
            if count < LANES:
                continue
        else:
            queue = queues[at - stop]
            count = queue[LANES]
        if count:
            _solve_queue(costs, layout, sign, limit, results, queue, count, work)


@inner
def _solve_large(
    costs: Array,
    layout: _Layout,
    sign: float,
    limit: float,
    results: _Results,
    start: int,
    stop: int,
    table: Array,
    in_order: Array,
    work: Workspace,
) -> None:
    first_rows, columns, totals = results
    for at in range(start, stop):
        height, width, _, _, tall = _lying_down(layout, at)
        if height and width <= MAX_WIDTH:
            continue
        totals[at] = np.nan
        # The next problem most likely follows. A large one would only crowd out this one.
        coming = costs[_start(layout, at) + height * width :][
            : _PREFETCHED * (height * width <= _PREFETCHED)
        ]
        if _copy_in(costs, layout, at, sign, limit, table) and solve(
            table, in_order, padded(width), height, width, work, None, coming
        ):
            total = 0.0
            for row in range(height):
                total += sign * item(table, row * padded(width) + item(work.chosen, row))
            totals[at] = total
            _record(
                columns, _first_row(layout, first_rows, at), height, width, tall, work.chosen, 1
            )


@kernel
def _assign_range(
    costs: Array,
    layout: _Layout,
    sign: float,
    limit: float,
    results: _Results,
    start: int,
    stop: int,
) -> None:
    widest = entries = n_small = n_large = 0
    for at in range(start, stop if layout[4] else start + 1):
        height, width, _, _, _ = _lying_down(layout, at)
        if height and width <= MAX_WIDTH:
            n_small += 1
        else:
            n_large += 1
            widest, entries = max(widest, width), max(entries, height * padded(width))
    if n_small:
        queues = np.zeros((MAX_WIDTH**2, LANES + 1), np.int64)
        numbers = np.empty((2 + MAX_WIDTH) * LANES, np.int64)
        lanes = numbers[:LANES], numbers[LANES : 2 * LANES], aligned(SCRATCH), numbers[2 * LANES :]
        _solve_small(costs, layout, sign, limit, results, start, stop, queues, lanes)
    if n_large:
        table, rows, work = aligned(entries), np.arange(widest), workspace(widest)
        _solve_large(costs, layout, sign, limit, results, start, stop, table, rows, work)


def assign(costs: Array, problems: Problems, maximize: bool) -> tuple[Array, Array]:
    count = len(problems.starts)
    if problems.is_uniform:
        pieces, first_rows = even_pieces(count, 2 * problems.most_entries()), np.zeros(1, np.int64)
        layout = (*(field[:1].copy() for field in problems), 0)
    else:
        pieces = uneven_pieces(4 * problems.n_rows * problems.n_columns + 20)
        layout, first_rows = (*map(writable, problems), 1), problems.first_rows()
    results = first_rows, np.empty(problems.total_rows(), np.int64), np.empty(count)
    sign, limit = -1.0 if maximize else 1.0, cost_limit(dtype_name(costs))
    run_in_threads(partial(_assign_range, costs, layout, sign, limit, results), pieces)
    return results[1:]
