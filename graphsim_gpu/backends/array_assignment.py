"""Batched assignment in array operations, which stay on the device that holds the costs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.devices import Array, Device, device_of, dtype_name
from ..core.keys import group_by_key
from ..core.segments import chunk_ranges
from ..core.types import Int64s
from .problems import Assignments, Problems, cost_limit

ENTRIES_PER_BATCH = 2**19

BatchSolver = Callable[[Array, Int64s], Array]
"""A batch solver does what `ArrayBackend.solve_batch` describes."""


def size_class(sizes: Int64s) -> Int64s:
    """Return a class for each size. Sizes within a factor of 1.5 share one, so padding is small."""
    return np.ceil(np.log(np.maximum(sizes, 0.5)) / math.log(1.5)).astype(np.int64) + 1


class _Paths(NamedTuple):
    """What the searches from one row found.

    Attributes:
        distances: (problem, column). In reduced costs.
        parents: (problem, column). The row from which the column was reached.
        closed: (problem, column). Whether its distance is final.
        ends: (problem,). The free column at which the search ended.
        lengths: (problem,). The distance of that column, or inf if none can be reached.
    """

    distances: Array
    parents: Array
    closed: Array
    ends: Array
    lengths: Array


def _search(costs: Array, prices: Array, owners: Array, row: int, problems: Array) -> _Paths:
    """Run Dijkstra's search from `row` to a free column, in all of `problems` at once."""
    device = device_of(costs)
    xp = device.xp
    paths = _Paths(
        distances=prices + math.inf,
        parents=xp.zeros_like(owners),
        closed=device.zeros(prices.shape, "bool"),
        ends=xp.zeros_like(owners[:, 0]),
        lengths=xp.zeros_like(prices[:, 0]),
    )
    rows = xp.zeros_like(problems) + row
    base = paths.lengths[problems]
    while problems.shape[0]:
        reached = costs[problems, rows] - prices[problems] + base[:, None]
        known = paths.distances[problems]
        closed = paths.closed[problems]
        is_shorter = (reached < known) & ~closed
        known = xp.where(is_shorter, reached, known)
        paths.distances[problems] = known
        paths.parents[problems] = xp.where(is_shorter, rows[:, None], paths.parents[problems])

        known[closed] = math.inf
        length = xp.min(known, axis=1)
        # Among equally near columns, a free one ends the search at once.
        preference = (known == length[:, None]) * (1 + (owners[problems] < 0))
        nearest = xp.argmax(preference, axis=1)
        paths.closed[problems, nearest] = True
        paths.ends[problems] = nearest
        paths.lengths[problems] = length

        # Where that column is taken, its owner could move to any other instead.
        goes_on = (owners[problems, nearest] >= 0) & (length < math.inf)
        problems = problems[goes_on]
        nearest = nearest[goes_on]
        rows = owners[problems, nearest]
        base = length[goes_on] - (costs[problems, rows, nearest] - prices[problems, nearest])
    return paths


def _augment(paths: _Paths, problems: Array, owners: Array, chosen: Array) -> None:
    """Go back along each path, where every row takes the column that it reached."""
    columns = paths.ends[problems]
    while problems.shape[0]:
        rows = paths.parents[problems, columns]
        given_up = chosen[problems, rows]
        owners[problems, columns] = rows
        chosen[problems, rows] = columns
        problems = problems[given_up >= 0]
        columns = given_up[given_up >= 0]


