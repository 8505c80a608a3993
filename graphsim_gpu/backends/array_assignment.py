"""Batched assignment in array operations, which stay on the device that holds the costs."""

import math
from collections.abc import Callable

import numpy as np

from ..core.devices import Array, device_of, dtype_name
from ..core.keys import group_by_key
from ..core.segments import chunk_ranges
from .base import Problems, cost_limit

ENTRIES_PER_BATCH = 2**19


def size_class(sizes: np.ndarray) -> np.ndarray:
    """Sizes within a factor of 1.5 share a class, so that batches are few and padding is small."""
    return np.ceil(np.log(np.maximum(sizes, 0.5)) / math.log(1.5)).astype(np.int64) + 1


def shortest_augmenting_paths(costs: Array, n_rows: np.ndarray) -> Array:
    """`ArrayBackend.solve_batch`: all problems take their next row at once, by Dijkstra's search.

    It only adds and compares, so it is exact on an object array of Python integers.
    """
    place = device_of(costs)
    xp, (batch, height, _) = place.xp, costs.shape
    prices = xp.zeros_like(costs[:, 0])
    owners = place.zeros(prices.shape, "int64") - 1
    columns = place.zeros((batch, height), "int64") - 1
    rows_left = place.asarray(n_rows) + 0
    for row in range(height):
        searching = started = xp.nonzero(rows_left > row)[0]
        distances, parents = prices + math.inf, xp.zeros_like(owners)
        closed = place.zeros(prices.shape, "bool")
        ends, lengths = xp.zeros_like(rows_left), xp.zeros_like(prices[:, 0])
        current, base = xp.zeros_like(searching) + row, lengths[searching]
        while searching.shape[0]:
            reached = costs[searching, current] - prices[searching] + base[:, None]
            known, shut = distances[searching], closed[searching]
            better = (reached < known) & ~shut
            distances[searching] = known = xp.where(better, reached, known)
            parents[searching] = xp.where(better, current[:, None], parents[searching])
            known[shut] = math.inf
            length = xp.min(known, axis=1)
            # Among equally near columns, a free one ends the search at once.
            rank = (known == length[:, None]) * (1 + (owners[searching] < 0))
            nearest = xp.argmax(rank, axis=1)
            closed[searching, nearest] = True
            ends[searching], lengths[searching] = nearest, length
            going = (owners[searching, nearest] >= 0) & (length < math.inf)
            searching, nearest = searching[going], nearest[going]
            current = owners[searching, nearest]
            base = length[going] - (costs[searching, current, nearest] - prices[searching, nearest])
        feasible = lengths[started] < math.inf
        rows_left[started[~feasible]] = 0
        walking = started[feasible]
        gains = distances[walking] - lengths[walking][:, None]
        prices[walking] += xp.where(closed[walking], gains, xp.zeros_like(gains))
        _flip_paths(walking, ends[walking], parents, owners, columns)
    return columns


def _flip_paths(walking: Array, at: Array, parents: Array, owners: Array, columns: Array) -> None:
    while walking.shape[0]:
        rows = parents[walking, at]
        released = columns[walking, rows]
        owners[walking, at], columns[walking, rows] = rows, at
        walking, at = walking[released >= 0], released[released >= 0]


def _padded(costs: Array, problems: Problems, sign: int) -> Array:
    """Problems as one array to minimise, each lying on its longer side and padded with inf."""
    place = device_of(costs)
    starts, strides, n_rows, n_columns = problems
    tall = n_rows > n_columns
    offsets, inside = [], []
    for sizes, steps in (
        (np.minimum(n_rows, n_columns), np.where(tall, 1, strides)),
        (np.maximum(n_rows, n_columns), np.where(tall, strides, 1)),
    ):
        counter = place.arange(int(sizes.max()))
        inside.append(counter < place.asarray(sizes)[:, None])
        offsets.append(counter * inside[-1] * place.asarray(steps)[:, None])
    first = place.asarray(starts)[:, None] + offsets[0]
    padded = costs[first[:, :, None] + offsets[1][:, None, :]]
    padded *= sign
    padded[~(inside[0][:, :, None] & inside[1][:, None, :])] = math.inf
    return padded


def assign_by_size(
    solve_batch: Callable[[Array, np.ndarray], Array],
    costs: Array,
    problems: Problems,
    maximize: bool,
) -> tuple[Array, Array]:
    """`Backend.assign`, from a solver for one batch of like sizes."""
    place, dtype, sign = device_of(costs), dtype_name(costs), -1 if maximize else 1
    xp, first_rows = place.xp, problems.first_rows()
    columns = place.zeros(int(first_rows[-1]), "int64") - 1
    totals = place.zeros(len(problems.starts), dtype)
    short = np.minimum(problems.n_rows, problems.n_columns)
    long = np.maximum(problems.n_rows, problems.n_columns)
    for group in group_by_key(size_class(short) * 2**16 + size_class(long)):
        if not (entries := int(short[group].max() * long[group].max())):
            continue
        for start, stop in chunk_ranges(len(group), ENTRIES_PER_BATCH // entries):
            members = group[start:stop]
            part = Problems(*(field[members] for field in problems))
            padded = _padded(costs, part, sign)
            usable = (xp.abs(padded) < cost_limit(dtype)) | (padded == math.inf)
            padded[~xp.all(usable, axis=(1, 2))] = math.inf
            chosen = solve_batch(padded, short[members])

            problem, row = xp.nonzero(chosen >= 0)
            column = chosen[problem, row]
            paid = xp.zeros_like(padded[:, :, 0])
            paid[problem, row] = sign * padded[problem, row, column]
            paid[xp.sum(chosen >= 0, axis=1) < place.asarray(short[members])] = math.nan
            totals[place.asarray(members)] = xp.sum(paid, axis=1)
            tall = place.asarray(part.n_rows > part.n_columns)[problem]
            slots = place.asarray(first_rows[members])[problem] + xp.where(tall, column, row)
            columns[slots] = xp.where(tall, row, column)
    return columns, totals
