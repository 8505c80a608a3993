"""One assignment problem, by shortest augmenting paths, eight columns at a time.

This is the method of Jonker and Volgenant (1987). Every column has a *price*, and the *reduced
cost* of an entry is its cost less its column's price. Each assigned row holds a column of least
reduced cost, its *owner* is that row. A new row is added by Dijkstra's search for the cheapest
chain of reassignments that ends at a free column; the prices are then moved to keep the rule.

A problem is minimised, and has `height` rows and `width` columns, with `height <= width`. The
functions here take it in these arguments:

    table     float64, flat. Row i starts at `rows[i] * stride`, and is padded with inf to a
              whole number of chunks. It comes from `aligned`.
    rows      integers, (at least height,). Which rows of the table make up the problem.
    gathered  `None`, or where the costs are if the table has room for one row only.
    work      a `Workspace` for at least `width` columns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.types import Float64s, Floats, Int32s, Int64s, Integers
from .decorators import inlined, subroutine
from .simd import (
    MAX_LANES,
    blend,
    broadcast,
    equal_mask,
    get_item,
    lane_min,
    less_mask,
    load,
    maximum,
    minimum,
    prefetch,
    select,
    set_item,
    store,
    trailing_zeros,
)

CHUNK = 8
"""Columns in one vector. A chunk of float64 is one cache line."""
NO_COLUMN = -1
_REDUCTION_PAYS_FROM = 12
"""The size of square problem from which column reduction saves more searching than it costs."""
_FITS_THE_CACHE_UP_TO = 64
_BIDDING_PAYS_FROM = 100
_BIDDING_ROUNDS = 2
_LONGEST_CHAIN = 128


class GatheredCosts(NamedTuple):
    """A problem too large to copy: `cost[i, j] = -scores[rows[i] * row_step + columns[j] * ...]`.

    Attributes:
        scores: floats, flat.
        columns: int32, (width,). Each is multiplied by `column_step`.
    """

    scores: Floats
    row_step: int
    column_step: int
    columns: Int32s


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
    """`width`, rounded up to whole chunks."""
    return (width + CHUNK - 1) & -CHUNK


@subroutine
def aligned(size: int) -> Float64s:
    """Uninitialised float64, (over size,): it starts a cache line, and a load may pass `size`."""
    raw = np.empty(size + CHUNK + MAX_LANES)
    bytes_to_next_line = -np.int64(raw.ctypes.data) % 64
    return raw[bytes_to_next_line // 8 :]


@subroutine
def make_workspace(width: int) -> Workspace:
    """For problems of up to `width` columns, one after the other."""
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
def _cost(
    table: Float64s, table_row: int, column: int, stride: int, gathered: GatheredCosts | None
) -> float:
    """One entry of the problem."""
    if gathered is None:
        return get_item(table, table_row * stride + column)
    shift = get_item(gathered.columns, column) * gathered.column_step
    return -get_item(gathered.scores, table_row * gathered.row_step + shift)


@inlined
def _fetch_row(table: Float64s, table_row: int, stride: int, gathered: GatheredCosts | None) -> int:
    """Where a row's costs start in the table. Gathered costs are first copied there."""
    if gathered is None:
        return table_row * stride
    for column in range(len(gathered.columns)):
        table[column] = _cost(table, table_row, column, stride, gathered)
    return 0


@inlined
def _is_free(work: Workspace, column: int) -> bool:
    return (get_item(work.free_bits, column >> 6) >> (column & 63)) & 1 == 1