def shortest_augmenting_paths(costs: Array, n_rows: Int64s) -> Array:
    """Solve a batch as `ArrayBackend.solve_batch` does, with all problems a row at a time.

    The method and its terms are those of `compiled.shortest_augmenting_path`.
    """
    device = device_of(costs)
    xp = device.xp
    n_problems, height, _ = costs.shape
    prices = xp.zeros_like(costs[:, 0])
    owners = device.zeros(prices.shape, "int64") - 1
    chosen = device.zeros((n_problems, height), "int64") - 1
    heights = device.asarray(n_rows) + 0  # A copy, in which infeasible problems are set to 0.
    for row in range(height):
        problems = xp.nonzero(heights > row)[0]
        paths = _search(costs, prices, owners, row, problems)
        is_feasible = paths.lengths[problems] < math.inf
        heights[problems[~is_feasible]] = 0
        problems = problems[is_feasible]

        savings = paths.distances[problems] - paths.lengths[problems][:, None]
        prices[problems] += xp.where(paths.closed[problems], savings, xp.zeros_like(savings))
        _augment(paths, problems, owners, chosen)
    return chosen


def _axis(device: Device, sizes: Int64s, steps: Int64s) -> tuple[Array, Array]:
    """Return the offsets along one axis of a padded batch, and a mask of the real positions."""
    positions = device.arange(int(sizes.max()))
    is_real = positions < device.asarray(sizes)[:, None]
    return positions * is_real * device.asarray(steps)[:, None], is_real


def _padded_batch(costs: Array, problems: Problems, sign: int) -> Array:
    """Return `sign * costs` as (problem, row, column), padded with inf, and no problem tall."""
    device = device_of(costs)
    is_tall = problems.n_rows > problems.n_columns
    heights, widths = problems.wide_shapes()
    row_offsets, is_row = _axis(device, heights, np.where(is_tall, 1, problems.strides))
    column_offsets, is_column = _axis(device, widths, np.where(is_tall, problems.strides, 1))

    row_starts = device.asarray(problems.starts)[:, None] + row_offsets
    batch = costs[row_starts[:, :, None] + column_offsets[:, None, :]]
    batch *= sign
    batch[~(is_row[:, :, None] & is_column[:, None, :])] = math.inf
    return batch


def assign_by_size(
    solve_batch: BatchSolver,
    costs: Array,
    problems: Problems,
    maximize: bool,
    are_alike: bool = False,
) -> Assignments:
    """Do `Backend.assign` with a solver for one padded batch of like sizes.

    Args:
        are_alike: The caller knows that padding all problems to the largest is cheap.
    """
    device = device_of(costs)
    xp = device.xp
    dtype = dtype_name(costs)
    sign = -1 if maximize else 1
    problems = problems.as_listed()
    row_offsets = problems.row_offsets()
    heights, widths = problems.wide_shapes()
    columns = device.zeros(problems.total_rows(), "int64") - 1
    totals = device.zeros(problems.n_problems, dtype)

    def solve(members: Int64s) -> None:
        some = problems.take(members)
        batch = _padded_batch(costs, some, sign)
        is_usable = (xp.abs(batch) < cost_limit(dtype)) | (batch == math.inf)
        batch[~xp.all(is_usable, axis=(1, 2))] = math.inf
        chosen = solve_batch(batch, heights[members])

        problem, row = xp.nonzero(chosen >= 0)
        column = chosen[problem, row]
        paid = xp.zeros_like(batch[:, :, 0])
        paid[problem, row] = sign * batch[problem, row, column]
        is_unsolved = xp.sum(chosen >= 0, axis=1) < device.asarray(heights[members])
        paid[is_unsolved] = math.nan
        totals[device.asarray(members)] = xp.sum(paid, axis=1)

        is_tall = device.asarray(some.n_rows > some.n_columns)[problem]
        first_rows = device.asarray(row_offsets[members])[problem]
        columns[first_rows + xp.where(is_tall, column, row)] = xp.where(is_tall, row, column)

    if are_alike:
        groups = [np.arange(problems.n_problems)]
    else:
        groups = group_by_key(size_class(heights) * 2**16 + size_class(widths))
    for group in groups:
        if entries := int(heights[group].max() * widths[group].max()):
            for start, stop in chunk_ranges(len(group), ENTRIES_PER_BATCH // entries):
                solve(group[start:stop])
    return Assignments(columns, totals)
