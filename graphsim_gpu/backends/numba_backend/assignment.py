"""Ragged batches of assignment problems.

Problems of up to 8 x 8 are *small*, and solved 8 at a time by `subsets`. The others are *large*,
and solved one by one by shortest augmenting paths. Both solvers want no more rows than columns,
so a tall problem is transposed on the way in and out.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...compiled.assignment_state import CHUNK, Workspace, aligned, make_workspace, padded
from ...compiled.decorators import inlined, kernel
from ...compiled.shortest_augmenting_path import solve_assignment
from ...compiled.simd import (
    absolute,
    broadcast,
    equal_mask,
    get_item,
    less_mask,
    load,
    set_item,
    store,
)
from ...core.devices import dtype_name
from ...core.segments import Range
from ...core.types import Float64s, Floats, Int64s
from ...runtime.threads import even_pieces, run_in_threads, uneven_pieces
from ..problems import Assignments, Problems, cost_limit
from .subsets import LANES, MAX_WIDTH, SCRATCH_SIZE, interleave, solve_lanes

_THREADS_PAY_FROM = 2**17
"""A ragged batch of fewer costs is solved before another thread has woken."""
_PREFETCH_UP_TO = 2**14
"""Prefetching a problem of more entries would only crowd the current one out of the cache."""
_ALL_LANES = 2**CHUNK - 1


class _Batch(NamedTuple):
    """The input and the output of one call.

    Attributes:
        costs: floats, flat.
        sign: -1 to maximise.
        limit: The `cost_limit` of the costs' type.
        row_offsets: int64, (n_problems + 1,). Not read for uniform problems.
        columns: int64, (total_rows,). Each row's column, as in `Assignments`.
        totals: float64, (n_problems,). Each problem's total, as in `Assignments`.
    """

    costs: Floats
    problems: Problems
    sign: float
    limit: float
    row_offsets: Int64s
    columns: Int64s
    totals: Float64s


class _WideShape(NamedTuple):
    """A problem as the solvers see it, with `height <= width`. Steps are through the costs."""

    height: int
    width: int
    row_step: int
    column_step: int
    is_transposed: bool


class _LaneWork(NamedTuple):
    """Scratch for `solve_lanes`: two arrays of int64, (LANES,), and those that `subsets` names."""

    starts: Int64s
    strides: Int64s
    scratch: Float64s
    chosen: Int64s


@inlined
def _listed_at(problems: Problems, problem: int) -> int:
    """Return where the arrays of `problems` describe this one."""
    return 0 if problems.is_uniform else problem


@inlined
def _wide_shape(problems: Problems, problem: int) -> _WideShape:
    n_rows = get_item(problems.n_rows, _listed_at(problems, problem))
    n_columns = get_item(problems.n_columns, _listed_at(problems, problem))
    stride = get_item(problems.strides, _listed_at(problems, problem))
    if n_rows > n_columns:
        return _WideShape(n_columns, n_rows, 1, stride, True)
    return _WideShape(n_rows, n_columns, stride, 1, False)


@inlined
def _is_small(shape: _WideShape) -> bool:
    return shape.height > 0 and shape.width <= MAX_WIDTH


@inlined
def _start(problems: Problems, problem: int) -> int:
    """Return where a problem's costs start."""
    if problems.is_uniform:
        return problem * get_item(problems.n_rows, 0) * get_item(problems.n_columns, 0)
    return get_item(problems.starts, problem)


@inlined
def _record_columns(
    batch: _Batch, problem: int, shape: _WideShape, chosen: Int64s, step: int
) -> None:
    """Copy out a solution, in which row i of the wide shape has the column `chosen[i * step]`."""
    if batch.problems.is_uniform:
        first_row = problem * get_item(batch.problems.n_rows, 0)
    else:
        first_row = get_item(batch.row_offsets, problem)
    if shape.is_transposed:
        batch.columns[first_row : first_row + shape.width] = -1
    for row in range(shape.height):
        column = get_item(chosen, row * step)
        if shape.is_transposed:
            set_item(batch.columns, first_row + column, row)
        else:
            set_item(batch.columns, first_row + row, column)


@inlined
def _solve_queue(batch: _Batch, queue: Int64s, count: int, work: _LaneWork) -> None:
    """Solve the first `count` problems of `queue`, which are small and of one shape."""
    problems = batch.problems
    height, width, _, _, is_transposed = shape = _wide_shape(problems, queue[0])
    for lane in range(LANES):
        problem = get_item(queue, min(lane, count - 1))  # Spare lanes repeat the last.
        work.starts[lane] = _start(problems, problem)
        work.strides[lane] = get_item(problems.strides, _listed_at(problems, problem))
    n_rows = width if is_transposed else height
    n_columns = height if is_transposed else width
    interleave(batch.costs, work.starts, work.strides, n_rows, n_columns, work.scratch)

    upcoming = work.starts[LANES - 1] + height * width
    rest = (batch.sign, batch.limit, work.scratch, work.chosen, batch.costs, upcoming)
    # Written out twice, so that each copy has a constant step in its inner loop.
    if is_transposed:
        solve_lanes(height, width, True, *rest)
    else:
        solve_lanes(height, width, False, *rest)

    for lane in range(count):
        problem = get_item(queue, lane)
        set_item(batch.totals, problem, get_item(work.scratch, lane))
        _record_columns(batch, problem, shape, work.chosen[lane:], LANES)


