"""Fused sparse sweeps over blocks of exactly `WIDTH` columns, a row of which is one vector.

The kernels work on the rows from `start` to `stop`, and share these arguments:

    indptr   int64, (n_rows + 1,)
    indices  int32, (n_entries,)
    weights  float64, (n_entries,), or `None` for ones
    scale    float64, (n_rows,)
    blocks   float32 or float64, (n_rows, WIDTH): `term`, `total`, `out`, `a` and `b`

Whatever a block's type, its sums are in float64.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiled.decorators import inlined, kernel
from ...compiled.simd import (
    Vector,
    absolute,
    blend,
    broadcast,
    get_item,
    lane_max,
    lane_sum,
    load,
    maximum,
    prefetch,
    set_item,
    sqrt,
    store,
)
from ...core.segments import Range, chunk_ranges
from ...core.sparse import Csr
from ...core.types import Float64s, Floats, Int32s, Int64s
from ...runtime.bulk import over_chunks
from ...runtime.threads import run_in_threads, uneven_pieces
from ..base import LEAST_SHARE_KEPT, Move, Operator, RootSums, Seeding, lanes_of

WIDTH = 16
"""A block has so many columns, which make a row one cache line in float32 and two in float64."""
_PREFETCH_DISTANCE = 64
"""Neighbours lie anywhere in memory, so the rows of so many entries are fetched ahead."""
_TINY = 1e-300
"""Adding this keeps 0 / 0 at 0."""
_ROWS_PER_BATCH = 32
_ROWS_PER_SUM = 2**14
"""The rows of one sum are fixed, so that sums round alike on any number of threads."""


class _Matrix(NamedTuple):
    """The arrays of `diag(scale) @ matrix`, but for its weights.

    Those are an argument of their own, since only then does Numba drop a test for `None`.
    """

    indptr: Int64s
    indices: Int32s
    scale: Float64s


@inlined
def _gather(
    indptr: Int64s, indices: Int32s, weights: Float64s | None, term: Floats, row: int
) -> Vector:
    """Return the weighted sum of the neighbours' rows of a block."""
    last_entry = len(indices) - 1
    gathered = broadcast(0.0, WIDTH)
    for entry in range(get_item(indptr, row), get_item(indptr, row + 1)):
        upcoming = get_item(indices, min(entry + _PREFETCH_DISTANCE, last_entry)) * WIDTH
        prefetch(term, upcoming)
        if term.itemsize == 8:
            prefetch(term, upcoming + WIDTH // 2)
        neighbor = load(term, get_item(indices, entry) * WIDTH, WIDTH)
        if weights is not None:
            neighbor = neighbor * get_item(weights, entry)
        gathered = gathered + neighbor
    return gathered


@kernel
def _sweep_rows(
    matrix: _Matrix,
    weights: Float64s | None,
    term: Floats,
    total: Floats | None,
    out: Floats,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Do `Operator.sweep`, or without `total` `multiply`. Return the largest and summed squares."""
    indptr, indices, scale = matrix
    largest = broadcast(0.0, WIDTH)
    squares = broadcast(0.0, WIDTH)
    for row in range(start, stop):
        gathered = _gather(indptr, indices, weights, term, row)
        new_term = gathered * scale[row]
        store(out, row * WIDTH, new_term)
        if total is not None:
            new_total = load(total, row * WIDTH, WIDTH) + new_term
            store(total, row * WIDTH, new_total)
            squared_move = new_term * new_term / (new_total + _TINY)
            largest = maximum(largest, squared_move)
            squares = squares + squared_move
    return lane_max(largest), lane_sum(squares)


@kernel
def _chebyshev_rows(
    matrix: _Matrix,
    weights: Float64s | None,
    term: Floats,
    out: Floats,
    row_weights: Float64s,
    start: int,
    stop: int,
) -> Float64s:
    """Do `Backend.chebyshev_step`, with `out` as its `previous`. Return float64, (2, WIDTH)."""
    indptr, indices, scale = matrix
    mixed = broadcast(0.0, WIDTH)
    squares = broadcast(0.0, WIDTH)
    for row in range(start, stop):
        gathered = _gather(indptr, indices, weights, term, row)
        store(out, row * WIDTH, gathered * scale[row] - load(out, row * WIDTH, WIDTH))
        new = load(out, row * WIDTH, WIDTH)  # Reading it back gives the rounded value.
        weighted = new * row_weights[row]
        mixed = mixed + weighted * load(term, row * WIDTH, WIDTH)
        squares = squares + weighted * new
    sums = np.empty((2, WIDTH))
    store(sums, 0, mixed)
    store(sums, WIDTH, squares)
    return sums


@kernel
def _multiply_vector(
    matrix: _Matrix,
    weights: Float64s | None,
    vector: Float64s,
    out: Float64s,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Do `multiply` for float64 blocks of the shape (n_rows, 1). It reports no move."""
    indptr, indices, scale = matrix
    last_entry = len(indices) - 1
    for row in range(start, stop):
        gathered = 0.0
        for entry in range(get_item(indptr, row), get_item(indptr, row + 1)):
            prefetch(vector, get_item(indices, min(entry + _PREFETCH_DISTANCE, last_entry)))
            weight = 1.0 if weights is None else get_item(weights, entry)
            gathered += weight * get_item(vector, get_item(indices, entry))
        set_item(out, row, gathered * scale[row])
    return 0.0, 0.0


@kernel
def _first_sweep_rows(
    matrix: _Matrix,
    weights: Float64s | None,
    lanes: NDArray[np.uint8],
    seeds: Float64s,
    total: Floats,
    out: Floats,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Do `Operator.first_sweep`, reading a byte for each neighbour in place of a cache line.

    Args:
        lanes: uint8, (n_rows,). The column that each row seeds, or `WIDTH` if none of this block.
        seeds: float64, (n_rows,).
    """
    indptr, indices, scale = matrix
    largest = broadcast(0.0, WIDTH)
    squares = broadcast(0.0, WIDTH)
    stride = WIDTH + 8  # Each row of sums has spare lanes, for the neighbours that seed nothing.
    sums = np.zeros(_ROWS_PER_BATCH * stride)
    # A load from here has a 1 in any wanted lane, or in none.
    one_hot = np.zeros(2 * WIDTH + 1)
    one_hot[WIDTH - 1] = 1.0

    # Rows are summed a batch at a time: reading a row back right after adding to it would stall.
    for first in range(start, stop, _ROWS_PER_BATCH):
        last = min(first + _ROWS_PER_BATCH, stop)
        for row in range(first, last):
            row_start = np.uint64((row - first) * stride)
            for entry in range(get_item(indptr, row), get_item(indptr, row + 1)):
                weight = 1.0 if weights is None else get_item(weights, entry)
                sums[row_start + get_item(lanes, get_item(indices, entry))] += weight
        for row in range(first, last):
            gathered = load(sums, (row - first) * stride, WIDTH) * scale[row]
            store(sums, (row - first) * stride, broadcast(0.0, WIDTH))
            guess = load(one_hot, WIDTH - 1 - lanes[row] if lanes[row] < WIDTH else WIDTH, WIDTH)
            new_term = gathered + guess * (seeds[row] - 1.0)
            new_total = gathered + guess * seeds[row]
            store(out, row * WIDTH, new_term)
            store(total, row * WIDTH, new_total)
            squared_move = new_term * new_term / (new_total + _TINY)
            largest = maximum(largest, squared_move)
            squares = squares + squared_move
    return lane_max(largest), lane_sum(squares)


class _Seeds(NamedTuple):
    """A `Seeding`, as a kernel takes it.

    Attributes:
        lanes: uint8, (n_rows,). The column that each row seeds, or `WIDTH` if none of this block.
        values: float64, (n_rows,).
    """

    lanes: NDArray[np.uint8]
    values: Float64s


@inlined
def _with_seed(row_values: Vector, seeds: _Seeds, row: int) -> Vector:
    """Return a row of a block with the same row of B added."""
    own_lane = 1 << int(get_item(seeds.lanes, row))
    return blend(own_lane, row_values + get_item(seeds.values, row), row_values)


@kernel
def _relax_rows(
    matrix: _Matrix,
    weights: Float64s | None,
    seeds: _Seeds,
    block: Floats,
    previous: Floats,
    omega: float,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Do `Operator.relax`. It reports no move."""
    indptr, indices, scale = matrix
    for row in range(start, stop):
        plain = _with_seed(_gather(indptr, indices, weights, block, row) * scale[row], seeds, row)
        old = load(previous, row * WIDTH, WIDTH)
        new = plain * omega + old * (1 - omega)
        store(previous, row * WIDTH, maximum(new, old * LEAST_SHARE_KEPT))
    return 0.0, 0.0


@kernel
def _restart_rows(
    matrix: _Matrix,
    weights: Float64s | None,
    seeds: _Seeds,
    guess: Floats,
    total: Floats,
    out: Floats,
    start: int,
    stop: int,
) -> tuple[float, float]:
    """Do `Operator.restart`, and return the largest and the summed squares of the moves."""
    indptr, indices, scale = matrix
    largest = broadcast(0.0, WIDTH)
    squares = broadcast(0.0, WIDTH)
    for row in range(start, stop):
        gathered = _gather(indptr, indices, weights, guess, row)
        new_total = _with_seed(gathered * scale[row], seeds, row)
        new_term = new_total - load(guess, row * WIDTH, WIDTH)
        store(out, row * WIDTH, new_term)
        store(total, row * WIDTH, new_total)
        squared_move = new_term * new_term / (new_total + _TINY)
        largest = maximum(largest, squared_move)
        squares = squares + squared_move
    return lane_max(largest), lane_sum(squares)


@kernel
def _root_sums_of_rows(
    a: Floats, b: Floats, row_weights: Float64s, start: int, stop: int
) -> tuple[float, float, float]:
    """Return the fields of `RootSums` for these rows. `row_weights` is float64, (n_rows,)."""
    squared = broadcast(0.0, WIDTH)
    row_weighted = broadcast(0.0, WIDTH)
    differences = broadcast(0.0, WIDTH)
    for row in range(start, stop):
        left = load(a, row * WIDTH, WIDTH)
        right = load(b, row * WIDTH, WIDTH)
        gap = absolute(sqrt(left) - sqrt(right))
        squared = squared + gap * gap
        row_weighted = row_weighted + gap * row_weights[row]
        differences = differences + absolute(left - right)
    return lane_sum(squared), lane_sum(row_weighted), lane_sum(differences)


def root_sums(a: Floats, b: Floats, row_weights: Float64s) -> RootSums:
    sum_rows = partial(_root_sums_of_rows.compiled, a, b, row_weights)
    partial_sums = run_in_threads(sum_rows, chunk_ranges(len(a), _ROWS_PER_SUM))
    return RootSums(*map(math.fsum, zip(*partial_sums)))


def _row_pieces(matrix: Csr) -> list[Range]:
    """Return ranges of rows that take about equally long. Whole batches keep this cheap."""
    bounds = np.append(np.arange(0, matrix.n_rows, _ROWS_PER_BATCH), matrix.n_rows)
    nanoseconds = 4 * np.diff(matrix.indptr[bounds]) + 16 * _ROWS_PER_BATCH
    return [Range(int(bounds[a]), int(bounds[b])) for a, b in uneven_pieces(nanoseconds)]


class NumbaOperator(Operator):
    def __init__(self, matrix: Csr, scale: Float64s) -> None:
        self._matrix = _Matrix(matrix.indptr, matrix.indices, scale)
        self._weights = matrix.values
        self._pieces = _row_pieces(matrix)

    def multiply(self, block: Floats, out: Floats) -> None:
        if block.shape[1] == 1:
            self._run(_multiply_vector.compiled, block, out)
        else:
            self._run(_sweep_rows.compiled, block, None, out)

    def sweep(self, term: Floats, total: Floats, out: Floats) -> Move:
        return self._run(_sweep_rows.compiled, term, total, out)

    def first_sweep(self, columns: Int32s, seeds: Float64s, total: Floats, out: Floats) -> Move:
        lanes = lanes_of(columns, WIDTH)
        return self._run(_first_sweep_rows.compiled, lanes, seeds, total, out)

    def start(self, seeding: Seeding, guess: Floats, previous: Floats) -> None:
        one_hot = np.eye(WIDTH + 1, WIDTH, dtype=guess.dtype)
        lanes = seeding.lanes

        def start_rows(rows: slice) -> None:
            previous[rows] = 0
            one_hot.take(lanes[rows], axis=0, out=guess[rows], mode="clip")
            guess[rows] *= seeding.seeds[rows, None].astype(guess.dtype)

        over_chunks(start_rows, len(guess), WIDTH // 4)

    def relax(
        self,
        seeding: Seeding,
        block: Floats,
        previous: Floats,
        omega: float,
        scratch: Floats | None,
    ) -> None:
        seeds = _Seeds(seeding.lanes, seeding.seeds)
        self._run(_relax_rows.compiled, seeds, block, previous, omega)

    def restart(self, seeding: Seeding, guess: Floats, total: Floats, out: Floats) -> Move:
        seeds = _Seeds(seeding.lanes, seeding.seeds)
        return self._run(_restart_rows.compiled, seeds, guess, total, out)

    def chebyshev_step(self, block: Floats, previous: Floats, row_weights: Float64s) -> Float64s:
        arrays = (self._matrix, self._weights)
        rows = partial(_chebyshev_rows.compiled, *arrays, block, previous, row_weights)
        return np.sum(run_in_threads(rows, chunk_ranges(len(block), _ROWS_PER_SUM)), axis=0)

    def _run(self, sweep: Callable[..., tuple[float, float]], *arguments: object) -> Move:
        rows = partial(sweep, self._matrix, self._weights, *arguments)
        largest, squares = zip(*run_in_threads(rows, self._pieces))
        return Move.from_squares(max(largest), sum(squares))