@inlined
def _column_at(distance: float, width: int, work: Workspace) -> int:
    """A column at this distance; a free one if there is any, since that ends the search."""
    found = 0
    for first in range(0, width, 64):
        at_distance = 0
        for chunk in range(0, min(64, width - first), CHUNK):
            at_distance |= equal_mask(load(work.distances, first + chunk, CHUNK), distance) << chunk
        free = at_distance & get_item(work.free_bits, first >> 6)
        if free:
            return first + trailing_zeros(free)
        found = first + trailing_zeros(at_distance) if at_distance else found
    return found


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
def _reduce_columns(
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
def _take(work: Workspace, row: int, column: int, table_start: int, cost: float) -> None:
    """Make the row the column's owner."""
    set_item(work.owners, column, row)
    set_item(work.owner_starts, column, table_start)
    set_item(work.owner_costs, column, cost)
    set_item(work.chosen, row, column)


@inlined
def _two_cheapest(table: Float64s, start: int, size: int, work: Workspace) -> tuple[int, float]:
    """Of a row's reduced costs: the column of the least, and how much more the next one is."""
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
def _bid(table: Float64s, rows: Integers, stride: int, size: int, work: Workspace) -> None:
    """Jonker and Volgenant's augmenting row reduction, for a square problem.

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
                was_free = _is_free(work, column)
                if not (gap < np.inf and (gap > 0 or was_free)):
                    break
                outbid = get_item(work.owners, column)
                work.prices[column] -= gap
                work.free_bits[column >> 6] &= ~(np.int64(1) << (column & 63))
                _take(work, row, column, start, get_item(table, start + column))
                if was_free:
                    break
                work.chosen[outbid] = NO_COLUMN
                row = outbid


@inlined
def _search(
    table: Float64s,
    rows: Integers,
    stride: int,
    row: int,
    width: int,
    work: Workspace,
    gathered: GatheredCosts | None,
) -> int:
    """Dijkstra's search from `row` to the nearest free column, which it returns.

    It updates the prices, and leaves the path in `parents`. `NO_COLUMN` means there is no path.
    """
    start = _fetch_row(table, get_item(rows, row), stride, gathered)
    nearest = broadcast(np.inf, CHUNK)
    for chunk in range(0, width, CHUNK):
        prices = load(work.prices, chunk, CHUNK)
        reached = load(table, start + chunk, CHUNK) - prices
        store(work.open_prices, chunk, prices)
        store(work.distances, chunk, reached)
        store(work.parents, chunk, broadcast(row, CHUNK))
        nearest = minimum(nearest, reached)

    n_closed = 0
    while True:
        distance = lane_min(nearest)
        if distance == np.inf:
            return NO_COLUMN
        column = _column_at(distance, width, work)
        if _is_free(work, column):
            break

        work.closed_columns[n_closed] = column
        work.closed_distances[n_closed] = distance
        n_closed += 1
        # Whole chunks are written, since a vector load would stall on a narrower store.
        chunk = column & -CHUNK
        lane = 1 << (column & (CHUNK - 1))
        store(work.open_prices, chunk, blend(lane, -np.inf, load(work.open_prices, chunk, CHUNK)))
        store(work.distances, chunk, blend(lane, np.inf, load(work.distances, chunk, CHUNK)))

        # The column's owner could move to any other column instead.
        owner = get_item(work.owners, column)
        start = _fetch_row(table, get_item(rows, owner), stride, gathered)
        base = distance - (get_item(work.owner_costs, column) - get_item(work.prices, column))
        nearest = broadcast(np.inf, CHUNK)
        for chunk in range(0, width, CHUNK):
            costs = load(table, start + chunk, CHUNK)
            reached = costs - load(work.open_prices, chunk, CHUNK) + base
            known = load(work.distances, chunk, CHUNK)
            parents = load(work.parents, chunk, CHUNK)
            store(work.parents, chunk, blend(less_mask(reached, known), owner, parents))
            known = minimum(known, reached)
            store(work.distances, chunk, known)
            nearest = minimum(nearest, known)

    for closed in range(n_closed):
        column_closed = get_item(work.closed_columns, closed)
        work.prices[column_closed] += get_item(work.closed_distances, closed) - distance
    return column


def _search_in_registers(lanes: int) -> Callable[..., int]:
    """`_search` for a stored problem of up to `lanes` columns, whose state is a few vectors."""

    @inlined
    def search(
        table: Float64s, rows: Integers, stride: int, row: int, width: int, work: Workspace
    ) -> int:
        prices = load(work.prices, 0, lanes)
        free = get_item(work.free_bits, 0)
        # Lanes beyond the width hold whatever follows the row, so they start out closed.
        open_prices = blend((1 << width) - 1, prices, broadcast(-np.inf, lanes))
        reached = load(table, get_item(rows, row) * stride, lanes) - open_prices
        distances = minimum(broadcast(np.inf, lanes), reached)
        parents = broadcast(row, lanes)
        closed = 0
        closed_distances = distances
        while True:
            distance = lane_min(distances)
            nearest = equal_mask(distances, distance)
            if nearest & free:
                break
            column = trailing_zeros(nearest)
            lane = nearest & -nearest
            owner = get_item(work.owners, column)
            start = get_item(work.owner_starts, column)

            closed |= lane
            closed_distances = blend(lane, distances, closed_distances)
            open_prices = blend(lane, -np.inf, open_prices)
            distances = blend(lane, np.inf, distances)

            base = distance - (get_item(work.owner_costs, column) - get_item(work.prices, column))
            reached = load(table, start, lanes) - open_prices + base
            parents = blend(less_mask(reached, distances), owner, parents)
            distances = minimum(distances, reached)

        store(work.parents, 0, parents)
        store(work.prices, 0, blend(closed, prices + (closed_distances - distance), prices))
        return trailing_zeros(nearest & free) if distance < np.inf else NO_COLUMN

    return search


_search_16 = _search_in_registers(16)
_search_32 = _search_in_registers(32)


@inlined
def solve_assignment(
    table: Float64s,
    rows: Integers,
    stride: int,
    height: int,
    width: int,
    work: Workspace,
    gathered: GatheredCosts | None,
    upcoming: Floats | None = None,
) -> bool:
    """Leave the cheapest assignment in `work.chosen`, and the prices that prove it in `prices`.

    Args:
        upcoming: floats, flat. Memory to prefetch meanwhile, such as the next problem.

    Returns:
        False if every assignment uses an infinite cost.
    """
    for chunk in range(0, width, CHUNK):
        store(work.prices, chunk, broadcast(0.0, CHUNK))
        work.free_bits[chunk >> 6] = -1
    for row in range(height):
        work.chosen[row] = NO_COLUMN
    if gathered is None and height == width and width >= _REDUCTION_PAYS_FROM:
        _reduce_columns(table, rows, stride, width, work)
        if width >= _BIDDING_PAYS_FROM:
            _bid(table, rows, stride, width, work)

    for row in range(height):
        if upcoming is not None:
            for ahead in range(row * width, min((row + 1) * width, len(upcoming)), CHUNK):
                prefetch(upcoming, ahead)
        if work.chosen[row] >= 0:
            continue
        if gathered is None and width <= 16:
            column = _search_16(table, rows, stride, row, width, work)
        elif gathered is None and width <= 32:
            column = _search_32(table, rows, stride, row, width, work)
        else:
            column = _search(table, rows, stride, row, width, work, gathered)
        if column < 0:
            return False

        # Back along the path, each row takes the column that it reached and gives up its own.
        work.free_bits[column >> 6] &= ~(np.int64(1) << (column & 63))
        while column >= 0:
            owner = int(get_item(work.parents, column))
            table_row = get_item(rows, owner)
            given_up = get_item(work.chosen, owner)
            cost = _cost(table, table_row, column, stride, gathered)
            _take(work, owner, column, table_row * stride, cost)
            column = given_up
    return True