@inlined
def _solve_small(
    batch: _Batch, start: int, stop: int, queues: Int64s, lengths: Int64s, work: _LaneWork
) -> None:
    """Solve the small problems. Each waits in the queue of its shape until that fills the lanes.

    Args:
        queues: int64, (MAX_WIDTH ** 2, LANES).
        lengths: int64, (MAX_WIDTH ** 2,), all 0.
    """
    problems = batch.problems
    # After the problems comes one turn for each queue, to empty it. A single loop keeps
    # `_solve_queue`, which is large and inlined, from being compiled twice.
    for turn in range(start, stop + len(queues)):
        if turn < stop:
            n_rows = get_item(problems.n_rows, _listed_at(problems, turn))
            n_columns = get_item(problems.n_columns, _listed_at(problems, turn))
            if not (0 < n_rows <= MAX_WIDTH and 0 < n_columns <= MAX_WIDTH):
                continue
            shape_number = (n_rows - 1) * MAX_WIDTH + n_columns - 1
            count = get_item(lengths, shape_number) + 1
            set_item(queues, shape_number * LANES + count - 1, turn)
            set_item(lengths, shape_number, count % LANES)
            if count < LANES:
                continue
        else:
            shape_number = turn - stop
            count = get_item(lengths, shape_number)
        if count:
            _solve_queue(batch, queues[shape_number], count, work)


@inlined
def _copy_to_table(batch: _Batch, first_cost: int, shape: _WideShape, table: Float64s) -> bool:
    """Lay a problem out for `solve_assignment`, and tell whether all its entries can be used."""
    stride = padded(shape.width)
    in_whole_chunks = shape.width & -CHUNK if shape.column_step == 1 else 0
    usable_lanes = _ALL_LANES
    for row in range(shape.height):
        source = first_cost + row * shape.row_step
        target = row * stride
        store(table, target + stride - CHUNK, broadcast(np.inf, CHUNK))
        for chunk in range(0, in_whole_chunks, CHUNK):
            costs = load(batch.costs, source + chunk, CHUNK) * batch.sign
            store(table, target + chunk, costs)
            usable_lanes &= less_mask(absolute(costs), batch.limit) | equal_mask(costs, np.inf)
        for column in range(in_whole_chunks, shape.width):
            cost = batch.sign * get_item(batch.costs, source + column * shape.column_step)
            set_item(table, target + column, cost)
            usable_lanes &= _ALL_LANES if abs(cost) < batch.limit or cost == np.inf else 0
    return usable_lanes == _ALL_LANES


@inlined
def _solve_large(
    batch: _Batch, start: int, stop: int, table: Float64s, rows: Int64s, work: Workspace
) -> None:
    """Solve the large problems. `table` has room for the largest, and `rows` counts 0, 1, 2, ..."""
    for problem in range(start, stop):
        shape = _wide_shape(batch.problems, problem)
        if _is_small(shape):
            continue
        batch.totals[problem] = np.nan
        first_cost = _start(batch.problems, problem)
        if not _copy_to_table(batch, first_cost, shape, table):
            continue

        # The next problem most likely follows this one.
        n_entries = shape.height * shape.width
        n_prefetched = _PREFETCH_UP_TO if n_entries <= _PREFETCH_UP_TO else 0
        upcoming = batch.costs[first_cost + n_entries :][:n_prefetched]
        stride = padded(shape.width)
        if solve_assignment(table, rows, stride, shape.height, shape.width, work, None, upcoming):
            total = 0.0
            for row in range(shape.height):
                total += batch.sign * get_item(table, row * stride + get_item(work.chosen, row))
            batch.totals[problem] = total
            _record_columns(batch, problem, shape, work.chosen, 1)


@kernel
def _assign_range(batch: _Batch, start: int, stop: int) -> None:
    """Solve the problems from `start` to `stop`."""
    has_small = False
    has_large = False
    widest = 0
    table_size = 0
    for problem in range(start, start + 1 if batch.problems.is_uniform else stop):
        shape = _wide_shape(batch.problems, problem)
        if _is_small(shape):
            has_small = True
        else:
            has_large = True
            widest = max(widest, shape.width)
            table_size = max(table_size, shape.height * padded(shape.width))

    if has_small:
        queues = np.empty((MAX_WIDTH**2, LANES), np.int64)
        lengths = np.zeros(MAX_WIDTH**2, np.int64)
        work = _LaneWork(
            starts=np.empty(LANES, np.int64),
            strides=np.empty(LANES, np.int64),
            scratch=aligned(SCRATCH_SIZE),
            chosen=np.empty(MAX_WIDTH * LANES, np.int64),
        )
        work.scratch[:] = 0.0  # Stray denormal numbers would slow the sums that are not used.
        _solve_small(batch, start, stop, queues, lengths, work)
    if has_large:
        table = aligned(table_size)
        _solve_large(batch, start, stop, table, np.arange(widest), make_workspace(widest))


def assign(costs: Floats, problems: Problems, maximize: bool) -> Assignments:
    if problems.is_uniform:
        pieces = even_pieces(problems.n_problems, 2 * problems.most_entries())
        row_offsets = np.zeros(1, np.int64)
    else:
        pieces = [Range(0, problems.n_problems)]
        if len(costs) >= _THREADS_PAY_FROM:
            pieces = uneven_pieces(4 * problems.n_rows * problems.n_columns + 20)
        row_offsets = problems.row_offsets()
    batch = _Batch(
        costs,
        problems,
        sign=-1.0 if maximize else 1.0,
        limit=cost_limit(dtype_name(costs)),
        row_offsets=row_offsets,
        columns=np.empty(problems.total_rows(), np.int64),
        totals=np.empty(problems.n_problems),
    )
    run_in_threads(partial(_assign_range.compiled, batch), pieces)
    return Assignments(batch.columns, batch.totals)
