"""Jonker and Volgenant's cheap first steps, which leave few rows of a square problem to search for.

`shortest_augmenting_path` defines the words and the arguments used here.
"""

import numpy as np

from ..core.types import Float64s, Integers
from .assignment_state import CHUNK, NO_COLUMN, Workspace, give_column, is_free, mark_owned, padded
from .decorators import inlined
from .simd import (
    blend,
    broadcast,
    equal_mask,
    get_item,
    lane_min,
    less_mask,
    load,
    maximum,
    minimum,
    select,
    set_item,
    store,
    trailing_zeros,
)

_FITS_THE_CACHE_UP_TO = 64
_BIDDING_ROUNDS = 2
_LONGEST_CHAIN = 128


@inlined
def _find_column_minima(
    table: Float64s, rows: Integers, stride: int, size: int, work: Workspace
) -> None:
    """Leave each column's cheapest cost in `prices`, and the row that has it in `parents`."""
    if size <= _FITS_THE_CACHE_UP_TO:  # Down the columns, with the minima in registers.
        for chunk in range(0, size, CHUNK):
            cheapest = broadcast(np.inf, CHUNK)
            best_rows = broadcast(0.0, CHUNK)
            for row in range(size):
                costs = load(table, get_item(rows, row) * stride + chunk, CHUNK)
                best_rows = blend(less_mask(costs, cheapest), row, best_rows)
                cheapest = minimum(cheapest, costs)
            store(work.prices, chunk, cheapest)
            store(work.parents, chunk, best_rows)
        return

    for chunk in range(0, size, CHUNK):
        store(work.prices, chunk, broadcast(np.inf, CHUNK))
        store(work.parents, chunk, broadcast(0.0, CHUNK))
    for row in range(size):
        for chunk in range(0, size, CHUNK):
            costs = load(table, get_item(rows, row) * stride + chunk, CHUNK)
            cheapest = load(work.prices, chunk, CHUNK)
            best_rows = load(work.parents, chunk, CHUNK)
            store(work.parents, chunk, blend(less_mask(costs, cheapest), row, best_rows))
            store(work.prices, chunk, minimum(cheapest, costs))


@inlined
def reduce_columns(
    table: Float64s, rows: Integers, stride: int, size: int, work: Workspace
) -> None:
    """Start a square problem: price each column at its minimum, and offer it to that row."""
    _find_column_minima(table, rows, stride, size, work)
    for column in range(padded(size)):
        if work.prices[column] == np.inf:
            work.prices[column] = 0.0
            continue
        row = int(work.parents[column])
        accepts = get_item(work.chosen, row) == NO_COLUMN
        set_item(work.chosen, row, select(accepts, column, get_item(work.chosen, row)))
        work.free_bits[column >> 6] &= ~(np.int64(accepts) << (column & 63))
        # Written in any case, to save a branch. They are not read while the column is free.
        work.owners[column] = row
        work.owner_costs[column] = work.prices[column]
        work.owner_starts[column] = get_item(rows, row) * stride


@inlined
def _two_cheapest(table: Float64s, start: int, size: int, work: Workspace) -> tuple[int, float]:
    """Return the column of a row's least reduced cost, and how much more the next one is."""
    least = broadcast(np.inf, CHUNK)
    second = broadcast(np.inf, CHUNK)
    chunks = broadcast(0.0, CHUNK)
    chunk_at_hand = broadcast(0.0, CHUNK)
    for chunk in range(0, size, CHUNK):
        reduced = load(table, start + chunk, CHUNK) - load(work.prices, chunk, CHUNK)
        second = minimum(second, maximum(least, reduced))
        chunks = blend(less_mask(reduced, least), chunk_at_hand, chunks)
        least = minimum(least, reduced)
        chunk_at_hand = chunk_at_hand + float(CHUNK)
    lane = trailing_zeros(equal_mask(least, lane_min(least)))
    store(work.distances, 0, chunks)
    gap = lane_min(blend(1 << lane, second, least)) - lane_min(least)
    return int(get_item(work.distances, lane)) + lane, gap


@inlined
def bid_for_columns(
    table: Float64s, rows: Integers, stride: int, size: int, work: Workspace
) -> None:
    """Run Jonker and Volgenant's augmenting row reduction, on a square problem.

    A row without a column takes its cheapest, and lowers that price until its next would do as
    well. The former owner then bids in turn. Chains are cut short, since bids can become tiny.
    """
    for _ in range(_BIDDING_ROUNDS):
        for first in range(size):
            if work.chosen[first] != NO_COLUMN:
                continue
            row = first
            for _ in range(_LONGEST_CHAIN):
                start = get_item(rows, row) * stride
                column, gap = _two_cheapest(table, start, size, work)
                was_free = is_free(work, column)
                if not (gap < np.inf and (gap > 0 or was_free)):
                    break
                outbid = get_item(work.owners, column)
                work.prices[column] -= gap
                mark_owned(work, column)
                give_column(work, row, column, start, get_item(table, start + column))
                if was_free:
                    break
                work.chosen[outbid] = NO_COLUMN
                row = outbid
