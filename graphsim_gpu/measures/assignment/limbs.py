"""An exact solver for any 64-bit integer costs, whose sums need more than 64 bits.

A number is split into two *limbs*: a multiple of 2**32, and the rest. They are the real and the
imaginary part of a complex128, only because that type adds two floats at once. The solver forms
no sum of more than four costs for each row, so neither limb ever rounds or needs a carry.

The method and its terms are those of `compiled.shortest_augmenting_path`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...compiled.decorators import inlined, kernel
from ...core.keys import LOW_32_BITS
from ...core.types import Bools, Float64s, Int64s

Limbs: TypeAlias = NDArray[np.complex128]

_BASE = 2.0**32
_NONE = -1


def split(wrapped: Int64s, rounded: Float64s) -> Limbs:
    """Split integers, signed or not, into limbs, given their casts to int64 and to float64."""
    limbs = np.empty(len(wrapped), np.complex128)
    limbs.imag = wrapped & LOW_32_BITS
    limbs.real = np.rint((rounded - limbs.imag) / _BASE) * _BASE
    return limbs


def joined(limbs: Limbs) -> tuple[Int64s, Bools]:
    """Return the numbers as int64, and whether each fits that type."""
    carry, low = np.divmod(limbs.imag.astype(np.int64), 2**32)
    high = (limbs.real / _BASE).astype(np.int64) + carry
    return (high << 32) | low, (high >= -(2**31)) & (high < 2**31)


class _Matrix(NamedTuple):
    """One problem within the flat costs, with no more rows than columns."""

    costs: Limbs
    start: int
    row_step: int
    column_step: int
    width: int
    sign: float


class _Columns(NamedTuple):
    """What is known of each column. `parents` holds the column before it on the shortest path."""

    prices: Limbs
    distances: Limbs
    owners: Int64s
    parents: Int64s
    closed: Bools


@inlined
def _cost(matrix: _Matrix, row: int, column: int) -> complex:
    cost = matrix.costs[matrix.start + row * matrix.row_step + column * matrix.column_step]
    return complex(matrix.sign * cost.real, matrix.sign * cost.imag)


@inlined
def _excess(a: complex, b: complex) -> float:
    """Return `a - b` as one float. The last addition may round, but never to 0 or across it."""
    return (a.real - b.real) + (a.imag - b.imag)


@inlined
def _search(matrix: _Matrix, row: int, state: _Columns) -> int:
    """Return the free column nearest to `row`, found by Dijkstra's search."""
    prices, distances, owners, parents, closed = state
    for column in range(matrix.width):
        closed[column] = False
    last_closed = _NONE
    base = 0j
    while True:
        nearest = _NONE
        for column in range(matrix.width):
            if closed[column]:
                continue
            reached = _cost(matrix, row, column) - prices[column] + base
            if last_closed == _NONE or _excess(reached, distances[column]) < 0:
                distances[column] = reached
                parents[column] = last_closed
            excess = -1.0 if nearest == _NONE else _excess(distances[column], distances[nearest])
            if excess < 0 or (excess == 0 and owners[column] == _NONE):
                nearest = column
        if owners[nearest] == _NONE:
            return nearest
        closed[nearest] = True
        last_closed = nearest
        row = owners[nearest]
        base = distances[nearest] - (_cost(matrix, row, nearest) - prices[nearest])


@inlined
def _assign_rows(matrix: _Matrix, height: int, state: _Columns) -> None:
    prices, distances, owners, parents, closed = state
    for column in range(matrix.width):
        prices[column] = 0
        owners[column] = _NONE
    for row in range(height):
        end = _search(matrix, row, state)
        for column in range(matrix.width):
            if closed[column]:
                prices[column] += distances[column] - distances[end]
        while end != _NONE:
            owners[end] = row if parents[end] == _NONE else owners[parents[end]]
            end = parents[end]


class Batch(NamedTuple):
    """Some problems, and the arrays that receive their solutions.

    Attributes:
        costs: complex128, flat. Each matrix lies in it without gaps.
        starts, n_rows, n_columns: int64, (n_problems,). Each matrix's place and shape.
        first_rows: int64, (n_problems,). Where each problem's rows are in `columns`.
        sign: -1 to maximise, and 1 to minimise.
        columns: int64, flat. It receives each row's column.
        totals: complex128, (n_problems,). It receives each problem's total.
    """

    costs: Limbs
    starts: Int64s
    n_rows: Int64s
    n_columns: Int64s
    first_rows: Int64s
    sign: float
    columns: Int64s
    totals: Limbs


@kernel
def solve(batch: Batch, start: int, stop: int) -> None:
    """Solve the problems from `start` to `stop`."""
    costs, starts, n_rows, n_columns, first_rows, sign, columns, totals = batch
    room = 0
    for problem in range(start, stop):
        room = max(room, n_rows[problem], n_columns[problem])
    state = _Columns(
        np.empty(room, np.complex128),
        np.empty(room, np.complex128),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, np.bool_),
    )
    for problem in range(start, stop):
        height = n_rows[problem]
        width = n_columns[problem]
        is_tall = height > width
        if is_tall:
            matrix = _Matrix(costs, starts[problem], 1, width, height, sign)
        else:
            matrix = _Matrix(costs, starts[problem], width, 1, width, sign)
        _assign_rows(matrix, min(height, width), state)

        for row in range(height):
            columns[first_rows[problem] + row] = _NONE
        totals[problem] = 0
        for position in range(matrix.width):
            owner = state.owners[position]
            if owner != _NONE:
                row = position if is_tall else owner
                column = owner if is_tall else position
                columns[first_rows[problem] + row] = column
                totals[problem] += costs[starts[problem] + row * width + column]
