"""The state of one assignment problem. `shortest_augmenting_path` defines the words used here."""

from typing import NamedTuple

import numpy as np

from ..core.types import Float64s, Int64s
from .decorators import inlined, subroutine
from .simd import (
    MAX_LANES,
    get_item,
    set_item,
)

CHUNK = 8
"""One vector holds so many columns. A chunk of float64 is one cache line."""
NO_COLUMN = -1


class Workspace(NamedTuple):
    """The solver's state. Each array has a value for each column, except where noted.

    Attributes:
        prices: float64.
        open_prices: float64. The prices, but -inf for the columns that the search has closed,
            which so can never be reached again.
        distances: float64. From the row being added, in reduced costs.
        parents: float64, so that vectors can hold it. The row from which the search got here.
        owner_costs: float64. What the column costs its owner.
        closed_distances: float64. The distances of `closed_columns`.
        closed_columns: int64. The columns that the search has closed, in order.
        free_bits: int64. One bit for each column, set while it has no owner.
        owners: int64. The row that holds the column.
        owner_starts: int64. Where that row starts in the table.
        chosen: int64. The result: for each row, its column.
    """

    prices: Float64s
    open_prices: Float64s
    distances: Float64s
    parents: Float64s
    owner_costs: Float64s
    closed_distances: Float64s
    closed_columns: Int64s
    free_bits: Int64s
    owners: Int64s
    owner_starts: Int64s
    chosen: Int64s


@inlined
def padded(width: int) -> int:
    """Return `width`, rounded up to whole chunks."""
    return (width + CHUNK - 1) & -CHUNK


@subroutine
def aligned(size: int) -> Float64s:
    """Return uninitialised float64 that starts a cache line, with room for a load past `size`."""
    raw = np.empty(size + CHUNK + MAX_LANES)
    bytes_to_next_line = -np.int64(raw.ctypes.data) % 64
    return raw[bytes_to_next_line // 8 :]


@subroutine
def make_workspace(width: int) -> Workspace:
    """Return a workspace for problems of up to `width` columns, one after the other."""
    size = padded(width) + MAX_LANES
    reals = aligned(6 * size)[: 6 * size].reshape(6, size)
    integers = np.empty((5, size), np.int64)
    return Workspace(
        prices=reals[0],
        open_prices=reals[1],
        distances=reals[2],
        parents=reals[3],
        owner_costs=reals[4],
        closed_distances=reals[5],
        closed_columns=integers[0],
        free_bits=integers[1],
        owners=integers[2],
        owner_starts=integers[3],
        chosen=integers[4],
    )


@inlined
def is_free(work: Workspace, column: int) -> bool:
    return (get_item(work.free_bits, column >> 6) >> (column & 63)) & 1 == 1


@inlined
def mark_owned(work: Workspace, column: int) -> None:
    work.free_bits[column >> 6] &= ~(np.int64(1) << (column & 63))


@inlined
def give_column(work: Workspace, row: int, column: int, table_start: int, cost: float) -> None:
    """Make the row the column's owner."""
    set_item(work.owners, column, row)
    set_item(work.owner_starts, column, table_start)
    set_item(work.owner_costs, column, cost)
    set_item(work.chosen, row, column)
